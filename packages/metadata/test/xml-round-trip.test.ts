import { join } from 'node:path';
import { loadXml, writeOrmXml, type XmlModelSource } from '@perdure/metadata';
import * as perdure from 'perdure';
import ts from 'typescript';
import * as model from './support/every-annotation';

const { applyMappings, readMappingDocument, splitMappingDocument, writeMappings, writeTypeScript } = loadXml();
const { Column, defineEntity, Id, ManyToOne } = perdure;
const OPTIONS = { baseDir: join(__dirname, 'support'), subclassStrategy: 'flat' };
const source = { classes: [], discovered: [model.Everything, model.Part] };

function locate(value: unknown) {
  const name = Object.entries(model).find(([, each]) => each === value)?.[0];
  return name === undefined ? undefined : { module: './every-annotation.ts', name };
}

/** The annotations as plain data, with classes by name. Only the order among those of one kind has a meaning. */
function annotationsOf({ declarations }: XmlModelSource): object {
  const plain = (value: any, key?: string): unknown => {
    if (typeof value === 'function') return key === 'comparator' ? value : `class ${value().name}`;
    if (Array.isArray(value)) return value.map((item) => plain(item));
    if (value === model.upper || value === model.schema || Object(value) !== value) return value;
    return Object.fromEntries(Object.entries(value).map(([name, item]) => [name, plain(item, name)]));
  };
  const list = (annotations: readonly { name: string; options: object }[]) =>
    annotations.toSorted((a, b) => a.name.localeCompare(b.name)).map(({ name, options }) => [name, plain(options)]);
  const isMethod = ([name]: [string, unknown]) => Number(name in model.Everything.prototype);
  const methodsLast = (a: [string, unknown], b: [string, unknown]) => isMethod(a) - isMethod(b);
  return Object.fromEntries(
    [...declarations!].map(([{ name }, { annotations, members }]) => [
      name,
      [list(annotations), ...[...members].sort(methodsLast).map(([member, own]) => [member, list(own)])],
    ]),
  );
}

const read = (discovered: unknown[], ...xml: string[]) =>
  applyMappings({ classes: [], discovered }, [xml.map((each) => readMappingDocument(each, 'orm.xml'))], OPTIONS);

function plainClasses(): unknown[] {
  class Base {}
  class Everything extends Base {
    first(): void {}
    second(): void {}
  }
  return [Everything, class Part {}];
}

test('orm.xml gives plain classes every annotation that the decorators gave', async () => {
  const xml = writeMappings(source, locate);
  expect(annotationsOf(await read(plainClasses(), xml))).toEqual(annotationsOf(await read(source.discovered)));
});

test('orm.xml over the decorators that it came from changes nothing', async () => {
  const xml = writeMappings(source, locate);
  const overridden = await read(source.discovered, xml);
  expect(annotationsOf(overridden)).toEqual(annotationsOf(await read(source.discovered)));
  expect(writeMappings(overridden, locate)).toBe(xml);
});

test('the parts of a document mean what it meant', async () => {
  const xml = writeMappings(source, locate);
  const parts = splitMappingDocument(xml, 'orm.xml');
  expect(parts.map(({ name }) => name)).toEqual(['Base', 'Everything', 'Part']);
  expect(writeMappings(await read(plainClasses(), ...parts.map((part) => part.xml)), locate)).toBe(xml);
});

test.each([false, true])('TypeScript reads back equal (experimentalDecorators: %s)', async (experimentalDecorators) => {
  const code = writeTypeScript(await read(plainClasses(), writeMappings(source, locate)), { locate });
  const compilerOptions = { module: ts.ModuleKind.CommonJS, target: ts.ScriptTarget.ES2022, experimentalDecorators };
  const exports = {};
  const { outputText } = ts.transpileModule(code, { compilerOptions });
  new Function('exports', 'require', outputText)(exports, (name: string) => (name === 'perdure' ? perdure : model));
  expect(annotationsOf(await read(Object.values(exports)))).toEqual(annotationsOf(await read(source.discovered)));
});

test('writes the types that only the compiler knew, and the members of a numeric enum', () => {
  enum Level {
    Low,
    High,
  }
  class Note {}
  defineEntity(Note, {
    fields: { id: Id(), level: Column({ enum: () => Level }), tags: perdure.ManyToMany(() => Note) },
  });
  Reflect.defineMetadata('design:type', String, Note.prototype, 'id');
  Reflect.defineMetadata('design:type', Set, Note.prototype, 'tags');
  const xml = writeOrmXml([Note]);
  expect(xml).toContain('<id name="id" perdure:type="string"/>');
  expect(xml).toContain('perdure:collection="set"');
  expect(xml.match(/<perdure:member.*/g)).toEqual([
    '<perdure:member name="Low" number="0"/>',
    '<perdure:member name="High" number="1"/>',
  ]);
});

test('refuses what it cannot write, and never leaves it out', () => {
  class Note {}
  defineEntity(Note, {
    fields: {
      typo: Column({ lenght: 3 } as object),
      inline: perdure.Convert({ converter: { ...model.upper } }),
      misplaced: [ManyToOne(() => Note), perdure.Table()],
    },
  });
  expect(() => writeOrmXml([Note])).toThrow(
    /Note.typo: .*"lenght"[^]*Note.inline: .*Export it[^]*Note.misplaced: @Table/,
  );
});

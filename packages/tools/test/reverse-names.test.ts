import { readdirSync } from 'node:fs';
import { dirname, join } from 'node:path';
import fc from 'fast-check';
import * as perdure from 'perdure';
import ts from 'typescript';
import { onEachDatabase, reverseOf, writesOf } from './support/projects';

const AWKWARD = [
  ...['class', 'constructor', '__proto__', 'toString', 'index', 'con', 'Date', 'objects', 'Column', 'entities', 'null'],
  ...[
    '1',
    '2nd place',
    "it's",
    'a"b',
    'a`${b}`',
    'a\\b',
    'a.b',
    '*/',
    ' ',
    '?',
    'line\nbreak',
    'x\u2028y',
    'name DESC',
  ],
  ...['user', 'users', 'User_', '注文', 'Größe', 'İ', 'ǆ', '\u0301x', '😀', '../up', 'x'.repeat(63), 'read_only_view'],
];

const quoted = (name: string): string => `"${name.replaceAll('"', '""')}"`;

/** Compiles against a stand-in for the package, whose own types would take seconds to check. */
function typeErrors(folder: string): string[] {
  const files = readdirSync(folder).filter((file) => file.endsWith('.ts'));
  const stub = join(folder, 'perdure.d.ts');
  const names = Object.keys(perdure).filter((name) => /^[A-Z]/.test(name));
  ts.sys.writeFile(stub, names.map((name) => `export const ${name}: (...options: unknown[]) => any;`).join('\n'));
  const program = ts.createProgram(
    files.map((file) => join(folder, file)),
    {
      strict: true,
      noUnusedLocals: true,
      skipLibCheck: true,
      types: [],
      lib: ['lib.es2022.d.ts'],
      paths: { perdure: [stub] },
    },
  );
  const errors = ts.getPreEmitDiagnostics(program);
  ts.sys.deleteFile!(stub);
  return errors.map(
    ({ file, messageText }) => `${file?.fileName}: ${ts.flattenDiagnosticMessageText(messageText, ' ')}`,
  );
}

onEachDatabase((db) => {
  test('any legal name gives code that compiles and reads its rows', async () => {
    const random = fc.sample(fc.string({ unit: 'grapheme', minLength: 1, maxLength: 6 }), { seed: 7, numRuns: 8 });
    const names = [...new Set([...AWKWARD, ...random])].map(quoted);
    // Each name serves as a table, its key, a unique column of the next, and a foreign key in the one after that.
    for (const [i, name] of names.entries()) {
      const [unique, foreign] = [1, 2].map((back) => names.at(i - back));
      const target = i > 0 ? `REFERENCES ${names[i - 1]} (${i % 2 ? names[i - 1] : names.at(i - 2)})` : '';
      await db.run(
        `CREATE TABLE ${name} (${name} int PRIMARY KEY, ${unique} int UNIQUE, ${foreign} int ${target})`,
        `INSERT INTO ${name} VALUES (1, 1, 1)`,
      );
    }
    await db.run(
      `CREATE TABLE wide (id int PRIMARY KEY, ${names.map((name) => `${name} text DEFAULT 'a''\\b'`).join()})`,
      'INSERT INTO wide (id) VALUES (1)',
      'CREATE VIEW "a*/b" AS SELECT id FROM wide',
    );
    const reversed = await reverseOf(db);
    expect(reversed.entities).toHaveLength(names.length + 2);
    expect(new Set(reversed.files.map(({ path }) => dirname(path))).size).toBe(1);
    expect(typeErrors(dirname(reversed.files[0].path))).toEqual([]);

    const { emf } = await reversed.open();
    const writes = await writesOf(emf, () =>
      emf.transaction(async (em) => {
        for (const { describedType, fields } of emf.getMetamodel().entities) {
          const entity: any = await em.select(describedType).getSingleResult();
          for (const { name } of fields.filter(({ unloadable }) => !unloadable)) expect(entity[name]).toBeTruthy();
        }
      }),
    );
    expect(writes).toEqual([]);
  });
});

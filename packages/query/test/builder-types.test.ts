import { join } from 'node:path';
import ts from 'typescript';

const ROOT = join(__dirname, '../../..');
const USAGE = join(__dirname, 'fixtures/builder-usage.ts');
const generatedName = (entities: number) => join(__dirname, `fixtures/model-${entities}.ts`);

/** Every entity leads to four others, so all of them can be reached from any one. Each is queried. */
function generatedModel(entities: number): string {
  const lines = [
    "import * as q from '@perdure/query';",
    'declare function select<T extends object>(type: new () => T): q.SelectBuilder<T>;',
  ];
  for (let index = 0; index < entities; index++) {
    const [parent, owner, child, peer] = [1, 7, 13, 31].map((step) => `E${(index + step) % entities}`);
    const columns = Array.from({ length: 12 }, (_, column) => `c${index}_${column}: string;`).join(' ');
    lines.push(
      `declare class E${index} { id: number; name: string; at: Date | null; ${columns}`,
      `  parent: ${parent}; owner: ${owner} | null; children: ${child}[]; peers: Set<${peer}>; }`,
      `select(E${index}).where((e) => q.and(q.eq(e.parent.owner.parent.name, 'x'), q.some(e.peers, (p) => q.gt(p.id, e.id))))`,
      "  .fetch('parent.children.peers').leftJoin((e) => e.children).orderBy((e) => q.desc(e.at))",
      '  .project((e, c) => ({ e, name: c.owner.name, n: q.count() })).getResultList();',
    );
  }
  return lines.join('\n');
}

let program: ts.Program;
beforeAll(() => {
  const { config } = ts.readConfigFile(join(ROOT, 'tsconfig.json'), ts.sys.readFile);
  const { options } = ts.parseJsonConfigFileContent(config, ts.sys, ROOT);
  const generated = new Map([20, 200].map((entities) => [generatedName(entities), generatedModel(entities)]));
  const host = ts.createCompilerHost(options);
  host.readFile = (name) => generated.get(name) ?? ts.sys.readFile(name);
  program = ts.createProgram([USAGE, ...generated.keys()], options, host);
}, 120_000);

function errorsIn(name: string): string[] {
  const file = program.getSourceFile(name)!;
  return [...program.getSyntacticDiagnostics(file), ...program.getSemanticDiagnostics(file)].map(
    ({ start, messageText }) =>
      `${file.getLineAndCharacterOfPosition(start!).line + 1}: ${ts.flattenDiagnosticMessageText(messageText, '\n')}`,
  );
}

it('infers result types, and refuses wrong fields, operands and fetch paths', () => {
  expect(errorsIn(USAGE)).toEqual([]);
});

it('asks no more of the compiler for a query when the model is ten times as large', () => {
  const [small, large] = [20, 200].map((entities) => {
    const before = program.getInstantiationCount();
    expect(errorsIn(generatedName(entities))).toEqual([]);
    return (program.getInstantiationCount() - before) / entities;
  });
  expect(large).toBeLessThan(small * 1.2);
  expect(large).toBeLessThan(3000);
}, 120_000);

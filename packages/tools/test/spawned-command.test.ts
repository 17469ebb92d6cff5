import { execFile } from 'node:child_process';
import { readFileSync } from 'node:fs';
import { join, resolve } from 'node:path';
import { promisify } from 'node:util';
import Sqlite from 'better-sqlite3';
import { Project } from '../../runtime/test/support/programs';

const ROOT = resolve(__dirname, '../../..');
const project = new Project();
beforeAll(() => project.write('node_modules/@perdure/package.json', '{ "version": "0.0.0" }'));

/** Runs a program in a folder of the project, and gives what it prints. */
async function run(folder: string, program: string, args: string[]): Promise<string> {
  const script =
    program === 'tsx' ? require.resolve('tsx/cli') : join(project.folder, 'node_modules/perdure/command.js');
  const env = { ...process.env, NODE_PATH: join(ROOT, 'node_modules'), DATABASE_URL: '' };
  return (await promisify(execFile)(process.execPath, [script, ...args], { cwd: join(project.folder, folder), env }))
    .stdout;
}

test("the tutorial's commands print what it shows", async () => {
  const page = readFileSync(join(ROOT, 'docs/tutorial.md'), 'utf8').replaceAll('\r\n', '\n');
  const withoutTimes = (text: string) => text.replace(/\d{14,}/g, 'TIME');
  project.write('shop/package.json', '{}');
  let commands = 0;
  for (const [, info, body] of page.matchAll(/^```(.+)\n([^]*?)^```$/gm)) {
    const file = /file=(\S+)/.exec(info)?.[1];
    if (info === 'sql') new Sqlite(join(project.folder, 'shop/shop.db')).exec(body).close();
    else if (info.includes('generated')) expect(readFileSync(join(project.folder, 'shop', file!), 'utf8')).toBe(body);
    else if (file) project.write(`shop/${file}`, body);
    for (const step of info === 'console' ? body.split(/^\$ npx /m).slice(1) : []) {
      const [line, ...output] = step.split('\n');
      const [program, ...args] = line.match(/"[^"]*"|\S+/g)!.map((word) => word.replace(/^"|"$/g, ''));
      expect(withoutTimes(await run('shop', program, args)).trim()).toBe(withoutTimes(output.join('\n')).trim());
      commands++;
    }
  }
  expect(commands).toBe(7);
}, 90_000);

// The sources that stand in for the package here offer ES modules no named exports.
const IMPORTS = "import * as api from 'perdure';\nconst { Column, Entity, Id } = api.default ?? api;\n";

test.each([
  ['module', {}, "{ type: 'string' }"],
  ['commonjs', { experimentalDecorators: true, emitDecoratorMetadata: true }, ''],
  ['module', { experimentalDecorators: true, emitDecoratorMetadata: true }, ''],
])(
  'entities load in a %s project with %j',
  async (type, decorators, options) => {
    const folder = `${type}${options.length}`;
    const compilerOptions = { ...decorators, target: 'es2022', module: 'nodenext', types: [], lib: ['es5'] };
    project.write(`${folder}/package.json`, JSON.stringify({ type }));
    project.write(`${folder}/tsconfig.json`, JSON.stringify({ compilerOptions }));
    project.write(`${folder}/persistence.json`, '{ "persistenceUnits": [{ "name": "a", "entities": ["./book.ts"] }] }');
    project.write(`${folder}/isbn.ts`, 'export type Isbn = string;\nexport const LENGTH: number = 13;');
    project.write(
      `${folder}/book.ts`,
      `${IMPORTS}import { Isbn, LENGTH } from './isbn.js';
    @Entity() export class Book { @Id(${options}) @Column({ length: LENGTH }) isbn!: Isbn; }`,
    );
    expect(await run('.', 'perdure', ['diagram', '--config', folder])).toContain('isbn: string PK');
  },
  60_000,
);

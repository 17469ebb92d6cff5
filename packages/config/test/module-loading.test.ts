import { execFileSync } from 'node:child_process';
import { join } from 'node:path';
import { tempProject } from './temp-project';

const CONFIG = JSON.stringify(join(__dirname, '../src/index.ts'));
const IMPORTS = `import { createRequire } from 'node:module'; const config = createRequire(import.meta.url)(${CONFIG});`;

/** Jest replaces Node's loaders, so these run in a process of their own. */
function runUnderTsx(type: string, files: Record<string, string>): string {
  const cwd = tempProject({ 'package.json': { type }, ...files });
  return execFileSync(process.execPath, [require.resolve('tsx/cli'), 'main.ts'], { cwd, encoding: 'utf8' }).trim();
}

describe("loading the user's modules", () => {
  it.each([
    ['module', IMPORTS],
    ['commonjs', `const config = require(${CONFIG});`],
  ])('finds the very class that a %s application imports', (type, imports) => {
    const main = `${imports} import { Book } from './model/book.js';
      config.inlineUnit({ entities: ['model/*.ts'] }).then((unit) => console.log(String(unit.discovered[0] === Book)));`;
    expect(runUnderTsx(type, { 'model/book.ts': 'export class Book { id?: number }', 'main.ts': main })).toBe('true');
  });

  it('loads a plugin from an ES module that awaits', () => {
    const main = `${IMPORTS} console.log(JSON.stringify(await new config.PluginRegistry('.').create('X', './x.mjs#X(Size=2)')));`;
    expect(runUnderTsx('module', { 'x.mjs': 'await null; export class X { size = 1 }', 'main.ts': main })).toBe(
      '{"size":2}',
    );
  });

  it('explains a glob that matches the module which is awaiting it', () => {
    const main = `${IMPORTS} await config.inlineUnit({ entities: ['*.ts'] }).catch((error) => console.log(error.message));`;
    expect(runUnderTsx('module', { 'main.ts': main })).toContain('never finished loading');
  });

  it('loads no library until one is needed', () => {
    const main = `const config = require(${CONFIG});
      config.inlineUnit({ entities: [] }).then(() => config.createLogFactory(undefined, new config.PluginRegistry('.'))).then((log) => {
        log.channel('SQL').info('not written');
        console.log(Object.keys(require.cache).filter((file) => /node_modules.(pino|tinyglobby|jsonc|fastest)/.test(file)).join());
      });`;
    expect(runUnderTsx('commonjs', { 'main.ts': main })).toBe('');
  });
});

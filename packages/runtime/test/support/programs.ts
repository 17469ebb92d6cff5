import { execFile } from 'node:child_process';
import { mkdirSync, mkdtempSync, readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { dirname, join, resolve } from 'node:path';
import { promisify } from 'node:util';
import { transformSync } from '@swc/core';

const ROOT = resolve(__dirname, '../../../..');

/** A folder in which programs run as processes of their own, with `perdure` built from the current sources. */
export class Project {
  folder!: string;

  constructor() {
    beforeAll(() => this.#install());
    afterAll(() => rmSync(this.folder, { recursive: true }));
  }

  write(file: string, content: string): void {
    mkdirSync(dirname(join(this.folder, file)), { recursive: true });
    writeFileSync(join(this.folder, file), content);
  }

  /** Runs Node.js, and gives the JSON that the program prints. */
  async run(args: string[], env: Record<string, string> = {}): Promise<any> {
    const { stdout } = await promisify(execFile)(process.execPath, args, {
      cwd: this.folder,
      env: { ...process.env, NODE_PATH: join(ROOT, 'node_modules'), ...env },
    });
    return JSON.parse(stdout);
  }

  #install(): void {
    this.folder = mkdtempSync(join(tmpdir(), 'perdure-program-'));
    this.write('node_modules/perdure/index.js', "module.exports = require('@perdure/runtime');");
    const isBuilt = process.env.PERDURE_TEST_BUILT === '1';
    const dist = isBuilt ? 'dist/' : '';
    this.write('node_modules/perdure/spi.js', `module.exports = require('@perdure/runtime/${dist}spi');`);
    this.write('node_modules/perdure/command.js', `require('@perdure/tools/${dist}main');`);
    if (isBuilt) return;
    for (const name of readdirSync(join(ROOT, 'packages')).filter((each) => !each.includes('.'))) {
      const sources = join(ROOT, 'packages', name, 'src');
      for (const file of readdirSync(sources, { recursive: true, encoding: 'utf8' })) {
        if (!file.endsWith('.ts')) continue;
        const { code } = transformSync(readFileSync(join(sources, file), 'utf8'), {
          jsc: { parser: { syntax: 'typescript' }, target: 'es2022' },
          module: { type: 'commonjs', ignoreDynamic: true },
        });
        this.write(`node_modules/@perdure/${name}/${file.replace(/ts$/, 'js')}`, code);
      }
    }
  }
}

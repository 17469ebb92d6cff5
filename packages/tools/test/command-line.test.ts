import { existsSync, mkdtempSync, readFileSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { runCommand } from 'perdure/tools';
import { perdure, write } from './support/projects';

let folder: string;
beforeEach(() => (folder = mkdtempSync(join(tmpdir(), 'perdure-test-'))));
afterEach(() => rmSync(folder, { recursive: true }));

test('every command has help with examples, and takes --config and --unit', async () => {
  const leaves: string[] = [];
  const visit = async (path: string[]): Promise<void> => {
    const { code, stdout } = await perdure(...path, '--help');
    expect(code).toBe(0);
    expect(stdout).toContain(`Examples:\n  perdure ${path.join(' ')}`);
    const names = stdout
      .split('Commands:')[1]
      ?.split('\n\n')[0]
      .match(/(?<=^ {2})(?!help)[\w-]+/gm);
    for (const name of names ?? []) await visit([...path, name]);
    if (names) return;
    expect(stdout).toMatch(/--config <file>[^]*--unit <name>/);
    leaves.push(path.join(' '));
  };
  await visit([]);
  const page = readFileSync(join(__dirname, '../../../docs/command-line.md'), 'utf8');
  expect(leaves).toHaveLength(24);
  expect(leaves.filter((name) => !page.includes(`\`${name}`))).toEqual([]);
});

test.each([
  [['migrat'], /Did you mean migrate/],
  [['reverse'], /--out/],
  [['query', 'x', '--limit', 'ten'], /whole number/],
  [['diagram', '--config', 'nowhere.json'], /^error: .*nowhere.json, which does not exist/],
  [['reverse', 'nowhere.xml', '--out', 'x'], /^error: .*nowhere.xml/],
])('%j is a usage error', async (args, message) => {
  expect(await perdure(...args)).toEqual({ code: 2, stdout: '', stderr: expect.stringMatching(message) });
});

test('a database that is out of reach has an exit code of its own', async () => {
  expect((await perdure('schema', 'reflect', '--url', `sqlite:${join(folder, 'none.db')}`)).code).toBe(5);
});

test('init writes a unit that works, and replaces it only by force', async () => {
  expect((await perdure('init', '--config', folder, '--unit', 'notes')).code).toBe(0);
  expect(
    (await perdure('mapping', 'build-schema', '--config', folder, '--url', `sqlite:${join(folder, 'notes.db')}`)).code,
  ).toBe(0);
  const { stdout } = await perdure(
    'query',
    'select count(n) from Note n',
    '--json',
    '-c',
    folder,
    '--url',
    `sqlite:${join(folder, 'notes.db')}`,
  );
  expect(JSON.parse(stdout)).toEqual([0]);
  expect(readFileSync(join(folder, 'persistence.json'), 'utf8')).toContain('${DATABASE_URL:-sqlite:notes.db}');

  const entity = write(join(folder, 'src/entities/note.ts'), '// mine');
  expect((await perdure('init', '--config', folder)).code).toBe(4);
  expect((await perdure('init', '--config', folder, '--force')).code).toBe(0);
  expect(readFileSync(entity, 'utf8')).toBe('// mine');
});

test('init --from converts a persistence.xml, and lists what has no equivalent', async () => {
  const xml = `<persistence xmlns="https://jakarta.ee/xml/ns/persistence" version="3.0"><persistence-unit name="old">
    <jta-data-source>jdbc/Shop</jta-data-source></persistence-unit></persistence>`;
  const { code, stderr } = await perdure(
    'init',
    '--config',
    folder,
    '--from',
    write(join(folder, 'persistence.xml'), xml),
  );
  expect([code, stderr]).toEqual([0, expect.stringMatching(/persistence.xml:2: old: .*jta-data-source/)]);
  expect(JSON.parse(readFileSync(join(folder, 'persistence.json'), 'utf8')).persistenceUnits[0].name).toBe('old');
  expect(existsSync(join(folder, 'src'))).toBe(false);
});

test('progress shows on a terminal, and is wiped before the result', async () => {
  let screen = '';
  const terminal = { isTTY: true, write: (text: string) => (screen += text) };
  const term = jest.replaceProperty(process, 'env', { ...process.env, TERM: 'xterm' });
  await runCommand(['schema', 'reflect', '--url', 'sqlite::memory:'], { stdout: terminal, stderr: terminal });
  term.restore();
  expect(screen).toContain('Reading the schema…\r\x1b[K<?xml');
  expect((await perdure('schema', 'reflect', '--url', 'sqlite::memory:')).stderr).toBe('');
});

import { mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { type AddressInfo, createServer } from 'node:net';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { inspect } from 'node:util';
import { createEntityManagerFactory, PersistenceError } from 'perdure';
import { runCommand } from 'perdure/tools';
import { PROPERTY_TABLE } from '../../../config/src/unit/property-table';

/** Each password is these two around an odd character, so that showing either half is found. */
const SECRET = /hunter|s3cr3t/;
const PASSWORDS = [...'-@/#?&:%=, \'"\\)\né'].map((character) => `hunter${character}s3cr3t`);

/** Stands in for a database, and hangs up on whoever connects. */
const server = createServer((socket) => socket.destroy());
let host: string;
let folder: string;

beforeAll(async () => {
  await new Promise<void>((listening) => server.listen(0, '127.0.0.1', listening));
  host = `127.0.0.1:${(server.address() as AddressInfo).port}`;
  folder = mkdtempSync(join(tmpdir(), 'perdure-passwords-'));
});
afterAll(() => {
  server.close();
  rmSync(folder, { recursive: true });
});

/** The error with its causes and hidden fields, where it shows a password. */
async function leakOf(opening: Promise<unknown>): Promise<string[]> {
  const error = await opening.catch((thrown: unknown) => thrown);
  expect(error).toBeInstanceOf(PersistenceError);
  const shown = inspect(error, { depth: 8, showHidden: true });
  return shown.split('\n').filter((line) => SECRET.test(line));
}

test.each(PASSWORDS)('the password %j is in no error and no log', async (password) => {
  const url = `postgres://ann:${password}@${host}/shop`;
  const plain = `postgres://ann@${host}/shop`;
  const log = join(folder, 'perdure.log');
  writeFileSync(log, '');
  const units = [
    { ConnectionURL: url },
    { ConnectionURL: `"${url}"` },
    { ConnectionURL: url.replace('postgres', 'mysql') },
    { ConnectionURL: `mysql://ann:${password.replace('@', '')}` },
    { ConnectionURL: `${plain}?password=${password}&application_name=a` },
    { ConnectionURL: `host=127.0.0.1 password=${password} dbname=shop` },
    { ConnectionURL: plain, ConnectionPassword: password },
    { ConnectionURL: plain, ConnectionProperties: `password=${password}` },
    { ConnectionURL: plain, ConnectionProperties: { Pasword: password } },
    { ConnectionURL: plain, ConnectionDriverName: url },
    { ConnectionURL: 'sqlite::memory:', ConnectionFactory: url },
    {
      ConnectionURL: 'sqlite::memory:',
      DataCache: 'true',
      RemoteCommitProvider: `redis(Uri=redis://:${password}@${host})`,
    },
    { ConnectionURL: 'sqlite::memory:', DataCache: 'true', RemoteCommitProvider: `redis://:${password}@${host}` },
    { [url]: true },
    { ConnectionURL: encodeURIComponent(url) },
    { ConnectionURL: JSON.stringify({ user: 'ann', password }) },
    { ConnectionURL: plain, ConnectionProperties: `password=${password}==` },
    { ConnectionURL: plain, ConnectionProperties: `password:${password.replace(',', '')}=` },
    { ConnectionURL: 'sqlite::memory:', DataCache: `redis(URL=redis://:${password}=@${host}, Prefx=a)` },
  ];
  const leaks = [];
  for (const properties of units) {
    const unit = { entities: [], properties: { Log: { DefaultLevel: 'TRACE', File: log }, ...properties } };
    leaks.push(...(await leakOf(createEntityManagerFactory(unit))));
  }
  leaks.push(...(await leakOf(createEntityManagerFactory(undefined, { ConfigFile: url }))));
  expect(leaks).toEqual([]);
  expect(readFileSync(log, 'utf8')).not.toMatch(SECRET);
});

test('a URL in the place of any other setting is not quoted', async () => {
  const url = `redis://:hunter@${host}`;
  const names = Object.keys(PROPERTY_TABLE).filter((name) => !name.startsWith('Connection'));
  const units = [
    { entities: [url] },
    { mappingFiles: [url] },
    ...names.map((name) => ({ properties: { [name]: url } })),
  ];
  expect(names).toContain('DataCache');
  for (const unit of units) {
    const opening = createEntityManagerFactory({ entities: [], ...unit }, { ConnectionURL: 'sqlite::memory:' });
    expect(await leakOf(opening)).toEqual([]);
  }
});

test('a URL in the place of a unit, and a password in broken JSON, are not quoted', async () => {
  const ConfigFile = join(folder, 'persistence.json');
  for (const value of ['hunter', '"hunter\\s3cr3t"', '"hunter"s3cr3t"', '"hunter${s3cr3t"', '"hunter', '["hunter"]']) {
    const properties = `"ConnectionURL": "postgres://${host}/shop", "ConnectionPassword": ${value}`;
    writeFileSync(ConfigFile, `{ "persistenceUnits": [{ "name": "shop", "properties": { ${properties} } }] }`);
    expect(await leakOf(createEntityManagerFactory('shop', { ConfigFile }))).toEqual([]);
  }
  expect(await leakOf(createEntityManagerFactory(`postgres://ann:hunter@${host}/shop`, { ConfigFile }))).toEqual([]);
});

test('the command line does not echo a password', async () => {
  const url = `postgres://ann:hunter#s3cr3t@${host}/shop`;
  const mistakes = [
    [url],
    ['schema', url],
    ['schema', 'reflect', `--uri=${url}`],
    ['schema', 'reflect', '--url', url],
    ['schema', 'reflect', '--config', url],
    ['schema', 'reflect', '-p', url],
    ['schema', 'reflect', '-p', 'ConnectionPassword:hunter'],
    ['schema', 'reflect', '--password=hunter'],
  ];
  for (const args of mistakes) {
    let output = '';
    const stream = { write: (text: string) => (output += text) };
    expect(await runCommand(args, { stdout: stream, stderr: stream })).not.toBe(0);
    expect(output).toContain('error');
    expect(output).not.toMatch(SECRET);
  }
});

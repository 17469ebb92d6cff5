import { mkdirSync, mkdtempSync, readFileSync, rmSync, truncateSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { dirname, join } from 'node:path';
import { createEntityManagerFactory } from 'perdure';
import { init, reverse } from 'perdure/tools';

let root: string;
let folders = 0;
beforeAll(() => (root = mkdtempSync(join(tmpdir(), 'perdure-files-'))));
afterAll(() => rmSync(root, { recursive: true }));

function save(name: string, content: string | Buffer, folder = join(root, `${++folders}`)): string {
  const path = join(folder, name);
  mkdirSync(dirname(path), { recursive: true });
  writeFileSync(path, content);
  return path;
}

const NAME = 'café€';
const SCHEMA = `<schemas>\n<schema><table name="${NAME}"><pk column="id"/>
<column name="id" type="integer" not-null="true"/><column name="label" type="varchar" not-null="true"/>
</table></schema></schemas>`;

async function reversed(schemaFile: string, customizer?: string): Promise<string> {
  const out = join(root, `${++folders}`);
  const { files } = await reverse({ schemaFile, customizer, out, config: out });
  return files.map(({ path }) => readFileSync(path, 'utf8')).join('');
}

async function sqlOf(emf: Awaited<ReturnType<typeof createEntityManagerFactory>>): Promise<string> {
  const { sql } = emf.createEntityManager().createQuery('select n from Note n').toSQL();
  await emf.close();
  return sql;
}

/** A clean file of each kind, and what is made of it: text in which NAME must appear. */
const FORMATS: Record<string, { clean: string; read(path: string): Promise<string> }> = {
  'persistence.json': {
    clean: `{ "persistenceUnits": [{\n"name": "${NAME}", "properties": { "ConnectionURL": "sqlite::memory:" } }] }`,
    read: (ConfigFile) =>
      createEntityManagerFactory(NAME, { ConfigFile })
        .then((emf) => emf.close())
        .then(() => NAME),
  },
  'orm.xml': {
    clean: `<entity-mappings>\n<entity class="Note"><table name="${NAME}"/><attributes>
      <id name="id" xmlns:p="urn:perdure:orm" p:type="int"/></attributes></entity></entity-mappings>`,
    read: (path) =>
      createEntityManagerFactory({
        entities: [class Note {}],
        mappingFiles: [path],
        properties: { ConnectionURL: 'sqlite::memory:' },
      }).then(sqlOf),
  },
  'persistence.xml': {
    clean: `<persistence>\n<persistence-unit name="${NAME}"/></persistence>`,
    read: async (from) => readFileSync((await init({ from, config: dirname(from) })).files[0].path, 'utf8'),
  },
  'schema.xml': { clean: SCHEMA, read: reversed },
  'reverse.properties': {
    clean: `# names\n${NAME}.CLASS-NAME: Shop\nShop.label.value = '${NAME}\\\n   !'\n`,
    read: async (path) => /= '(.*)!'/.exec(await reversed(save('schema.xml', SCHEMA), path))![1],
  },
};

const utf16 = (text: string): Buffer => Buffer.from(text, 'utf16le');
const windows = (text: string): Buffer => Buffer.from(text.replaceAll('€', '\x80'), 'latin1');
const declared = (encoding: string, text: string): string => `<?xml version="1.0" encoding="${encoding}"?>${text}`;

describe.each(Object.entries(FORMATS))('%s', (name, { clean, read }) => {
  const reading = (content: string | Buffer): Promise<string> => read(save(name, content));

  test.each<[string, string | Buffer]>([
    ['a byte-order mark and CRLF', `\uFEFF${clean.replaceAll('\n', '\r\n')}`],
    ['two marks, and a DOS end mark', `\uFEFF\uFEFF${clean}\x1a`],
    ['UTF-16LE', utf16(`\uFEFF${clean}`)],
    ['UTF-16BE', utf16(`\uFEFF${clean}`).swap16()],
    ['UTF-16LE and no mark', utf16(clean)],
    ['UTF-16BE and no mark', utf16(clean).swap16()],
  ])('reads the same with %s', async (_, content) => {
    expect(await reading(content)).toContain(NAME);
  });

  test('is refused by name in UTF-32, or past its size', async () => {
    const utf32 = Buffer.from(Uint32Array.from(`\uFEFF${clean}`, (each) => each.charCodeAt(0)).buffer);
    await expect(reading(utf32)).rejects.toThrow(`${name}:1: the file is UTF-32`);
    const path = save(name, clean);
    truncateSync(path, 65 << 20);
    await expect(read(path)).rejects.toThrow(`${name}: it is larger than the limit`);
  });

  if (name.endsWith('.properties')) {
    test("is read in Java's own encoding where it is not UTF-8", async () => {
      expect(await reading(windows(clean))).toContain(NAME);
      const mixed = Buffer.concat([Buffer.from(clean), windows('# é')]);
      await expect(reading(mixed)).rejects.toThrow(`${name}:5: this line is not valid UTF-8`);
    });
  } else {
    test('is refused with its line in a code page that it does not declare', async () => {
      await expect(reading(windows(clean))).rejects.toThrow(`${name}:2: this line is not valid UTF-8`);
    });
  }

  if (!name.endsWith('.xml')) return;

  test('is read in the code page that it declares, unless a byte-order mark says otherwise', async () => {
    expect(await reading(windows(declared('windows-1252', clean)))).toContain(NAME);
    expect(await reading(`\uFEFF${declared('ISO-8859-1', clean)}`)).toContain(NAME);
  });

  test('is refused where it declares a code page and holds UTF-8, except in a comment', async () => {
    for (const encoding of ['ISO-8859-1', 'Big5'])
      await expect(reading(declared(encoding, clean))).rejects.toThrow(new RegExp(`${name}:2: .*${encoding}`, 'i'));
    const mixed = Buffer.concat([Buffer.from(declared('ISO-8859-1', clean)), windows('<!-- © -->')]);
    await expect(reading(mixed)).rejects.toThrow(`${name}:2: the file declares ISO-8859-1`);
    const ascii = clean.replace(NAME, 'caf&#233;&#8364;');
    expect(await reading(declared('ISO-8859-1', `<!-- © -->${ascii}`))).toContain(NAME);
  });

  test('is refused before it is parsed where it nests too deep', async () => {
    await expect(reading('<a b=">">'.repeat(100))).rejects.toThrow('deeper than the limit of 64');
  });
});

const entity = (name: string): string => `const p = require('perdure');
exports.${name} = p.defineEntity(class ${name} {}, { fields: { id: p.Id({ type: 'int' }) } });`;

test.each(['my shop', 'Größe é', 'shop (1)', '[id]', '{a,b}', 'a+(b) @(c) !d', 'a*b', '100% #1'])(
  'entities are found in a folder named %j',
  async (name) => {
    const outer = join(root, `${++folders}`, name);
    const model = join(outer, name);
    for (const each of ['Note', 'Draft']) save(`${each}.js`, entity(each), model);
    const properties = { ConnectionURL: 'sqlite:shop.db', SynchronizeMappings: 'buildSchema' };
    const relative = { name: 'shop', entities: [`./${name}/*.js`, `!./${name}/D*.js`], properties };
    const ConfigFile = save('persistence.json', JSON.stringify({ persistenceUnits: [relative] }), outer);
    const entities = [`${model}/*.js`, `!${model}/Draft.js`];
    const factories = [
      await createEntityManagerFactory('shop', { ConfigFile }),
      await createEntityManagerFactory({ entities, baseDir: outer, properties }),
      await createEntityManagerFactory({ entities, baseDir: root, properties }),
    ];
    const found = factories.map((emf) => emf.getMetamodel().entities.map((type) => type.name));
    await Promise.all(factories.map((emf) => emf.close()));
    expect(found).toEqual([['Note'], ['Note'], ['Note']]);
  },
);

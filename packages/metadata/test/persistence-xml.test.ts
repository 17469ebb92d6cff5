import { mkdirSync, mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { convertPersistenceXml } from '@perdure/metadata';

let folder: string;
beforeEach(() => mkdirSync(join((folder = mkdtempSync(join(tmpdir(), 'perdure-test-'))), 'META-INF')));
afterEach(() => rmSync(folder, { recursive: true }));

function convert(...lines: string[]) {
  const file = join(folder, 'META-INF', 'persistence.xml');
  writeFileSync(file, `<persistence xmlns="http://xmlns.jcp.org/xml/ns/persistence">${lines.join('\n')}</persistence>`);
  const { json, notes } = convertPersistenceXml(file, { outDir: folder, entities: ['model.js'] });
  return {
    json,
    units: JSON.parse(json).persistenceUnits,
    notes: notes.map(({ place, message }) => `${place.slice(file.length)} ${message}`),
  };
}

const withProperties = (properties: Record<string, string>) =>
  convert(
    '<persistence-unit name="shop"><properties>',
    ...Object.entries(properties).map(([name, value]) => `<property name="${name}" value="${value}"/>`),
    '</properties></persistence-unit>',
  );

test('converts each unit, and lists what has no equivalent by line', () => {
  for (const name of ['orm.xml', 'more.xml']) writeFileSync(join(folder, 'META-INF', name), '');
  const { units, notes } = convert(
    '<persistence-unit name="shop" transaction-type="JTA">',
    '<jta-data-source>jdbc/shop</jta-data-source>',
    '<mapping-file>META-INF/more.xml</mapping-file>',
    '<class>shop.Book</class><class>shop.Author</class>',
    '</persistence-unit><persistence-unit name="other"/>',
  );
  const properties = { ConnectionURL: '${DATABASE_URL}', MappingDefaults: 'jpa' };
  expect(units).toEqual([
    { name: 'shop', entities: ['model.js'], mappingFiles: ['META-INF/orm.xml', 'META-INF/more.xml'], properties },
    { name: 'other', entities: ['model.js'], mappingFiles: ['META-INF/orm.xml'], properties },
  ]);
  expect(notes).toEqual([
    expect.stringMatching(/^:4 .*Book, Author/),
    ':1 transaction-type="JTA" has no equivalent.',
    expect.stringMatching(/^:2 <jta-data-source> has no equivalent.*DATABASE_URL/),
  ]);
});

test('gives properties their own names', () => {
  const { units, notes } = withProperties({
    'openjpa.jdbc.Schema': 'shop',
    'javax.persistence.lock.timeout': '5',
    'jakarta.persistence.schema-generation.database.action': 'create',
    'openjpa.jdbc.MappingDefaults': 'DeferConstraints=true',
    'openjpa.Log': 'SQL=TRACE, Enhance=INFO',
    'openjpa.Sequence': 'com.example.shop.Numbers',
    'hibernate.show_sql': 'true',
  });
  expect(units[0].properties).toEqual({
    ConnectionURL: '${DATABASE_URL}',
    Schema: 'shop',
    LockTimeout: '5',
    SynchronizeMappings: 'buildSchema',
    MappingDefaults: 'jpa(DeferConstraints=true)',
    Log: 'SQL=TRACE',
  });
  expect(notes.join('\n')).toMatch(/^:6 .*Enhance.*\n:7 .*Java class.*\n:8 .*hibernate.show_sql has no equivalent.$/);
});

test.each([
  ['jdbc:postgresql://localhost:5433/shop?password=hunter2', '${DATABASE_URL:-postgres://localhost:5433/shop}'],
  ['jdbc:postgresql://me:hunter2@localhost/shop', '${DATABASE_URL}'],
  ['jdbc:sqlite:shop.db', '${DATABASE_URL:-sqlite:shop.db}'],
  ['jdbc:derby:shop;password=hunter2', '${DATABASE_URL}'],
])('copies no password beside %s', (url, expected) => {
  const { json, units, notes } = withProperties({
    'jakarta.persistence.jdbc.url': url,
    'jakarta.persistence.jdbc.password': 'hunter2',
    'openjpa.ConnectionProperties': 'Password=hunter2',
  });
  expect(units[0].properties).toMatchObject({ ConnectionURL: expected, ConnectionPassword: '${DATABASE_PASSWORD}' });
  expect(json + notes.join()).not.toContain('hunter2');
});

test('keeps what it can of the caches', () => {
  const { units, notes } = withProperties({
    'openjpa.DataCache': 'true(CacheSize=9, SoftReferenceSize=0)',
    'openjpa.RemoteCommitProvider': 'sjvm',
  });
  expect(units[0].properties).toMatchObject({ DataCache: 'true(CacheSize=9)', RemoteCommitProvider: 'local' });
  expect(notes).toEqual([expect.stringContaining('SoftReferenceSize')]);
});

test('refuses a unit without a name', () => {
  expect(() => convert('', '<persistence-unit/>')).toThrow('persistence.xml:2: <persistence-unit> needs a "name".');
});

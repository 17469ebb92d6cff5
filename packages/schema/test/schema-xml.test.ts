import { readSchemaXml, runSchemaAction, writeSchemaXml } from '@perdure/schema';
import { onEachTarget, pending } from './support';

const LIBRARY = `<schemas><schema>
  <sequence name="TICKETS" allocate="20"/>
  <table name="LOAN">
    <pk column="ID"/>
    <column name="ID" type="BIGINT" auto-increment="true"/>
    <column name="Café" type="varchar" size="30" not-null="true" default="'x'"/>
    <column name="FEE" type="numeric" size="6" decimal-digits="2"/>
    <column name="READER" type="integer" size="10"/>
    <fk to-table="reader" column="reader" delete-action="cascade"/>
    <fk to-table="READER"><join column="FEE" to-column="ID"/><join to-column="KIND" value="'a'"/></fk>
    <index name="BY_FEE"><on column="FEE"/><on column="READER"/></index>
    <unique column="Café"/>
  </table>
  <table name="READER"><column name="ID" type="integer"/><column name="KIND" type="clob"/><pk><on column="ID"/></pk></table>
</schema></schemas>`;

test("OpenJPA's format is read, with what it leaves implied", () => {
  const model = readSchemaXml(LIBRARY);
  expect(model.sequences).toEqual([{ name: 'TICKETS', initialValue: '1', increment: 1, allocate: 20 }]);
  expect(model.tables[0].columns).toEqual([
    { name: 'ID', type: 'long', nullable: true, identity: 'by-default' },
    { name: 'Café', type: 'string', length: 30, nullable: false, defaultSql: "'x'" },
    { name: 'FEE', type: 'decimal', precision: 6, scale: 2, nullable: true },
    { name: 'READER', type: 'int', nullable: true },
  ]);
  expect(model.tables[0].foreignKeys).toMatchObject([
    { columns: ['READER'], target: { name: 'READER' }, targetColumns: ['ID'], deleteAction: 'CASCADE' },
    { columns: ['FEE'], logical: true, constants: [{ targetColumn: 'KIND', value: "'a'" }] },
  ]);
  expect(readSchemaXml(writeSchemaXml(model))).toEqual(model);
});

const declared = (encoding: string): string => `<?xml version="1.0" encoding="${encoding}"?>\n${LIBRARY}`;
test.each([
  ['a byte order mark and CRLF', Buffer.from(`\uFEFF${declared('UTF-8').replaceAll('\n', '\r\n')}`)],
  ['UTF-16', Buffer.from(`\uFEFF${declared('UTF-16')}`, 'utf16le')],
  ['big-endian UTF-16', Buffer.from(`\uFEFF${declared('UTF-16')}`, 'utf16le').swap16()],
  ['Latin-1', Buffer.from(declared('ISO-8859-1'), 'latin1')],
  ['blank lines first', `\n\n${declared('UTF-8')}`],
  ['a doctype and comments', `<!DOCTYPE schemas [<!ELEMENT schemas (schema)*>]><!-- hello -->${LIBRARY}`],
  ['a namespace', LIBRARY.replace('<schemas>', '<schemas xmlns="urn:a" xmlns:x="urn:b" x:at="c">')],
])('a file saved with %s reads the same', (_, content) => {
  expect(readSchemaXml(content)).toEqual(readSchemaXml(LIBRARY));
});

test.each([
  ['not-null=', 'notnull=', /^a.xml:6: <column> cannot have notnull. Did you mean "not-null"/],
  ['<unique ', '<uniqe ', /^a.xml:12: <table> cannot have <uniqe>/],
  ['type="clob"', 'type="words"', /^a.xml:14: <column> has type="words"/],
  ['size="30"', 'size="big"', /^a.xml:6: .*whole number/],
  ['<on column="FEE"/>', '<on column="FINE"/>', /^a.xml:11: .*FINE, which LOAN does not have/],
  ['<table name="READER">', '<table name="LOAN">', /^a.xml:14: .*declared twice/],
  ['to-table="reader"', 'to-table="other"', /^a.xml:9: <fk> needs "to-column"/],
  ['</table>', '', /^a.xml:\d+: this is not well-formed XML/],
  [LIBRARY, '', /not well-formed XML/],
  [LIBRARY, '<entity-mappings/>', /not the root of a schema file/],
  [LIBRARY, '<!DOCTYPE schemas [<!ENTITY e SYSTEM "other.xml">]><schemas>&e;</schemas>', /not well-formed XML.*&e;/],
])('mistake %# is refused with its place', (from, to, message) => {
  expect(() => readSchemaXml(LIBRARY.replace(from, to), 'a.xml')).toThrow(message);
});

onEachTarget((t) => {
  test('a hand-written file builds its tables, without its logical keys', async () => {
    const model = readSchemaXml(LIBRARY);
    await runSchemaAction(t.db, 'add', model);
    await t.run('INSERT INTO "READER" VALUES (4, NULL)', 'INSERT INTO "LOAN" ("READER", "FEE") VALUES (4, 9)');
    expect(await t.rows('SELECT "ID", "Café" FROM "LOAN"')).toEqual(['1 x']);
    await t.run('DELETE FROM "READER"');
    expect(await t.rows('SELECT * FROM "LOAN"')).toEqual([]);
    expect(await pending(t, model)).toEqual([]);
  });

  test("another database's file gives what is portable, and names the rest", async () => {
    const model = readSchemaXml(`<schemas dialect="other"><schema><table name="a">
      <column name="id" type="integer" type-name="NUMBER" default="next(a)" auto-assign="true"/><pk column="id"/>
      <column name="mood" type="varchar" type-name="mood" default="'sad'::mood"><value text="sad"/></column>
      <check sql="id ~~ 1"/></table></schema></schemas>`);
    expect((await runSchemaAction(t.db, 'add', model)).warnings).toEqual([expect.stringContaining('(id ~~ 1)')]);
    await t.run('INSERT INTO a DEFAULT VALUES');
    expect(await t.rows('SELECT * FROM a')).toEqual(['1 sad']);
    await expect(t.run("UPDATE a SET mood = 'odd'")).rejects.toMatchObject({ kind: 'check' });
  });
});

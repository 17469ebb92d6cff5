import { join } from 'node:path';
import { make, onEachDatabase, reverseOf, serial, write } from './support/projects';

onEachDatabase((db) => {
  const properties = (text: string) => ({ customizer: write(join(db.folder, 'names.properties'), text) });

  beforeEach(() =>
    db.run(
      `CREATE TABLE tbl_party (party_no ${serial(db)}, "full name" text, visits bigint)`,
      'CREATE TABLE party_bio (party_no int PRIMARY KEY REFERENCES tbl_party, bio text)',
      'CREATE TABLE company (party_no int PRIMARY KEY REFERENCES tbl_party, boss_no int REFERENCES tbl_party)',
      'CREATE TABLE phone (party_no int REFERENCES tbl_party, number varchar(20), PRIMARY KEY (party_no, number))',
      'CREATE TABLE sys_info (id int PRIMARY KEY)',
    ),
  );

  test('a properties file chooses names, types and what each table becomes', async () => {
    const reversed = await reverseOf(
      db,
      properties(`# names
        TblParty.rename: Party
        SysInfo.rename = none
        TBL_PARTY.full\\ name.field-name: name
        Party.visits.type: bigint
        Party.visits.value: \\
          0n
        Party.identity: datastore
        Party.companies.rename: firms
        party_bio.table-type: secondary-outer
        company.table-type: subclass
        phone.table-type: collection
        Gone.rename: Here`),
    );
    const { emf, model } = await reversed.open();
    expect(reversed.entities.map(({ name }) => name)).toEqual(['Company', 'Party']);
    expect(reversed.notes).toEqual([
      { object: expect.stringMatching(/:13: "Gone.rename"$/), message: 'Matches nothing.' },
    ]);

    await emf.transaction((em) => {
      const boss = em.persist(make(model.Party, { name: 'Boss', bio: 'Born', numbers: new Set(['1']) }));
      em.persist(make(model.Company, { name: 'Firm', boss }));
    });
    const boss: any = await emf.transaction((em) => em.find(model.Party, 1, { fetch: ['firms', 'numbers'] } as any));
    expect(boss).toMatchObject({ name: 'Boss', visits: 0n, bio: 'Born', firms: [expect.any(model.Company)] });
    expect([...boss.numbers]).toEqual(['1']);
    expect(await db.rows('SELECT * FROM company')).toEqual([[2, 1]]);
  });

  test('keywords count in any letter case, and a list may end in a comma', async () => {
    const reversed = await reverseOf(
      db,
      properties(`sys_info.class-name: None
        TblParty.visits.rename: NONE
        TblParty.identity: Datastore
        Phone.identity: BUILTIN
        phone.table-type: Base
        phone.primary-key: party_no, number,`),
    );
    expect(reversed.entities.map(({ name }) => name)).not.toContain('None');
    expect(reversed.source('tbl-party.ts')).toContain('@DataStoreId');
    expect(reversed.source('tbl-party.ts')).not.toMatch(/NONE|visits/);
    expect(reversed.source('phone.ts')).not.toContain('BUILTIN');
  });

  test('a module has the same say, and may leave out a field', async () => {
    const customizer = write(
      join(db.folder, 'names.ts'),
      `export class Names {
        tableType(table: { name: string }) { return table.name.startsWith('tbl_') ? undefined : 'none'; }
        className(_: unknown, name: string) { return name.replace('Tbl', ''); }
        fieldName({ name }: { name: string }) { return name === 'visits' ? null : name.replace('partyNo', 'id'); }
      }`,
    );
    const reversed = await reverseOf(db, { customizer: `${customizer}#Names` });
    expect(reversed.source('party.ts').match(/^ {2}\w+/gm)).toEqual(['  id', '  fullName']);
  });

  test.each([
    ['company.tabel-type: none', /names.properties:1: .* is not a key.*table-type/],
    ['company.table-type: subklass', /unknown type "subklass".*subclass/],
    ['sys_info.table-type: subclass', /sys_info a "subclass" table, which needs a primary key that is a foreign key/],
    ['Company.rename: Date', /"Date", which is taken or reserved/],
    ['SysInfo.id.rename: a-b', /"a-b", which is not an identifier/],
    ['SysInfo.id.rename: none', /leaves out sys_info.id, which is the id/],
    ['Phone.identity: datastore', /needs a key of one integer/],
    ['sys_info.primary-key: idd', /"idd", which is no column/],
  ])('%s is refused', (text, message) => expect(reverseOf(db, properties(text))).rejects.toThrow(message));
});

import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { text } from 'node:stream/consumers';
import { onEachDatabase } from '../support/databases';
import {
  BookShop,
  ENTITIES,
  fill,
  Place,
  SecureLink,
  STORED_UNIT,
  Ticket,
  TICKET_MAPPING,
  ValueKinds,
  WebLink,
  withMigration,
} from './stored-model';

onEachDatabase((db) => {
  const restore = () =>
    db.run(readFileSync(join(__dirname, `fixtures/0.1-${db.postgres ? 'postgres' : 'sqlite'}.sql`), 'utf8'));
  const openDump = async () => {
    await restore();
    return db.open(ENTITIES, { ...STORED_UNIT, SynchronizeMappings: 'validate' });
  };

  async function writeAnew() {
    const Files = join(db.folder, 'orm.xml');
    writeFileSync(Files, TICKET_MAPPING);
    await db.open(ENTITIES, { MappingFactory: 'table', SynchronizeMappings: `import(Files='${Files}')` });
    await (await db.open(ENTITIES, STORED_UNIT)).transaction(fill);
    await db.open(ENTITIES, { ...STORED_UNIT, ...withMigration(db) });
  }

  /** Each table's columns and rows. Clock times and content ids, which differ from run to run, keep only their form. */
  async function content() {
    const tables: Record<string, unknown> = {};
    for (const table of await db.tables()) {
      const columns = await db.columnsOf(table);
      const cells = columns.map((name) => (db.postgres ? `"${name}"::text` : `quote("${name}")`));
      const formOf = (cell: string | null, at: number) => {
        if (['content', 'logo'].includes(columns[at])) return cell!.replace(/[\da-f]/g, '0');
        const isClockTime = ['deleted_at', 'migration_time'].includes(columns[at]);
        return isClockTime ? cell?.replace(/\.\d+/, '').replace(/\d/g, '0') : cell;
      };
      const rows = await db.rows(`SELECT ${cells} FROM "${table}"`);
      tables[table] = [columns, ...rows.map((row) => row.map(formOf)).sort()];
    }
    return tables;
  }

  describe('a database that version 0.1 wrote', () => {
    test('fits the mappings that it holds, and gives every value back', async () => {
      const em = (await openDump()).createEntityManager();
      expect(await em.find(ValueKinds, 1)).toEqual({ ...new ValueKinds(), id: 1, version: 1 });
      expect(await em.find(Place, 1)).toBeInstanceOf(BookShop);
      const shop = (await em.find(BookShop, 1, { fetch: ['links', 'phones'] }))!;
      expect(shop).toMatchObject({ address: { zipCode: '6011' }, homePage: { id: 1 }, links: [{ id: 3 }, { id: 1 }] });
      expect(shop.links.map((link) => link.constructor)).toEqual([SecureLink, WebLink]);
      expect([[...shop.phones], await text(shop.logo)]).toEqual([[['desk', '123']], 'pixels']);
      expect([await em.select(WebLink).count(), await db.count('web_link')]).toEqual([2, 3]);
      expect([await em.select(Ticket).count(), await db.count('stub')]).toEqual([1, 2]);
    });

    test('goes on where its generators and migrations stopped', async () => {
      await (await openDump()).transaction(fill);
      expect(await db.rows('SELECT id, serial FROM stub ORDER BY id')).toEqual([1, 2, 51, 52].map((id) => [id, id]));
      expect(await db.column('SELECT count(DISTINCT place) FROM stub')).toEqual([4]);
      expect([await db.count('place'), await db.count('web_link'), await db.count('value_kinds')]).toEqual([2, 6, 2]);
      await db.open(ENTITIES, { ...STORED_UNIT, ...withMigration(db) });
      expect(await db.count('perdure_migrations')).toBe(1);
    });

    test('holds the same tables and rows that would be written now', async () => {
      await restore();
      const dumped = await content();
      await db.run(
        ...(db.postgres
          ? [`DROP SCHEMA ${db.schema} CASCADE`, `CREATE SCHEMA ${db.schema}`]
          : Object.keys(dumped).map((table) => `DROP TABLE "${table}"`)),
      );
      await writeAnew();
      expect(await content()).toEqual(dumped);
    });
  });

  if (db.postgres) {
    test("a tenant's schema is named tenant_ and then the tenant, as it is spelled", async () => {
      const tenant = `Acme-${db.schema}`;
      const emf = await db.open([ValueKinds], { Tenancy: 'schema' });
      try {
        await emf.prepareTenant(tenant);
        await emf.transaction((em) => em.persist(new ValueKinds()), { tenant });
        expect(await db.count(`"tenant_${tenant}".value_kinds`)).toBe(1);
      } finally {
        await db.run(`DROP SCHEMA IF EXISTS "tenant_${tenant}" CASCADE`);
      }
    });
  }
});

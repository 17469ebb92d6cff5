import { mkdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import {
  ALL_TENANTS,
  Column,
  defineEntity,
  Entity,
  type EntityManager,
  GeneratedValue,
  Id,
  ManyToOne,
  TenantId,
} from 'perdure';
import { make, onEachDatabase, statementsOf } from '../support/databases';

@Entity()
class Company {
  @Id({ type: 'int' }) id!: number;
}

@Entity()
class Invoice {
  @Id() @GeneratedValue() id!: number;
  @ManyToOne(() => Company) @TenantId() company!: Company;
}

@Entity()
class Note {
  @Id() @GeneratedValue() id!: number;
  @Column({ type: 'int' }) @TenantId() companyId!: number;
  @Column({ type: 'string' }) text = '';
}

onEachDatabase((db) => {
  describe('by column', () => {
    const open = async () => {
      const emf = await db.open([Company, Invoice, Note]);
      await emf.transaction((em) => [1, 2].map((id) => em.persist(make(Company, { id }))));
      return emf;
    };

    test("new entities get the manager's tenant, in a value or a relation", async () => {
      const emf = await open();
      await emf.runInContext(
        () =>
          emf.transaction(async (em) => [
            em.persist(new Invoice()),
            em.persist(new Note()),
            await em.merge(Note, { text: 'x' }),
          ]),
        { tenant: '2' },
      );
      expect(await db.column('SELECT company_id FROM invoice UNION ALL SELECT company_id FROM note')).toEqual([
        2, 2, 2,
      ]);
      const counts = (tenant: number) => emf.transaction((em) => em.select(Invoice).count(), { tenant });
      expect([await counts(1), await counts(2)]).toEqual([0, 1]);
    });

    test('nothing can be written for another tenant, except with ALL_TENANTS', async () => {
      const emf = await open();
      await emf.transaction((em) => em.persist(new Note()), { tenant: 1 });
      const writes: ((em: EntityManager) => unknown)[] = [
        (em) => em.persist(make(Note, { companyId: 2 })),
        (em) => em.persist(make(Invoice, { company: em.getReference(Company, 2) })),
        (em) => em.merge(Note, { id: 1, companyId: 2 }),
        (em) => em.createQuery('update Note n set n.companyId = 2').executeUpdate(),
      ];
      for (const write of writes) await expect(emf.transaction(write, { tenant: 1 })).rejects.toThrow(/ALL_TENANTS/);
      expect(await db.column('SELECT company_id FROM note')).toEqual([1]);
      for (const write of writes) await emf.transaction(write, { tenant: ALL_TENANTS });
      expect(await db.column('SELECT company_id FROM note')).toEqual([2, 2]);
    });

    test("without a tenant, tenants' classes can be neither read nor written, and the others can", async () => {
      const emf = await open();
      await emf.runInContext(
        () =>
          emf.runInContext(
            async () => {
              const em = emf.entityManager;
              expect(await em.select(Company).count()).toBe(2);
              expect(() => em.persist(new Note())).toThrow(/Each Note belongs to a tenant/);
              await expect(em.createQuery('delete from Note n').executeUpdate()).rejects.toThrow(/belongs to a tenant/);
            },
            { tenant: undefined },
          ),
        { tenant: 1 },
      );
      for (const tenant of ['', null, {}, 1.5])
        expect(() => emf.createEntityManager({ tenant } as never)).toThrow(/A tenant is/);
    });
  });

  describe('by schema', () => {
    const model = (strategy: 'IDENTITY' | 'SEQUENCE' | 'TABLE') =>
      defineEntity(
        class Memo {
          id!: number;
          text = '';
        },
        { fields: { id: [Id(), GeneratedValue({ strategy })], text: { type: 'string' } } },
      );
    const tenancy = () => ({ Tenancy: `schema(Prefix=${db.schema}_)` });
    if (!db.postgres) {
      test('is refused', async () => {
        await expect(db.open([model('IDENTITY')], tenancy())).rejects.toThrow(/has no schemas. Use @TenantId/);
      });
      return;
    }
    afterEach(() => db.run(`DROP SCHEMA IF EXISTS ${db.schema}_a, ${db.schema}_b CASCADE`));

    test.each(['IDENTITY', 'SEQUENCE', 'TABLE'] as const)(
      'tenants share no rows, cache entries or %s ids',
      async (strategy) => {
        const Memo = model(strategy);
        const emf = await db.open([Memo], {
          ...tenancy(),
          DataCache: 'true',
          QueryCache: 'true',
          ConnectionPool: 'Max=1',
        });
        await Promise.all(['a', 'b', 'a'].map((tenant) => emf.prepareTenant(tenant)));
        for (const tenant of ['a', 'b', 'a'])
          await emf.transaction((em) => em.persist(make(Memo, { text: tenant })), { tenant });
        expect(await db.rows(`SELECT id, text FROM ${db.schema}_a.memo ORDER BY id`)).toEqual([
          [1, 'a'],
          [2, 'a'],
        ]);
        expect(await db.rows(`SELECT id, text FROM ${db.schema}_b.memo`)).toEqual([[1, 'b']]);

        const read = async (tenant: string) => {
          const em = emf.createEntityManager({ tenant });
          return [(await em.find(Memo, 1))!.text, await em.select(Memo).count()];
        };
        const both = async () => [await read('a'), await read('b')];
        await both();
        expect(
          await statementsOf(emf, async () =>
            expect(await both()).toEqual([
              ['a', 2],
              ['b', 1],
            ]),
          ),
        ).toEqual([]);
        await emf.transaction((em) => em.merge(Memo, { id: 1, text: 'new' }), { tenant: 'b' });
        expect(await both()).toEqual([
          ['a', 2],
          ['new', 1],
        ]);
        expect(await emf.createEntityManager({ tenant: ALL_TENANTS }).find(Memo, 1)).toBeNull();
      },
    );

    test('a missing, unknown or unfit tenant never reaches another schema', async () => {
      const Memo = model('IDENTITY');
      const emf = await db.open([Memo], tenancy());
      expect(() => emf.createEntityManager()).toThrow(/has no tenant/);
      await expect(emf.createEntityManager({ tenant: 'nobody' }).find(Memo, 1)).rejects.toThrow(/nobody/);
      for (const tenant of ['a", public', 'x'.repeat(63)])
        expect(() => emf.createEntityManager({ tenant })).toThrow(/cannot name a schema/);
    });

    test("each tenant's schema is migrated by itself", async () => {
      const directory = join(db.folder, 'migrations');
      mkdirSync(directory);
      writeFileSync(
        join(directory, '20260101000000_memo.js'),
        `exports.up = (knex) => knex.schema.createTable('memo', (table) => [table.increments(), table.string('text')]);
         exports.down = (knex) => knex.schema.dropTable('memo');`,
      );
      const Memo = model('IDENTITY');
      const emf = await db.open([Memo], {
        ...tenancy(),
        SynchronizeMappings: 'migrate',
        Migrations: { Directory: directory },
      });
      for (const tenant of ['a', 'b', 'a']) await emf.prepareTenant(tenant);
      await emf.transaction((em) => em.persist(new Memo()), { tenant: 'b' });
      const count = (table: string) => db.count(`${db.schema}_${table}`);
      expect([await count('a.memo'), await count('b.memo'), await count('a.perdure_migrations')]).toEqual([0, 1, 1]);
    });
  });
});

import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import * as p from 'perdure';
import { exportMappings, generateMigration, migrateDown, migrateUp, reflectSchema } from 'perdure/tools';
import { runSchemaAction, validateMappings } from 'perdure/tools';
import { make, onEachDatabase } from '../support/databases';

const TEXTS = [
  ...["it's", '"a"', "'; DROP TABLE note; --", '?', '??', '\\?', '?1', '$1', '$$', '$&', ':name', '`${a}`', '\\'],
  ...['a\nb', 'a\r\nb', '\u2028', '/* a', '-- a', '%_', '[*]', '{a,"b"}', 'NULL', '<a&b>', '', ' ', '😀'],
  ...['__proto__', 'constructor', 'toString'],
];
const INHERITED = ['__proto__', 'constructor', 'toString', 'hasOwnProperty'];
const own = (name: string, value: unknown): any => JSON.parse(`{ "${name}": ${JSON.stringify(value)} }`);

@p.Entity()
class Note {
  @p.Id({ type: 'string' }) id!: string;
  @p.Column({ type: 'string' }) body = '';
  @p.Column({ type: 'json', nullable: true }) data: any = null;
  @p.ElementCollection({ type: 'string', collection: 'map' })
  @p.MapKeyColumn({ type: 'string' })
  labels = new Map<string, string>();
}

const noteOf = (text: string): Note =>
  make(Note, { id: text, body: text, data: Object.fromEntries([[text, text]]), labels: new Map([[text, text]]) });

afterEach(() => expect(Object.keys(Object.prototype)).toEqual([]));

onEachDatabase((db) => {
  test('a value is the same text on every path', async () => {
    const emf = await db.open([Note]);
    await emf.transaction((em) => TEXTS.forEach((text) => em.persist(noteOf(text))));
    expect((await db.column('SELECT body FROM note WHERE id = body')).sort()).toEqual(TEXTS.toSorted());
    for (const text of TEXTS) {
      await emf.transaction(async (em) => {
        const note = (await em.find(Note, text, { fetch: ['labels'] }))!;
        expect([Object.entries(note.data), [...note.labels]]).toEqual([[[text, text]], [[text, text]]]);
        const literal = `'${text.replaceAll("'", "''")}'`;
        const queries = [
          em.select(Note).where({ body: text }),
          em.select(Note).where((n) => p.and(p.isIn(n.id, [text, 'other']), p.contains(n.body, text))),
          em.select(Note).example({ data: Object.fromEntries([[text, text]]) }),
          em.select(Note).filter(`body == ${JSON.stringify(text)} && labels.containsKey(:key)`, { key: text }),
          em.createQuery(`select n from Note n where n.body = ${literal} and n.id = :id`).setParameter('id', text),
          em.createQuery(p.jpql`select n from Note n where ${text} member of n.labels`),
          em.createNativeQuery(`select * from note where body = ${literal} and id = ?`, Note).setParameter(1, text),
          em.createNativeQuery(p.sql`select * from note where id in (${[text]})`, Note),
        ];
        for (const [index, query] of queries.entries()) {
          const ids = ((await query.getResultList()) as Note[]).map(({ id }) => id);
          expect([index, ids]).toEqual([index, [text]]);
        }
        await em
          .createQuery(p.jpql`update Note n set n.body = n.body || '~' || ${text} where n.id = ${text}`)
          .executeUpdate();
      });
    }
    expect(await db.column("SELECT count(*) FROM note WHERE body = id || '~' || id")).toEqual([TEXTS.length]);
  });

  test('NUL is refused on every path, and never cuts a value short', async () => {
    const emf = await db.open([Note]);
    await emf.transaction((em) => em.persist(noteOf('a')));
    const attempts: ((em: p.EntityManager) => unknown)[] = [
      (em) => em.persist(make(Note, { id: 'b', body: 'a\0b' })),
      (em) => em.merge(Note, { id: 'a', data: { 'a\0b': 1 } }),
      (em) => em.merge(Note, { id: 'a', labels: { 'a\0b': 'c' } } as any),
      (em) => em.find(Note, 'a\0b'),
      (em) => em.select(Note).where({ body: 'a\0b' }).getResultList(),
      (em) =>
        em
          .select(Note)
          .example({ data: { 'a\0b': 'a' } })
          .getResultList(),
      (em) =>
        em
          .select(Note)
          .where((n) => p.startsWith(n.body, 'a\0b'))
          .getResultList(),
      (em) => em.select(Note).filter('body == "a\\u0000b"').getResultList(),
      (em) => em.select(Note).update({ body: 'a\0b' }).executeUpdate(),
      (em) => em.createQuery("select n from Note n where n.body like 'a\0b'").getResultList(),
      (em) => em.createQuery("select 'a\0b' from Note n").getResultList(),
      (em) => em.createNativeQuery('delete from note\0 where 1 = 0').executeUpdate(),
    ];
    const outcomes = [];
    for (const attempt of attempts) outcomes.push(await emf.transaction(attempt).then(() => 'accepted', String));
    expect(outcomes).toEqual(attempts.map(() => expect.stringContaining('NUL')));
    expect(await db.rows('SELECT id, body FROM note')).toEqual([['a', 'a']]);
  });

  test('a name from a request is a field or an error, never SQL or a member of Object', async () => {
    const em = (await db.open([Note])).createEntityManager();
    const attempts: ((name: any) => unknown)[] = [
      (name) => em.select(Note).orderBy(name).getResultList(),
      (name) => em.select(Note).orderBy('id', name).getResultList(),
      (name) => em.select(Note).orderBy(own(name, 'ASC')).getResultList(),
      (name) =>
        em
          .select(Note)
          .where(own(name, { polluted: 1 }))
          .getResultList(),
      (name) => em.select(Note).example(own(name, 1)).getResultList(),
      (name) => em.select(Note).update(own(name, 1)).toSQL(),
      (name) => em.select(Note).fetch(name).getResultList(),
      (name) => em.select(Note).filter(`${name} == 1`).getResultList(),
      (name) => em.select(Note).filter(`body.${name}()`).getResultList(),
      (name) => em.select(Note).filter(`Math.${name}(1) == 1`).getResultList(),
      (name) => em.select(Note).filter(`body == :${name}`).getResultList(),
      (name) => em.createQuery(`select n from ${name} n`).getResultList(),
      (name) => em.createQuery(`select ${name}(n.id) from Note n`).getResultList(),
      (name) => em.createQuery(`select cast(n.id as ${name}) from Note n`).getResultList(),
      (name) => em.createQuery('select n from Note n').setParameter(name, 1),
      (name) => em.createNamedQuery(name),
      (name) => em.find(Note, 'a', own(name, { polluted: 1 })),
      (name) => em.merge(Note, { id: 'a', ...own(name, { polluted: 1 }) }),
      (name) => em.merge(Note, { id: 'a' }, { fields: [name] }),
    ];
    const wrong = [];
    for (const name of [...INHERITED, 'id; DROP TABLE note', 'id desc, (select 1)', 'id`?$1']) {
      for (const [index, attempt] of attempts.entries()) {
        const outcome = await (async () => attempt(name))().catch((error: unknown) => error);
        if (!(outcome instanceof p.PersistenceError) || outcome instanceof p.DatabaseError)
          wrong.push(`${index} with ${name}: ${String(outcome)}`);
      }
    }
    expect(wrong).toEqual([]);
  });

  test.each(INHERITED)('%s is an ordinary key, parameter and alias', async (name) => {
    const emf = await db.open([Note]);
    const data = own(name, { polluted: 1 });
    await emf.transaction((em) => em.merge(Note, { id: 'a', body: 'b', data, labels: own(name, 'v') }));
    await emf.transaction(async (em) => {
      const note = (await em.find(Note, 'a', { fetch: ['labels'] }))!;
      expect([Object.entries(note.data), [...note.labels]]).toEqual([[[name, { polluted: 1 }]], [[name, 'v']]]);
      note.data[name].polluted = 2;
      const counted = [
        em
          .createQuery(`select n from Note n where n.body = :${name} and n.data.${name}.polluted = 2`)
          .setParameter(name, 'b'),
        em.select(Note).filter(`body == :${name}`, own(name, 'b')),
      ];
      for (const query of counted) expect(await query.getResultList()).toHaveLength(1);
      const projected = em.select(Note).project((n) => Object.fromEntries([[name, n.body]]));
      const native = em.createNativeQuery(`select body as "${name}" from note where body = :${name}`);
      for (const row of [await projected.getSingleResult(), await native.setParameter(name, 'b').getSingleResult()])
        expect(Object.entries(row as object)).toEqual([[name, 'b']]);
    });
    expect((await db.column('SELECT CAST(data AS text) FROM note'))[0]).toMatch(
      new RegExp(`^{"${name}": ?{"polluted": ?2}}$`),
    );
  });

  // A tool opens the file anew, which the sqlite3 driver cannot do beside the test's own connection.
  if (db.target === 'sqlite3') return;

  test.each(['a"b\'c ? \\? $1 :x $& `${a}`\\', 'a\nb\r/*-- <a&b> \u2028', '__proto__'])(
    'the name %j holds through migrations, XML, writes and queries',
    async (name) => {
      class Odd {
        id!: number;
        text!: string;
        tags!: string[];
      }
      p.defineEntity(Odd, {
        name: `Entity ${name}`,
        table: name,
        fields: {
          id: [p.Id(), p.GeneratedValue(), { name: `id ${name}` }],
          text: { type: 'string', name, unique: true },
          tags: [p.ElementCollection({ type: 'string' }), p.CollectionTable({ name: `tags ${name}` })],
        },
      });
      jest.doMock(join(db.folder, 'odd.js'), () => ({ Odd }), { virtual: true });
      writeFileSync(join(db.folder, 'odd.js'), '');
      const properties = { ...db.properties, SynchronizeMappings: 'false' };
      const config = join(db.folder, 'persistence.json');
      writeFileSync(config, JSON.stringify({ persistenceUnits: [{ name: 'odd', entities: ['odd.js'], properties }] }));
      const unit = { config, schemas: db.postgres ? db.schema : undefined };

      await generateMigration(unit);
      await migrateUp({ config });
      expect(await db.tables()).toEqual(expect.arrayContaining([name, `tags ${name}`]));
      const schemaFile = join(db.folder, 'schema.xml');
      writeFileSync(schemaFile, (await reflectSchema(unit)).xml);
      await migrateDown({ config, allowDataLoss: true });
      expect(await db.tables()).not.toContain(name);
      await runSchemaAction('add', { ...unit, schemaFile });
      expect((await validateMappings(unit)).differences).toEqual([]);

      const { file } = await exportMappings({ config, file: join(db.folder, 'orm.xml') });
      await using emf = await p.createEntityManagerFactory({ entities: [Odd], mappingFiles: [file!.path], properties });
      await emf.transaction(async (em) => {
        const [odd] = ['a', 'b', 'c'].map((text) => em.persist(make(Odd, { text, tags: [text] })));
        await em.flush();
        odd.text = name;
        await em.select(Odd).where({ text: 'b' }).delete().executeUpdate();
        await em.select(Odd).where({ text: 'c' }).update({ text: 'd' }).executeUpdate();
      });
      const found = await emf.transaction((em) =>
        em.select(Odd).where({ text: name }).orderBy('text').fetch('tags').limit(5).getSingleResult(),
      );
      expect(found.tags).toEqual(['a']);
      const quoted = `"${name.replaceAll('"', '""')}"`;
      expect((await db.column(`SELECT ${quoted} FROM ${quoted}`)).sort()).toEqual([name, 'd'].sort());
    },
  );
});

test.each(INHERITED)('%s in the configuration is an unknown name', async (name) => {
  const plugins = ['Log', 'Sequence', 'DataCache', 'MappingDefaults', 'DBDictionary', 'SynchronizeMappings'];
  const keyed = [...plugins, 'ConnectionPool', 'ConnectionProperties'];
  const attempts = [
    own(name, { polluted: 1 }),
    ...[...plugins, 'ConnectionDriverName', 'FlushMode'].map((property) => ({ [property]: name })),
    ...keyed.flatMap((property) => [{ [property]: `${name}=1` }, { [property]: own(name, 1) }]),
    { Log: `SQL=${name}` },
  ];
  const wrong = [];
  for (const properties of attempts) {
    const unit = { entities: [Note], properties: { ConnectionURL: 'sqlite::memory:', ...properties } };
    const outcome = await p.createEntityManagerFactory(unit).then(
      (emf) => emf.close(),
      (error: unknown) => error,
    );
    if (!(outcome instanceof p.ConfigurationError)) wrong.push(`${JSON.stringify(properties)}: ${String(outcome)}`);
  }
  expect(wrong).toEqual([]);
});

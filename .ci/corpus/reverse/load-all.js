// Run in a reverse-mapped project: loads every row and relation, flushes, and then writes in a doomed transaction.
const assert = require('node:assert/strict');
const fs = require('node:fs');
const { createRequire } = require('node:module');
const path = require('node:path');

const { createEntityManagerFactory } = createRequire(path.resolve('package.json'))('perdure');

const count = async (em, from) =>
  Number(Object.values(await em.createNativeQuery(`SELECT count(*) AS n FROM "${from}"`).getSingleResult())[0]);

async function loadAll(em) {
  let rows = 0;
  for (const type of em.getMetamodel().entities) {
    const entities = await em.select(type.describedType).getResultList();
    const table = type.annotations.get('Table').name;
    assert.equal(entities.length, await count(em, table), `the rows of ${table}`);
    // Only a view has rows that are alike in every column.
    if (Object.getPrototypeOf(type.describedType).name !== 'ReadOnlyView')
      assert.equal(new Set(entities).size, entities.length, `the ids of ${table}`);
    rows += entities.length;
    for (const field of type.fields.filter(({ unloadable }) => unloadable)) {
      let links = 0;
      for (const entity of entities) links += (await em.load(entity, field.name))?.length ?? 0;
      const joinTable = field.annotations.get('JoinTable')?.name;
      if (joinTable) assert.equal(links, await count(em, joinTable), `the rows of ${joinTable}`);
      if (joinTable) rows += links;
    }
  }
  return rows;
}

const WRITES = {
  async chinook(em, create) {
    const since = await em
      .createQuery('select count(i) from Invoice i where i.invoiceDate = :day')
      .setParameter('day', new Date('2021-01-01Z'))
      .getSingleResult();
    assert.equal(since, 1);
    const playlist = create('Playlist', {
      name: 'New',
      tracks: [await em.find(em.getMetamodel().entity('Track').describedType, 1)],
    });
    if (!em.getMetamodel().entity('Playlist').idFields[0].generation) playlist.playlistId = 1000;
    em.persist(playlist);
  },
  async sakila(em, create) {
    const [film, second] = await em
      .createQuery('select f from Film f order by f.filmId')
      .setMaxResults(2)
      .getResultList();
    film.rating = second.rating = 'NC-17';
    for (const title of ['ONE', 'TWO']) {
      const fields = { title, language: film.language, rating: 'R', lastUpdate: new Date(), fulltext: '' };
      const added = em.persist(create('Film', fields));
      em.persist(create('FilmActor', { film: added, actor: film.filmActors[0].actor, lastUpdate: new Date() }));
    }
  },
};

async function main(name) {
  const [{ properties, mappingFiles }] = JSON.parse(fs.readFileSync('persistence.json', 'utf8')).persistenceUnits;
  const unit = {
    entities: ['dist/*.js'],
    mappingFiles,
    properties: { ...properties, ConnectionURL: process.env.DATABASE_URL },
  };
  const emf = await createEntityManagerFactory(unit);
  const writes = [];
  emf.on('statement', ({ sql }) => /^(INSERT|UPDATE|DELETE)/i.test(sql) && writes.push(sql));
  const em = emf.createEntityManager();
  try {
    await em.getTransaction().begin();
    const rows = await loadAll(em);
    await em.flush();
    assert.deepEqual(writes, []);
    await WRITES[name](em, (entity, fields) =>
      Object.assign(new (em.getMetamodel().entity(entity).describedType)(), fields),
    );
    await em.flush();
    assert.notDeepEqual(writes, []);
    console.log(`${rows} rows in ${em.getMetamodel().entities.length} entities`);
  } finally {
    await em.close();
    await emf.close();
  }
}

main(process.argv[2]).catch((error) => {
  console.error(error.message);
  process.exitCode = 1;
});

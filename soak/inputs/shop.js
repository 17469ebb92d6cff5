const { randomUUID } = require('node:crypto');
const p = require('perdure');

class Author {}
class Book {}
class Novel extends Book {}

p.defineEntity(Author, {
  fields: {
    id: p.Id({ type: 'int' }),
    name: { type: 'string' },
    born: { type: 'timestamp', nullable: true },
    mentor: p.ManyToOne(() => Author, { optional: true, cascade: ['MERGE', 'PERSIST'] }),
    books: p.OneToMany(() => Book, { mappedBy: 'author', cascade: ['ALL'] }),
  },
});
p.defineEntity(Book, {
  fields: {
    id: p.Id({ type: 'int' }),
    title: { type: 'string' },
    price: { type: 'decimal', precision: 10, scale: 2 },
    weight: { type: 'double', nullable: true },
    sold: { type: 'boolean', nullable: true },
    issued: { type: 'date', nullable: true },
    extra: { type: 'json', nullable: true },
    notes: [p.ElementCollection({ type: 'string', collection: 'map' }), p.MapKeyColumn({ type: 'string' })],
    author: p.ManyToOne(() => Author),
  },
});
p.defineEntity(Novel, { fields: { genre: { type: 'string', nullable: true } } });

/** SQLite, and PostgreSQL where PERDURE_TEST_POSTGRES_URL names a server. */
const DATABASES = ['sqlite', ...(process.env.PERDURE_TEST_POSTGRES_URL ? ['postgres'] : [])];

/** Runs `work` with a factory on a new database that holds author 1 and books 1 to 3. */
async function withShop(database, work, properties = {}) {
  const schema = `soak_${randomUUID().slice(0, 8)}`;
  const server = database === 'postgres' ? process.env.PERDURE_TEST_POSTGRES_URL : undefined;
  const admin = server && new (require('pg').Client)(server);
  await admin?.connect();
  let emf;
  try {
    await admin?.query(`CREATE SCHEMA ${schema}`);
    const url = server && `${server}${server.includes('?') ? '&' : '?'}options=-csearch_path%3D${schema}`;
    emf = await p.createEntityManagerFactory({
      entities: [Author, Book, Novel],
      properties: { ConnectionURL: url ?? 'sqlite::memory:', SynchronizeMappings: 'buildSchema', ...properties },
    });
    const book = (id) => ({ id, title: `t${id}`, price: `${id}.50`, extra: { a: id }, notes: { k: 'v' }, author: 1 });
    await emf.transaction((em) => em.merge(Author, { id: 1, name: 'Ann', books: [1, 2, 3].map(book) }));
    return await work(emf);
  } finally {
    await emf?.close();
    await admin?.query(`DROP SCHEMA IF EXISTS ${schema} CASCADE`);
    await admin?.end();
  }
}

module.exports = { Author, Book, DATABASES, withShop };

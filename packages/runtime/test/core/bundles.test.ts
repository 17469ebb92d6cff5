import { execFile } from 'node:child_process';
import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join, resolve } from 'node:path';
import { promisify } from 'node:util';
import { build } from 'esbuild';
import { onEachDatabase } from '../support/databases';

const ROOT = resolve(__dirname, '../../../..');
const FORMATS = [
  ['cjs', 'app.cjs'],
  ['esm', 'app.mjs'],
] as const;

/** It reaches the parts that load lazily: the schema tools, the cache, JPQL, knex and the log. */
const APPLICATION = `
import { Column, createEntityManagerFactory, Entity, GeneratedValue, Id, Inheritance, ManyToOne } from 'perdure';

@Entity() class BookShop { @Id() @GeneratedValue() id!: number; }
@Entity() @Inheritance({ strategy: 'SINGLE_TABLE' }) class Book {
  @Id() @GeneratedValue() id!: number;
  @Column({ type: 'string', unique: true }) title = 'Earthsea';
  @ManyToOne(() => BookShop, { cascade: ['PERSIST'] }) shop = new BookShop();
}
@Entity() class Novel extends Book {}

async function main() {
  const properties = { ...JSON.parse(process.argv[2]), DataCache: 'true', Log: 'SQL=TRACE' };
  await using emf = await createEntityManagerFactory({ entities: [BookShop, Book, Novel], properties });
  await emf.transaction((em) => em.persist(new Novel()));
  console.log(JSON.stringify([
    await emf.transaction((em) => em.createQuery('select n.title from Novel n').getResultList()),
    await emf.transaction(async (em) => em.getKnex<any>()('book').pluck('title')),
    await emf.transaction((em) => em.persist(new Book())).catch((error) => error.name),
  ]));
}
void main();
`;

let folder: string;
afterAll(() => rmSync(folder, { recursive: true }));
beforeAll(async () => {
  folder = mkdtempSync(join(tmpdir(), 'perdure-bundle-'));
  const internal = ['config', 'metadata', 'query', 'kernel', 'sql', 'mapping', 'datacache', 'schema'];
  const sourceOf = (name: string) => join(ROOT, 'packages', name, 'src/index.ts');
  for (const [format, file] of FORMATS) {
    // The options of docs/deploying.md.
    await build({
      bundle: true,
      minify: true,
      keepNames: true,
      platform: 'node',
      target: 'node20',
      format,
      external: ['better-sqlite3', 'sqlite3', 'mariadb', 'mysql', 'mysql2', 'oracledb', 'tedious', 'pg-query-stream'],
      ...(format === 'esm' && {
        banner: {
          js: "import * as nodeModule from 'node:module'; const require = nodeModule.createRequire(import.meta.url);",
        },
      }),
      stdin: { contents: APPLICATION, loader: 'ts', resolveDir: ROOT },
      outfile: join(folder, file),
      tsconfigRaw: { compilerOptions: { experimentalDecorators: format === 'cjs' } },
      alias: Object.fromEntries([
        ['perdure', sourceOf('runtime')],
        ...internal.map((name) => [`@perdure/${name}`, sourceOf(name)]),
      ]),
    });
  }
});

onEachDatabase((db) => {
  test.each(FORMATS)('a minified %s bundle that holds Perdure keeps its stored names', async (_, file) => {
    // With PostgreSQL, the bundle needs nothing beside it.
    const env = { ...process.env, NODE_PATH: db.postgres ? '' : join(ROOT, 'node_modules') };
    const args = [file, JSON.stringify(db.properties)];
    const { stdout, stderr } = await promisify(execFile)(process.execPath, args, { cwd: folder, env });
    expect(JSON.parse(stdout)).toEqual([['Earthsea'], ['Earthsea'], 'ConstraintViolationError']);
    expect(stderr).toMatch(/INSERT INTO/);
    expect(await db.tables()).toEqual(['book', 'book_shop']);
    expect(await db.rows('SELECT dtype, title FROM book')).toEqual([['Novel', 'Earthsea']]);
  });
});

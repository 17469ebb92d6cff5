import { onEachDatabase, type perdure, projectOf } from './support/projects';

const MODEL = `
@Embeddable() export class Size { @Column({ type: 'int' }) pages!: number; }
@Entity() export class Author {
  @Id({ type: 'bigint' }) id!: bigint;
  @Column({ type: 'string' }) name!: string;
  @OneToMany(() => Book, { mappedBy: 'author' }) books!: Book[];
}
@Entity() export class Book {
  @Id({ type: 'int' }) id!: number;
  @Column({ type: 'string' }) title!: string;
  @Column({ type: 'decimal', precision: 6, scale: 2 }) price!: string;
  @Column({ type: 'timestamp', nullable: true }) sold!: Date | null;
  @Embedded(() => Size) size!: Size;
  @ManyToOne(() => Author) author!: Author;
}`;

onEachDatabase((db) => {
  let run: typeof perdure;
  const json = async (...args: string[]) => JSON.parse((await run('query', ...args, '--json')).stdout);

  beforeEach(async () => {
    run = projectOf(db, MODEL);
    await run('mapping', 'build-schema');
    await db.run(
      "INSERT INTO author (id, name) VALUES (9007199254740993, '村上')",
      `INSERT INTO book (id, title, price, sold, size_pages, author_id) VALUES
        (1, 'Two\nlines\x1b[2J', 4.5, '2020-01-02 03:04:05+00:00', 90, 9007199254740993), (2, '007', 12, NULL, 300, 9007199254740993)`,
    );
  });

  test('a table has aligned columns, and no control characters', async () => {
    const { stdout } = await run('query', 'select b.author.name as author, b.title, b.price from Book b order by b.id');
    expect(stdout.split('\n')).toEqual([
      'author  b.title            b.price',
      '------  -----------------  -------',
      '村上    Two\\nlines\\x1b[2J     4.50',
      '村上    007                  12.00',
      '(2 rows)',
      '',
    ]);
  });

  test('JSON holds the loaded fields of entities, with ids for their relations', async () => {
    const author = '9007199254740993';
    expect(await json('select b from Book b order by b.id', '--offset', '1', '--limit', '1')).toEqual([
      { id: 2, title: '007', price: '12.00', sold: null, size: { pages: 300 }, author },
    ]);
    expect(await json('select a from Author a')).toEqual([{ id: author, name: '村上' }]);
    expect((await json('select a from Author a join fetch a.books'))[0].books.sort()).toEqual([1, 2]);
  });

  test('parameters are bound by name, in JPQL and in a filter', async () => {
    const jpql = 'select b.id from Book b where b.title = :title or b.sold = :sold or b.id in :ids order by b.id';
    const values = ['title=007', 'sold=2020-01-02T03:04:05Z', 'ids=[8,9]'].flatMap((each) => ['--param', each]);
    expect(await json(jpql, ...values)).toEqual([1, 2]);
    expect(await json('--jdoql', 'Book', 'price < :most', '--param', 'most=5')).toMatchObject([{ id: 1 }]);
  });

  test('a statement that writes needs --write, and --explain runs nothing', async () => {
    expect(await run('query', 'delete from Book b')).toMatchObject({
      code: 2,
      stderr: expect.stringContaining('--write'),
    });
    expect((await run('query', 'delete from Book b', '--explain')).stdout).toMatch(/^DELETE FROM[^]+\n\n\S/);
    expect(await db.count('book')).toBe(2);
    expect((await run('query', 'delete from Book b where b.id = 1', '--write')).stdout).toBe('1 entity changed.\n');
    expect(await db.count('book')).toBe(1);
  });

  test('a mistake in the query is told without a stack trace', async () => {
    const { code, stdout, stderr } = await run('query', 'select b.titel from Book b');
    expect([code, stdout]).toEqual([2, '']);
    expect(stderr).toMatch(/^error: .*titel.*title/);
    expect(stderr).not.toMatch(/^\s+at /m);
  });
});

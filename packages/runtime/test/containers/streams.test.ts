import { randomBytes } from 'node:crypto';
import { Readable } from 'node:stream';
import { buffer, text } from 'node:stream/consumers';
import { Basic, Column, Embeddable, Embedded, Entity, Id, Lob, Version } from 'perdure';
import { make, onEachDatabase, statementsOf } from '../support/databases';
import { change, reload, store } from './support';

@Entity()
class Film {
  @Id({ type: 'int' }) id = 1;
  @Version() version!: number;
  @Column({ type: 'string' }) title = 'Untitled';
  @Column({ type: 'stream', nullable: true }) reel: Readable | null = null;
}

const CHUNK = 30 * 1024;
const film = (...pieces: (string | Buffer)[]) => make(Film, { reel: Readable.from(pieces) });

onEachDatabase((db) => {
  it.each([0, 1, CHUNK, CHUNK + 1, 3 * CHUNK - 1])('stores %i bytes in chunks, and gives them back', async (length) => {
    const emf = await db.open([Film]);
    const bytes = randomBytes(length);
    await store(emf, film(bytes.subarray(0, 1000), bytes.subarray(1000)));
    expect(await db.columnsOf('film_reel_chunks')).toEqual(['content', 'data', 'last', 'position']);
    const stored = await db.column('SELECT data FROM film JOIN film_reel_chunks ON content = reel ORDER BY position');
    expect([stored.length, Buffer.concat(stored).equals(bytes)]).toEqual([Math.ceil(length / CHUNK) || 1, true]);
    expect((await buffer((await reload(emf, Film)).reel!)).equals(bytes)).toBe(true);
  });

  it('deletes chunks with a bulk delete, and leaves those of a row that SQL deletes to one statement', async () => {
    const emf = await db.open([Film]);
    await emf.transaction((em) => [1, 2, 3].map((id) => em.persist(Object.assign(film(`reel ${id}`), { id }))));
    await emf.transaction((em) => em.createQuery('delete from Film f where f.id = 1').executeUpdate());
    expect(await db.count('film_reel_chunks')).toBe(2);
    await db.run(
      'DELETE FROM film WHERE id = 2',
      'DELETE FROM film_reel_chunks WHERE NOT EXISTS (SELECT 1 FROM film WHERE reel = content)',
    );
    expect((await db.column('SELECT data FROM film_reel_chunks')).map(String)).toEqual(['reel 3']);
  });

  it('reads only as far as its consumer does, and writes nothing for a stream that was read', async () => {
    const emf = await db.open([Film]);
    await store(emf, film(Buffer.alloc(10 * CHUNK)));
    const statements = await statementsOf(emf, () =>
      change(emf, Film, [], async ({ reel }) => {
        for await (const chunk of reel!) return expect(chunk.length).toBeLessThanOrEqual(2 * CHUNK);
      }),
    );
    expect(statements.length).toBeLessThan(5);
    expect(statements.filter((sql) => !sql.startsWith('SELECT'))).toEqual([]);
  });

  it('gives a fresh stream each time that one is opened, also after the manager has closed', async () => {
    const emf = await db.open([Film]);
    const later = await emf.transaction(async (em) => {
      const entity = em.persist(film('reel'));
      expect(await text((await em.openStream(entity, 'reel'))!)).toBe('reel');
      expect(await text(entity.reel!)).toBe('reel');
      return em.openStream(entity, 'reel');
    });
    expect(await text(later!)).toBe('reel');
  });

  it('takes text, split anywhere, from any asynchronous source', async () => {
    const emf = await db.open([Film]);
    await store(emf, film('a\ud83c', '\udfac', Buffer.from('b')));
    expect(await text((await reload(emf, Film)).reel!)).toBe('a🎬b');
    await change(emf, Film, [], (entity) => (entity.reel = new Blob(['web']).stream() as never));
    expect(await text((await reload(emf, Film)).reel!)).toBe('web');
  });

  it('replaces, copies, clears and removes content without leaving chunks behind', async () => {
    const emf = await db.open([Film]);
    await store(emf, film('first'));
    await change(emf, Film, [], (entity, em) => {
      em.persist(make(Film, { id: 2, reel: entity.reel }));
      entity.reel = Readable.from(['second']);
    });
    const contents = 'SELECT id, version, data FROM film_reel_chunks LEFT JOIN film ON content = reel ORDER BY id';
    expect((await db.rows(contents)).join(' ')).toBe('1,2,second 2,1,first');
    await change(emf, Film, [], (entity, em) => [(entity.reel = null), em.remove(em.getReference(Film, 2))]);
    expect([await db.count('film_reel_chunks'), (await reload(emf, Film)).reel]).toEqual([0, null]);
  });

  it('keeps the content through a merge of a detached entity or its JSON, and takes a new one', async () => {
    const emf = await db.open([Film]);
    await store(emf, film('first'), make(Film, { id: 2 }));
    const detached = await emf.transaction(async (em) => (await em.find(Film, 1))!);
    await emf.transaction((em) => em.merge(Film, JSON.parse(JSON.stringify(detached))));
    await emf.transaction((em) => em.merge(Object.assign(detached, { title: 'Named' })));
    await emf.transaction((em) => em.merge(Film, { id: 2, reel: detached.reel }));
    await emf.transaction((em) => em.merge(Film, { id: 1, reel: Readable.from(['second']) }));
    const contents = 'SELECT id, data FROM film_reel_chunks LEFT JOIN film ON content = reel ORDER BY id';
    expect((await db.rows(contents)).join(' ')).toBe('1,second 2,first');
  });

  it('keeps the old content when the source fails halfway', async () => {
    const emf = await db.open([Film]);
    await store(emf, film('old'));
    async function* failing() {
      yield Buffer.alloc(2 * CHUNK);
      throw new Error('unplugged');
    }
    const em = emf.createEntityManager();
    const entity = (await em.find(Film, 1))!;
    await expect(em.transaction(() => (entity.reel = Readable.from(failing())))).rejects.toThrow('unplugged');
    expect([await text(entity.reel!), await db.count('film_reel_chunks')]).toEqual(['old', 1]);
  });

  it('fails a reader whose content is replaced, and never mixes two contents', async () => {
    const emf = await db.open([Film]);
    await store(emf, film(Buffer.alloc(10 * CHUNK)));
    const chunks = (await reload(emf, Film)).reel![Symbol.asyncIterator]();
    await chunks.next();
    await change(emf, Film, [], (entity) => (entity.reel = Readable.from([Buffer.alloc(10 * CHUNK, 1)])));
    await expect(buffer(chunks)).rejects.toThrow(/Film\.reel was replaced or deleted/);
  });

  it('refuses a source that would give only part of its content', async () => {
    const emf = await db.open([Film]);
    async function* once() {
      yield 'content';
    }
    const begun = Readable.from(['a', 'b']);
    await begun[Symbol.asyncIterator]().next();
    await expect(store(emf, make(Film, { reel: begun }))).rejects.toThrow(/Film\.reel: .*read from/);
    for (const reel of [Readable.from(once()), once() as never]) {
      const twice = store(emf, make(Film, { reel }), make(Film, { id: 2, reel }));
      await expect(twice).rejects.toThrow(/Film\.reel: .*read from/);
    }
    await expect(store(emf, make(Film, { reel: Readable.from([{}]) }))).rejects.toThrow(/Film\.reel: .*bytes or text/);
    expect(await db.count('film')).toBe(0);
  });

  it('stores a @Lob of text or bytes in its own column, and loads it lazily if asked', async () => {
    @Entity()
    class Script {
      @Id({ type: 'int' }) id = 1;
      @Lob() lines = 'é\n'.repeat(500_000);
      @Lob() @Basic({ type: 'binary', fetch: 'LAZY' }) scan = randomBytes(1_000_000);
    }
    const emf = await db.open([Script]);
    const script = new Script();
    await store(emf, script);
    expect(Object.keys(await reload(emf, Script))).toEqual(['id', 'lines']);
    expect(await change(emf, Script, ['scan'], () => undefined)).toEqual([]);
    await change(emf, Script, ['scan'], ({ scan }) => scan[9]++);
    script.scan[9]++;
    const { lines, scan } = await reload(emf, Script, 'scan');
    expect([lines === script.lines, scan.equals(script.scan)]).toEqual([true, true]);
  });

  it('refuses at start-up the large values that cannot work', async () => {
    @Embeddable()
    class Can {
      @Column({ type: 'stream' }) reel!: Readable;
    }
    @Entity({ name: 'WrongDataChunks' })
    class Rival {
      @Id({ type: 'int' }) id!: number;
    }
    @Entity()
    class Wrong {
      @Id({ type: 'int' }) id!: number;
      @Embedded(() => Can) can!: Can;
      @Column({ type: 'stream' }) data!: Readable;
      @Lob() @Column({ type: 'int' }) number!: number;
    }
    const message = await db.refusal([Wrong, Rival]);
    expect(message).toMatch(/Wrong\.can\.reel: .*on the entity itself/);
    expect(message).toMatch(/Wrong\.data: .*"wrong_data_chunks"/);
    expect(message).toMatch(/Wrong\.number: .*@Lob/);
  });
});

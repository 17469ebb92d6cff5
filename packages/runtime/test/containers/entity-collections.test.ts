import {
  Column,
  Entity,
  EntityNotFoundError,
  GeneratedValue,
  Id,
  Inheritance,
  JoinColumn,
  JoinTable,
  ManyToMany,
  ManyToOne,
  OneToMany,
  OrderBy,
  OrderColumn,
  SecondaryTable,
  Table,
} from 'perdure';
import type { OrphanedKey } from 'perdure/spi';
import { make, onEachDatabase, writesOf } from '../support/databases';
import { change, range, reload, store } from './support';

@Entity()
@Table({ uniqueConstraints: [{ columnNames: ['album_id', 'tracks_order'] }] })
class Song {
  @Id({ type: 'string' }) title!: string;
  @ManyToOne(() => Album, { optional: true }) album: Album | null = null;
  @ManyToMany(() => Playlist, { mappedBy: 'songs' }) playlists!: Playlist[];
}

@Entity()
class Album {
  @Id({ type: 'int' }) id = 1;
  @OneToMany(() => Song, { mappedBy: 'album', cascade: 'PERSIST' }) @OrderColumn() tracks: Song[] = [];
}

@Entity()
class Playlist {
  @Id({ type: 'int' }) id = 1;
  @ManyToMany(() => Song, { cascade: 'PERSIST' })
  @JoinTable({ inverseForeignKey: { enabled: false } })
  @OrderColumn()
  songs: Song[] = [];
  @ManyToMany(() => Song, { cascade: 'PERSIST' }) @OrderBy('title DESC') banned: Song[] = [];
  @OneToMany(() => Song, { cascade: 'PERSIST' }) @JoinColumn({ name: 'premiere_id' }) premieres: Song[] = [];
}

const MODEL = [Song, Album, Playlist];
const songs = (titles: string) => [...titles].map((title) => make(Song, { title }));
const titles = (list: Song[]) => list.map(({ title }) => title).join('');

onEachDatabase((db) => {
  const joined = async (sql: string) => (await db.rows(sql)).join(' ');

  it('keeps the order and the repeats of a join table with positions', async () => {
    const emf = await db.open(MODEL);
    const [a, b, c] = songs('abc');
    await store(emf, make(Playlist, { songs: [b, a, b, c], banned: [a, c, b] }));
    const writes = await change(emf, Playlist, ['songs', 'banned'], (playlist) => {
      expect([titles(playlist.songs), titles(playlist.banned)]).toEqual(['babc', 'cba']);
      playlist.songs.splice(1, 1);
    });
    expect(writes).toEqual(['DELETE playlist_songs', 'UPDATE playlist_songs']);
    expect(await joined('SELECT songs_order, song_title FROM playlist_songs ORDER BY 1')).toBe('0,b 1,b 2,c');
  });

  it('closes up a list when one of its elements is removed', async () => {
    const emf = await db.open(MODEL);
    await store(emf, make(Playlist, { songs: songs('abc') }));
    await change(emf, Playlist, ['songs'], (playlist, em) => em.remove(playlist.songs[0]));
    expect(await joined('SELECT songs_order, song_title FROM playlist_songs ORDER BY 1')).toBe('0,b 1,c');
  });

  it('refuses an entity twice where only one row can hold it', async () => {
    const emf = await db.open(MODEL);
    const [a] = songs('a');
    await expect(store(emf, make(Playlist, { banned: [a, a] }))).rejects.toThrow(
      /Playlist\.banned.*twice.*@OrderColumn/,
    );
    await expect(store(emf, make(Album, { tracks: [a, a] }))).rejects.toThrow(/Album\.tracks.*two places/);
  });

  it("keeps a mappedBy list's positions in its elements' rows, even where they are unique", async () => {
    const emf = await db.open(MODEL);
    await store(emf, make(Album, { tracks: songs('abc') }));
    await change(emf, Album, ['tracks'], ({ tracks }) => tracks.reverse());
    await change(emf, Album, [], (album, em) => em.persist(make(Song, { title: 'd', album })));
    await change(emf, Album, ['tracks'], ({ tracks }) => tracks.splice(1, 1));
    expect(await joined('SELECT title, album_id, tracks_order FROM song ORDER BY 1')).toBe('a,1,1 b,, c,1,0 d,1,2');
    expect(titles((await reload(emf, Album, 'tracks')).tracks)).toBe('cad');
  });

  it("writes a one-sided key with a new element's INSERT, and moves and clears it in batches", async () => {
    const emf = await db.open(MODEL);
    const lists = [make(Playlist, { premieres: songs('abcd') }), make(Playlist, { id: 2 })];
    expect(await writesOf(emf, () => store(emf, ...lists))).toHaveLength(2);
    const writes = await change(emf, Playlist, ['premieres'], async ({ premieres }, em) => {
      (await em.find(Playlist, 2))!.premieres = premieres.splice(0, 2);
    });
    expect(writes).toEqual(['UPDATE song']);
    await change(emf, Playlist, ['premieres'], ({ premieres }) => premieres.pop());
    expect(await joined('SELECT title, premiere_id FROM song ORDER BY 1')).toBe('a,2 b,2 c,1 d,');
    await emf.transaction((em) => em.remove(em.getReference(Playlist, 2)));
    expect(await joined('SELECT title, premiere_id FROM song ORDER BY 1')).toBe('a, b, c,1 d,');
  });

  it('serves a required one-sided key under generated ids, through removal and replacement', async () => {
    @Entity()
    class Line {
      @Id() @GeneratedValue() id!: number;
      @Column({ type: 'int' }) amount!: number;
    }
    @Entity()
    class Bill {
      @Id() @GeneratedValue() id!: number;
      @Column({ type: 'string', unique: true }) code = 'A';
      @OneToMany(() => Line, { cascade: 'ALL', orphanRemoval: true })
      @JoinColumn({ nullable: false })
      @OrderColumn()
      lines = range(3).map((amount) => make(Line, { amount }));
    }
    const emf = await db.open([Bill, Line]);
    await store(emf, new Bill());
    await change(emf, Bill, ['lines'], ({ lines }) => lines.shift());
    expect(await joined('SELECT bill_id, lines_order, amount FROM line ORDER BY 2')).toBe('1,0,1 1,1,2');
    await change(emf, Bill, [], (bill, em) => [em.remove(bill), em.persist(new Bill())]);
    expect(await joined('SELECT bill_id, amount FROM line ORDER BY 2')).toBe('2,0 2,1 2,2');
  });

  it('gives an element its row in a secondary table that has the one-sided key', async () => {
    @Entity()
    @SecondaryTable({ name: 'loan' })
    class Tool {
      @Id({ type: 'int' }) id = 7;
    }
    @Entity()
    class Worker {
      @Id({ type: 'int' }) id = 1;
      @OneToMany(() => Tool) @JoinColumn({ table: 'loan' }) tools: Tool[] = [];
    }
    const emf = await db.open([Tool, Worker]);
    await store(emf, new Tool(), new Worker());
    await change(emf, Worker, ['tools'], ({ tools }, em) => tools.push(em.getReference(Tool, 7)));
    expect(await joined('SELECT id, worker_id FROM loan')).toBe('7,1');
    expect((await reload(emf, Worker, 'tools')).tools).toEqual([{ id: 7 }]);
  });

  it.each(['JOIN', 'PARALLEL'])('reports a join row without an element, and reuses its position (%s)', async (mode) => {
    const met: unknown[] = [];
    const OrphanedKeyAction = { orphan: ({ field, id }: OrphanedKey) => void met.push([field.name, id]) };
    const emf = await db.open(MODEL, { EagerFetchMode: mode, OrphanedKeyAction });
    await store(emf, make(Playlist, { songs: songs('ab') }));
    await db.run("DELETE FROM song WHERE title = 'b'");
    const strict = await db.open(MODEL, { EagerFetchMode: mode, OrphanedKeyAction: 'exception' });
    await expect(reload(strict, Playlist, 'songs')).rejects.toThrow(EntityNotFoundError);
    await change(emf, Playlist, ['songs'], (playlist) => playlist.songs.push(...songs('c')));
    expect(met).toEqual([['songs', 'b']]);
    expect(await joined('SELECT songs_order, song_title FROM playlist_songs ORDER BY 1')).toBe('0,a 1,c');
  });

  it('refuses at start-up the collections that cannot work', async () => {
    @Entity()
    @Inheritance({ strategy: 'TABLE_PER_CLASS' })
    class Shape {
      @Id({ type: 'int' }) id!: number;
      @ManyToMany(() => Shape) touching!: Shape[];
      @ManyToMany(() => Shape, { mappedBy: 'touching' }) @OrderColumn() touched!: Shape[];
      @OneToMany(() => Shape) @JoinColumn() parts!: Shape[];
    }
    @Entity()
    class Circle extends Shape {}
    const message = await db.refusal([Shape, Circle]);
    expect(message).toMatch(/Shape\.touched: .*cannot store keys or positions/);
    expect(message).toMatch(/Shape\.parts: .*Use a join table/);
  });
});

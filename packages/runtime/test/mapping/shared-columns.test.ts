import {
  Column,
  type ColumnOptions,
  defineEntity,
  Entity,
  GeneratedValue,
  Id,
  JoinColumn,
  JoinColumns,
  ManyToOne,
  OneToMany,
} from 'perdure';
import { make, onEachDatabase, writesOf } from '../support/databases';
import { expectLifeCycle, INT, OPTIONAL, save, STRING } from './life-cycle';

const READ_ONLY = { insertable: false, updatable: false };
const within = (name: string) =>
  JoinColumns([
    { name: 'tenant', referencedColumnName: 'tenant' },
    { name, referencedColumnName: 'no' },
  ]);

@Entity()
class Clerk {
  @Id(STRING) tenant = 'a';
  @Id(INT) no!: number;
}

@Entity()
class Ticket {
  @Id(STRING) tenant = 'a';
  @Id(INT) no!: number;
  @ManyToOne(() => Clerk, OPTIONAL) @within('opener') opener: Clerk | null = null;
  @ManyToOne(() => Clerk, OPTIONAL) @within('closer') closer: Clerk | null = null;
}

@Entity()
class Visit {
  @Id(INT) id = 1;
  @Column(STRING) tenant = 'a';
  @ManyToOne(() => Clerk, OPTIONAL) @within('host_no') host: Clerk | null = null;
  @Column({ ...INT, nullable: true, ...READ_ONLY }) hostNo!: number | null;
}

const about = (kind: string) => JoinColumns([{ name: 'subject' }, { name: 'kind', referencedColumnName: `'${kind}'` }]);

@Entity()
class Post {
  @Id(INT) id!: number;
  @OneToMany(() => Comment, { mappedBy: 'post' }) comments!: Comment[];
}

@Entity()
class Video {
  @Id(INT) id!: number;
}

@Entity()
class Comment {
  @Id() @GeneratedValue() id!: number;
  @ManyToOne(() => Post, OPTIONAL) @about('post') post: Post | null = null;
  @ManyToOne(() => Video, OPTIONAL) @about('video') video: Video | null = null;
}

@Entity()
class Draft {
  @Id(INT) id = 1;
  @Column({ ...INT, nullable: true }) postId: number | null = null;
  @ManyToOne(() => Post, { optional: true }) @JoinColumn(READ_ONLY) post!: Post | null;
  @Column({ ...STRING, updatable: false }) author = 'Ann';
  @Column({ ...STRING, insertable: false, nullable: true }) editor: string | null = 'early';
}

const TICKETS = [Clerk, Ticket, Visit];
const COMMENTS = [Post, Video, Comment, Draft];

onEachDatabase((db) => {
  it('takes relations that share a column with the id and each other through the life cycle', () =>
    expectLifeCycle(db, {
      entities: TICKETS,
      type: Ticket,
      fetch: ['opener', 'closer'],
      create: (no) => make(Ticket, { no, opener: make(Clerk, { no: no * 10 }) }),
      edit(ticket, round, n) {
        const clerk = make(Clerk, { no: n * 10 + round });
        [ticket.opener, ticket.closer] = round % 2 ? [null, clerk] : [clerk, ticket.closer];
      },
    }));

  it('takes two relations that a constant tells apart through the life cycle', () =>
    expectLifeCycle(db, {
      entities: COMMENTS,
      type: Comment,
      fetch: ['post', 'video'],
      create: (n) =>
        make(Comment, n % 2 ? { post: make(Post, { id: n * 10 }) } : { video: make(Video, { id: n * 10 }) }),
      edit(comment, round, n) {
        const id = n * 10 + round;
        [comment.post, comment.video] = comment.post
          ? [null, n % 3 ? make(Video, { id }) : null]
          : [make(Post, { id }), null];
      },
    }));

  it('keeps rows with another constant out of the inverse side', async () => {
    const emf = await db.open(COMMENTS);
    await save(emf, make(Comment, { post: make(Post, { id: 1 }) }), make(Comment, { video: make(Video, { id: 1 }) }));
    expect(await db.rows('SELECT kind, subject FROM comment ORDER BY kind')).toEqual([
      ['post', 1],
      ['video', 1],
    ]);
    expect((await emf.transaction((em) => em.find(Post, 1, { fetch: ['comments'] })))!.comments).toHaveLength(1);
  });

  it('refuses fields that disagree on a column, on insert and on update', async () => {
    const emf = await db.open(TICKETS);
    const stranger = () => make(Clerk, { tenant: 'b', no: 1 });
    await expect(save(emf, make(Ticket, { no: 1, opener: stranger() }))).rejects.toThrow(/Ticket.opener.*disagree/);
    await save(emf, make(Ticket, { no: 1 }), new Visit());
    const em = emf.createEntityManager();
    (await em.find(Ticket, { tenant: 'a', no: 1 }))!.closer = stranger();
    await expect(em.flush()).rejects.toThrow(/Ticket.closer.*disagree/);
  });

  it('keeps a read-only field in step with its relation, and spares a shared column when that is cleared', async () => {
    const em = (await db.open(TICKETS)).createEntityManager();
    const visit = em.persist(make(Visit, { host: make(Clerk, { no: 4 }) }));
    await em.flush();
    expect(visit.hostNo).toBe(4);
    visit.host = null;
    await em.flush();
    expect([visit.tenant, visit.hostNo]).toEqual(['a', null]);
    expect(await db.rows('SELECT tenant, host_no FROM visit')).toEqual([['a', null]]);
  });

  it('keeps a read-only relation in step with the field that writes its column', async () => {
    const em = (await db.open(COMMENTS)).createEntityManager();
    const draft = em.persist(make(Draft, { postId: 1 }));
    const posts = [1, 2].map((id) => em.persist(make(Post, { id })));
    await em.flush();
    expect(draft.post).toBe(posts[0]);
    draft.postId = 2;
    await em.flush();
    expect(draft.post).toBe(posts[1]);
  });

  it('leaves a column out of inserts or updates as it says', async () => {
    const emf = await db.open(COMMENTS);
    const em = emf.createEntityManager();
    const draft = em.persist(new Draft());
    await em.flush();
    expect(draft.editor).toBeNull();
    draft.author = 'Bo';
    expect(await writesOf(emf, () => em.flush())).toEqual([]);
    draft.editor = 'Cy';
    await em.flush();
    expect(await db.rows('SELECT author, editor FROM draft')).toEqual([['Ann', 'Cy']]);
  });

  it('refuses two plain writers, and types or sizes that differ', async () => {
    const refusal = (a: ColumnOptions, b: ColumnOptions) =>
      db.refusal([defineEntity(class Twice {}, { fields: { id: Id(INT), a, b: { name: 'a', ...b } } })]);
    expect(await refusal(STRING, STRING)).toMatch(/also written for Twice.a/);
    expect(await refusal(STRING, { ...INT, ...READ_ONLY })).toMatch(/as 'string' where this is 'int'/);

    const Root = defineEntity(class Root {}, { fields: { id: Id(INT) } });
    const priced = (name: string, scale: number) =>
      defineEntity(class extends Root {}, { name, fields: { price: { type: 'decimal', precision: 9, scale } } });
    expect(await db.refusal([priced('Coarse', 0), priced('Fine', 2)])).toMatch(/Fine.price.*another size/);
  });
});

import {
  Column,
  defineEntity,
  Entity,
  Extension,
  GeneratedValue,
  Id,
  ManyToMany,
  ManyToOne,
  MappedSuperclass,
  MetadataError,
  OneToMany,
  OrderBy,
  PrePersist,
  Table,
  Version,
} from 'perdure';
import { Author, Book, BOOKSHOP } from '../support/bookshop';
import { make, onEachDatabase } from '../support/databases';
import { failureOf } from '../support/tasks';

onEachDatabase((db) => {
  it('describes classes and fields through the metamodel', async () => {
    const emf = await db.open(BOOKSHOP);
    const model = emf.createEntityManager().getMetamodel();
    const author = model.entity(Author);
    expect([model === emf.getMetamodel(), model.entity('Author') === author, model.findEntity('Nobody')]).toEqual([
      true,
      true,
      undefined,
    ]);
    expect(author.fields.map(({ name, value, relation }) => [name, relation ?? value.type.name])).toEqual([
      ['id', 'long'],
      ['name', 'string'],
      ['born', 'timestamp'],
      ['version', 'int'],
      ['books', 'one-to-many'],
    ]);
    expect([author.idFields[0].name, author.versionField!.name, author.getField('born').nullable]).toEqual([
      'id',
      'version',
      true,
    ]);
    expect(author.getField('books').mappedBy).toBe(model.entity(Book).getField('author'));
    expect(() => model.entity('Autor')).toThrow(/Author/);
  });

  it('gives each heir of a mapped superclass its fields, and keeps extension keys', async () => {
    @MappedSuperclass()
    class Owned {
      @Id() @GeneratedValue() id!: number;
      @Version() version!: number;
      @ManyToOne(() => Author, { optional: true }) @Extension('audited') owner: Author | null = null;
    }
    class Undecorated extends Owned {
      scratch = 1;
    }
    @Entity()
    @Extension('team', { name: 'sales' })
    class Pen extends Undecorated {}
    @Entity()
    class Ink extends Owned {
      @Column({ type: 'string' }) colour = 'blue';
    }
    const emf = await db.open([...BOOKSHOP, Pen, Ink]);
    await emf.transaction((em) => [
      em.persist(new Pen()),
      em.persist(make(Ink, { owner: em.persist(make(Author, { name: 'a' })) })),
    ]);
    expect([await db.rows('SELECT * FROM pen'), await db.rows('SELECT id, owner_id, colour FROM ink')]).toEqual([
      [[1, 1, null]],
      [[1, 1, 'blue']],
    ]);
    const pen = emf.getMetamodel().entity(Pen);
    expect([pen.extensions.get('team'), pen.getField('owner').extensions.get('audited')]).toEqual([
      { name: 'sales' },
      true,
    ]);
    expect(emf.getMetamodel().findEntity(Owned)).toBeUndefined();
  });

  it('maps classes without decorators', async () => {
    class Base {
      id!: number;
    }
    class Topic extends Base {
      related: Topic[] = [];
      constructor(public label: string) {
        super();
      }
      shout() {
        this.label = this.label.toUpperCase();
      }
    }
    defineEntity(Base, { annotations: [MappedSuperclass()], fields: { id: [Id(), GeneratedValue()] } });
    defineEntity(Topic, {
      table: 'topics',
      fields: {
        label: { type: 'string', name: 'text' },
        related: [ManyToMany(() => Topic, { cascade: 'ALL' }), OrderBy('label')],
        shout: PrePersist(),
      },
    });
    const emf = await db.open([Topic]);
    await emf.transaction((em) => em.persist(new Topic('a')).related.push(new Topic('c'), new Topic('b')));
    const topic = await emf.transaction((em) => em.find(Topic, 1, { fetch: ['related'] }));
    expect(topic!.related.map(({ label }) => label)).toEqual(['B', 'C']);
    expect(await db.column('SELECT text FROM topics ORDER BY id')).toEqual(['A', 'C', 'B']);

    expect(() => defineEntity(Topic, { fields: {} })).toThrow(/mapped already/);
    expect(() => defineEntity(class Other {}, { feilds: {} } as any)).toThrow(/"feilds".*fields/);
    expect(() => defineEntity(class Other {}, { fields: null as any })).toThrow(MetadataError);
    expect(() => defineEntity(class Other {}, { fields: { id: 'int' as any } })).toThrow(/id.*\{ type: 'int' \}/);
    expect(() => defineEntity(class Other {}, { fields: { id: Id as any } })).toThrow(/brackets: @Id\(\)/);
  });

  it('reports all mistakes together, each with its place, and builds nothing', async () => {
    class Unlisted {}
    class Unmarked {}
    @Entity()
    class Nameless {
      @Column({ type: 'string' }) name!: string;
    }
    @Entity()
    class Muddle {
      @Column({ type: 'int' }) static total = 0;
      @Id({ type: 'int' }) id!: number;
      @Column() untyped!: string;
      @Column({ type: 'strnig' }) misspelt!: string;
      @Column({ type: 'int', nulable: true } as object) option!: number;
      @Column({ type: 'int', name: 'id' }) twice!: number;
      @Column({ type: 'int' }) accessor hidden = 0;
      @ManyToOne(() => Unlisted) stranger!: Unlisted;
      @ManyToOne(undefined as any) circular!: Book;
      @ManyToOne(() => Book, { cascade: ['SAVE' as any] }) cascading!: Book;
      @OneToMany(() => Book, { mappedBy: 'autor' }) books!: Book[];
      @ManyToMany(() => Book) @OrderBy('titel') sorted!: Book[];
    }
    const minified = defineEntity(class e {}, { fields: { id: Id({ type: 'int' }) } });
    const tabled = defineEntity(class t {}, {
      annotations: [Table({ name: 'fine' })],
      fields: { id: Id({ type: 'int' }) },
    });
    const error: MetadataError = await failureOf(db.open([...BOOKSHOP, Unmarked, Nameless, Muddle, minified, tabled]));
    const reported = error.problems.map(
      ({ entity, field, message }) => `${entity}${field ? `.${field}` : ''}: ${message}`,
    );
    const expected = [
      /^Unmarked: .*@Entity/,
      /^Nameless: .*@Id/,
      /^Muddle: total.*static/,
      /^Muddle\.untyped: .*type: '/,
      /^Muddle\.misspelt: .*strnig.*string/,
      /^Muddle\.option: .*nulable.*nullable/,
      /^Muddle\.twice: .*id/,
      /^Muddle\.hidden: .*construct: true/,
      /^Muddle\.stranger: .*Unlisted/,
      /^Muddle\.circular: .*\(\) => /,
      /^Muddle\.cascading: .*SAVE/,
      /^Muddle\.books: .*autor.*author/,
      /^Muddle\.sorted: .*titel.*title/,
      /^e: .*minified.*name/,
    ];
    expect(expected.filter((pattern) => !reported.some((line) => pattern.test(line)))).toEqual([]);
    expect(reported.filter((line) => !expected.some((pattern) => pattern.test(line)))).toEqual([]);
    expect(await db.tables()).toEqual([]);
  });

  it('refuses a decorator that was written without its brackets', () => {
    expect(() => {
      class Bare {
        @(Id as any) id!: number;
      }
      return Bare;
    }).toThrow(/@Id\(\)/);
  });
});

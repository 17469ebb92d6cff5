import {
  Column,
  ElementCollection,
  Embeddable,
  Embedded,
  Entity,
  type EntityManager,
  type EntityManagerFactory,
  Id,
  ManyToMany,
  ManyToOne,
  MapKeyColumn,
  OneToMany,
  OrderColumn,
  Version,
} from 'perdure';
import { make, type TestDatabase } from '../support/databases';

export enum Frequency {
  Weekly = 'weekly',
  Monthly = 'monthly',
}

@Embeddable()
export class Address {
  @Column({ type: 'string', nullable: true }) city: string | null = null;
  @Column({ type: 'string', nullable: true }) zip: string | null = null;
}

@Entity()
export class Publisher {
  @Id() @Column({ type: 'int' }) id!: number;
  @Column({ type: 'string' }) name!: string;
  @Column({ type: 'double' }) revenue!: number;
  @Embedded(() => Address) address = new Address();
  @OneToMany(() => Magazine, { mappedBy: 'publisher' }) magazines: Magazine[] = [];
}

@Entity()
export class Magazine {
  @Id() @Column({ type: 'int' }) id!: number;
  @Column({ type: 'string' }) name!: string;
  @Column({ type: 'decimal', precision: 10, scale: 2 }) price!: string;
  @Column({ type: 'int', nullable: true }) issue: number | null = null;
  @Column({ type: 'boolean' }) glossy!: boolean;
  @Column({ type: 'enum', enum: Frequency }) frequency!: Frequency;
  @Column({ type: 'date', nullable: true }) founded: string | null = null;
  @Column({ type: 'timestamp', nullable: true }) printed: Date | null = null;
  @Column({ type: 'json', nullable: true }) extra: { colour?: string; size?: { width: number } } | null = null;
  @Version() version!: number;
  @ManyToOne(() => Publisher, { optional: true }) publisher: Publisher | null = null;
  @OneToMany(() => Article, { mappedBy: 'magazine' }) articles: Article[] = [];
  @ManyToMany(() => Topic, { collection: 'set' }) topics = new Set<Topic>();
  @ElementCollection({ type: 'string' }) @OrderColumn() editors: string[] = [];
  @ElementCollection({ type: 'int', collection: 'map' }) @MapKeyColumn({ type: 'string' }) sales = new Map<
    string,
    number
  >();
}

@Entity()
export class Article {
  @Id() @Column({ type: 'int' }) id!: number;
  @Column({ type: 'string' }) title!: string;
  @Column({ type: 'int' }) words!: number;
  @ManyToOne(() => Magazine) magazine!: Magazine;
}

@Entity()
export class Topic {
  @Id() @Column({ type: 'string' }) id!: string;
}

export const NEWSSTAND = [Publisher, Magazine, Article, Topic];

/** Three publishers, one with no magazines; five magazines, one with no publisher; five articles. */
export async function openNewsstand(db: TestDatabase): Promise<{ emf: EntityManagerFactory; em: EntityManager }> {
  const emf = await db.open(NEWSSTAND);
  const { Weekly, Monthly } = Frequency;
  const adventure = make(Publisher, {
    id: 1,
    name: 'Adventure',
    revenue: 2_000_000,
    address: make(Address, { city: 'Oslo', zip: '0150' }),
  });
  const nast = make(Publisher, { id: 2, name: 'Nast', revenue: 500.5, address: make(Address, { city: 'Paris' }) });
  const idle = make(Publisher, { id: 3, name: 'Idle', revenue: 0 });
  const [code, style] = ['code', 'style'].map((id) => make(Topic, { id }));
  const magazines = [
    make(Magazine, {
      id: 1,
      name: 'Vogue',
      price: '9.50',
      issue: 1200,
      glossy: true,
      frequency: Monthly,
      founded: '1892-12-17',
      printed: new Date('2024-03-05T10:20:30Z'),
      extra: { colour: 'red', size: { width: 21 } },
      publisher: nast,
      topics: new Set([style]),
      editors: ['Ann', 'Bo'],
      sales: new Map([
        ['fr', 70],
        ['uk', 30],
      ]),
    }),
    make(Magazine, {
      id: 2,
      name: 'Byte',
      price: '4.25',
      issue: 7,
      glossy: false,
      frequency: Monthly,
      founded: '1975-09-01',
      printed: new Date('2023-12-31T23:59:59.500Z'),
      extra: { colour: 'blue' },
      publisher: adventure,
      topics: new Set([code, style]),
      editors: ['Bo'],
      sales: new Map([['uk', 5]]),
    }),
    make(Magazine, { id: 3, name: '100% Vélo', price: '10.00', glossy: true, frequency: Weekly, publisher: adventure }),
    make(Magazine, { id: 4, name: 'zine_1', price: '4.25', issue: 7, glossy: false, frequency: Weekly }),
    make(Magazine, { id: 5, name: 'VÉLO 1000', price: '100.00', glossy: false, frequency: Weekly, publisher: nast }),
  ];
  const articles = (
    [
      [1, 'Hems', 300],
      [1, 'JDO chic', 100],
      [2, 'JDO basics', 900],
      [2, 'Next Gen chips', 500],
      [3, 'Gears', 200],
    ] as const
  ).map(([magazine, title, words], index) =>
    make(Article, { id: index + 1, title, words, magazine: magazines[magazine - 1] }),
  );
  await emf.transaction((em) => {
    for (const entity of [adventure, nast, idle, code, style, ...magazines, ...articles]) em.persist(entity);
  });
  return { emf, em: emf.createEntityManager() };
}

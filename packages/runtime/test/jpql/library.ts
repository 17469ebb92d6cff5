import {
  Column,
  ElementCollection,
  Embeddable,
  Embedded,
  Entity,
  type EntityManager,
  type EntityManagerFactory,
  Id,
  Inheritance,
  ManyToMany,
  ManyToOne,
  MapKeyColumn,
  OneToMany,
  OrderColumn,
  Version,
} from 'perdure';
import { make, type TestDatabase } from '../support/databases';

export enum Genre {
  Fantasy = 'F',
  Science = 'S',
}

@Embeddable()
export class Address {
  @Column({ type: 'string' }) city!: string;
  @Column({ type: 'string', nullable: true }) street: string | null = null;
}

@Entity()
export class Writer {
  @Id({ type: 'int' }) id!: number;
  @Column({ type: 'string' }) name!: string;
  @Embedded(() => Address, { optional: true }) address: Address | null = null;
  @Column({ type: 'json', nullable: true }) profile: unknown = null;
  @ManyToOne(() => Writer, { optional: true }) mentor: Writer | null = null;
  @OneToMany(() => Work, { mappedBy: 'writer' }) works: Work[] = [];
  @ElementCollection({ type: 'string' }) @OrderColumn() prizes: string[] = [];
  @ElementCollection({ type: 'int' }) @MapKeyColumn({ type: 'string' }) ranks = new Map<string, number>();
  @Version() version!: number;
}

@Entity()
@Inheritance({ strategy: 'JOINED' })
export class Work {
  @Id({ type: 'int' }) id!: number;
  @Column({ type: 'string' }) title!: string;
  @Column({ type: 'decimal', precision: 8, scale: 2 }) price!: string;
  @Column({ enum: Genre }) genre = Genre.Fantasy;
  @ManyToOne(() => Writer, { optional: true }) writer: Writer | null = null;
  @ManyToMany(() => Shelf) shelves: Shelf[] = [];
  @Version() version!: number;
}

@Entity()
export class Novel extends Work {
  @Column({ type: 'int' }) pages!: number;
}

@Entity()
export class Shelf {
  @Id({ type: 'string' }) room!: string;
  @Id({ type: 'int' }) number!: number;
  @Column({ type: 'int' }) width = 1;
}

export const LIBRARY = [Writer, Work, Novel, Shelf];

export async function openLibrary(
  db: TestDatabase,
  properties?: Record<string, unknown>,
): Promise<{ emf: EntityManagerFactory; em: EntityManager }> {
  const emf = await db.open(LIBRARY, properties);
  await emf.transaction((em) => {
    const ursula = make(Writer, {
      id: 1,
      name: 'Ursula',
      address: make(Address, { city: 'Portland' }),
      profile: { home: { floor: 2 } },
    });
    ursula.prizes = ['Hugo', 'Nebula'];
    ursula.ranks.set('fantasy', 1).set('science', 3);
    const ted = make(Writer, {
      id: 2,
      name: 'Ted',
      mentor: ursula,
      address: make(Address, { city: 'Seattle', street: 'Pike' }),
    });
    const [a, b] = [make(Shelf, { room: 'a', number: 1 }), make(Shelf, { room: 'a', number: 2, width: 5 })];
    const works = [
      make(Novel, { id: 1, title: 'Earthsea', price: '0.10', writer: ursula, pages: 200, shelves: [a, b] }),
      make(Novel, {
        id: 2,
        title: 'Lathe',
        price: '0.20',
        writer: ursula,
        pages: 180,
        genre: Genre.Science,
        shelves: [a],
      }),
      make(Work, { id: 3, title: 'Exhalation', price: '9.99', writer: ted, genre: Genre.Science }),
      make(Work, { id: 4, title: 'Beowulf', price: '10.00' }),
    ];
    for (const entity of [ursula, ted, make(Writer, { id: 3, name: 'Nobody' }), a, b, ...works]) em.persist(entity);
  });
  return { emf, em: emf.createEntityManager() };
}

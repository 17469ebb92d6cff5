import { Column, Entity, GeneratedValue, Id, ManyToMany, ManyToOne, OneToMany, Version } from 'perdure';
import { make } from './databases';

@Entity()
export class Author {
  @Id() @GeneratedValue() id!: number;
  @Column({ type: 'string' }) name!: string;
  @Column({ type: 'timestamp', nullable: true }) born: Date | null = null;
  @Version() version!: number;
  @OneToMany(() => Book, { mappedBy: 'author', cascade: ['ALL'], orphanRemoval: true }) books: Book[] = [];
}

@Entity()
export class Book {
  @Id() @GeneratedValue() id!: number;
  @Column({ type: 'string', unique: true }) title!: string;
  @Column({ type: 'decimal', precision: 10, scale: 2 }) price = '10.00';
  @ManyToOne(() => Author) author!: Author;
  @ManyToMany(() => Tag, { collection: 'set', cascade: ['PERSIST'] }) tags = new Set<Tag>();
}

@Entity()
export class Tag {
  @Id() @Column({ type: 'string' }) name!: string;
  @ManyToMany(() => Book, { mappedBy: 'tags' }) books: Book[] = [];
}

export const BOOKSHOP = [Author, Book, Tag];

/** A new author with a book for each title. */
export function authorWith(name: string, ...titles: string[]): Author {
  const author = make(Author, { name });
  author.books = titles.map((title) => make(Book, { title, author }));
  return author;
}

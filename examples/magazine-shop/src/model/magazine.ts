import { Column, Entity, GeneratedValue, Id, ManyToOne, Version } from 'perdure';
import { Publisher } from './publisher';

export class SoldOutError extends Error {}

@Entity()
export class Magazine {
  @Id() @GeneratedValue() id!: number;
  @Column({ type: 'string', unique: true }) title: string;
  @Column({ type: 'decimal', precision: 6, scale: 2 }) price: string;
  @Column({ type: 'int' }) stock: number;
  /** Keeps two buyers from both taking the last copy. */
  @Version() version!: number;
  @ManyToOne(() => Publisher) publisher: Publisher;

  constructor(publisher: Publisher, title: string, price: string, stock: number) {
    this.publisher = publisher;
    this.title = title;
    this.price = price;
    this.stock = stock;
  }

  takeCopy(): void {
    if (this.stock === 0) throw new SoldOutError(`${this.title} is sold out`);
    this.stock--;
  }
}

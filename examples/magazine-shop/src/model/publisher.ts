import { Column, Entity, GeneratedValue, Id, OneToMany, OrderBy } from 'perdure';
import { Magazine } from './magazine';

@Entity()
export class Publisher {
  @Id() @GeneratedValue() id!: number;
  @Column({ type: 'string', unique: true }) name: string;
  @OneToMany(() => Magazine, { mappedBy: 'publisher', cascade: ['ALL'], orphanRemoval: true })
  @OrderBy('title')
  magazines: Magazine[] = [];

  constructor(name: string) {
    this.name = name;
  }

  publish(title: string, price: string, stock: number): void {
    this.magazines.push(new Magazine(this, title, price, stock));
  }
}

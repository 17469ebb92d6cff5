import { Column, Entity, GeneratedValue, Id, ManyToMany } from 'perdure';
import { Magazine } from './magazine';

@Entity()
export class Sale {
  @Id() @GeneratedValue() id!: number;
  @Column({ type: 'timestamp' }) madeAt = new Date();
  @ManyToMany(() => Magazine, { collection: 'set' }) magazines = new Set<Magazine>();
}

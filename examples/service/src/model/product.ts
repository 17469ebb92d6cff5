import { Column, Entity, GeneratedValue, Id, Validate, Version } from 'perdure';
import { z } from 'zod';
import { Refusal } from '../refusal';

@Entity()
export class Product {
  @Id() @GeneratedValue() id!: number;
  @Column({ type: 'string', length: 40, unique: true }) @Validate(z.string().min(1)) sku!: string;
  @Column({ type: 'string', length: 200 }) @Validate(z.string().min(1)) name!: string;
  /** In cents. */
  @Column({ type: 'int' }) @Validate(z.number().min(0)) price!: number;
  @Column({ type: 'int' }) @Validate(z.number().min(0)) stock = 0;
  @Version() version!: number;

  take(quantity: number): void {
    if (quantity > this.stock) throw new Refusal('OUT_OF_STOCK', `${this.name}: only ${this.stock} left.`);
    this.stock -= quantity;
  }
}

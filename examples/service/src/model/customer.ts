import { Column, Entity, GeneratedValue, Id, Validate, Version } from 'perdure';
import { z } from 'zod';
import { Refusal } from '../refusal';

@Entity()
export class Customer {
  @Id() @GeneratedValue() id!: number;
  @Column({ type: 'string', length: 200 }) @Validate(z.string().min(1)) name!: string;
  /** In cents. */
  @Column({ type: 'int' }) @Validate(z.number().min(0)) balance = 0;
  @Version() version!: number;

  pay(amount: number): void {
    if (amount > this.balance)
      throw new Refusal('INSUFFICIENT_FUNDS', `The order costs ${amount}, and the balance is ${this.balance}.`);
    this.balance -= amount;
  }
}

import { Column, CreationTimestamp, Entity, GeneratedValue, Id, ManyToOne, OneToMany, OrderBy, Table } from 'perdure';
import { Customer } from './customer';
import { Product } from './product';

@Entity()
@Table({ name: 'orders' })
export class Order {
  @Id() @GeneratedValue() id!: number;
  @ManyToOne(() => Customer) customer: Customer;
  @OneToMany(() => OrderLine, { mappedBy: 'order', cascade: ['ALL'] }) @OrderBy('id') lines: OrderLine[] = [];
  /** In cents. */
  @Column({ type: 'int' }) total = 0;
  @CreationTimestamp() placedAt!: Date;

  constructor(customer: Customer) {
    this.customer = customer;
  }

  add(product: Product, quantity: number): void {
    this.lines.push(Object.assign(new OrderLine(), { order: this, product, quantity, price: product.price }));
    this.total += product.price * quantity;
  }
}

@Entity()
export class OrderLine {
  @Id() @GeneratedValue() id!: number;
  @ManyToOne(() => Order) order!: Order;
  @ManyToOne(() => Product) product!: Product;
  @Column({ type: 'int' }) quantity!: number;
  /** What one cost when the order was placed. */
  @Column({ type: 'int' }) price!: number;
}

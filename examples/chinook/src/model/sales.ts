import { Column, Embedded, Entity, Id, ManyToOne, OneToMany, OrderBy } from 'perdure';
import { Location } from './location';
import { Track } from './music';

@Entity()
export class Employee {
  @Id() @Column({ type: 'int' }) id!: number;
  @Column({ type: 'string', length: 20 }) lastName!: string;
  @Column({ type: 'string', length: 20 }) firstName!: string;
  @Column({ type: 'string', length: 30, nullable: true }) title!: string | null;
  @ManyToOne(() => Employee, { optional: true }) reportsTo!: Employee | null;
  @Column({ type: 'timestamp', nullable: true }) birthDate!: Date | null;
  @Column({ type: 'timestamp', nullable: true }) hireDate!: Date | null;
  @Embedded(() => Location, { prefix: '' }) location!: Location;
  @Column({ type: 'string', length: 24, nullable: true }) phone!: string | null;
  @Column({ type: 'string', length: 24, nullable: true }) fax!: string | null;
  @Column({ type: 'string', length: 60, nullable: true }) email!: string | null;
  @OneToMany(() => Employee, { mappedBy: 'reportsTo' }) @OrderBy('id') reports: Employee[] = [];
  @OneToMany(() => Customer, { mappedBy: 'supportRep' }) @OrderBy('id') customers: Customer[] = [];
}

@Entity()
export class Customer {
  @Id() @Column({ type: 'int' }) id!: number;
  @Column({ type: 'string', length: 40 }) firstName!: string;
  @Column({ type: 'string', length: 20 }) lastName!: string;
  @Column({ type: 'string', length: 80, nullable: true }) company!: string | null;
  @Embedded(() => Location, { prefix: '' }) location!: Location;
  @Column({ type: 'string', length: 24, nullable: true }) phone!: string | null;
  @Column({ type: 'string', length: 24, nullable: true }) fax!: string | null;
  @Column({ type: 'string', length: 60 }) email!: string;
  @ManyToOne(() => Employee, { optional: true }) supportRep!: Employee | null;
  @OneToMany(() => Invoice, { mappedBy: 'customer' }) @OrderBy('id') invoices: Invoice[] = [];
}

@Entity()
export class Invoice {
  @Id() @Column({ type: 'int' }) id!: number;
  @ManyToOne(() => Customer) customer!: Customer;
  @Column({ type: 'timestamp' }) invoiceDate!: Date;
  @Embedded(() => Location) billing!: Location;
  @Column({ type: 'decimal', precision: 10, scale: 2 }) total!: string;
  @OneToMany(() => InvoiceLine, { mappedBy: 'invoice', cascade: ['ALL'], orphanRemoval: true })
  @OrderBy('id')
  lines: InvoiceLine[] = [];
}

@Entity()
export class InvoiceLine {
  @Id() @Column({ type: 'int' }) id!: number;
  @ManyToOne(() => Invoice) invoice!: Invoice;
  @ManyToOne(() => Track) track!: Track;
  @Column({ type: 'decimal', precision: 10, scale: 2 }) unitPrice!: string;
  @Column({ type: 'int' }) quantity!: number;
}

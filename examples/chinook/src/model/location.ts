import { Column, Embeddable } from 'perdure';

/** Five columns that employees, customers and invoices all have. */
@Embeddable()
export class Location {
  @Column({ type: 'string', length: 70, nullable: true }) address!: string | null;
  @Column({ type: 'string', length: 40, nullable: true }) city!: string | null;
  @Column({ type: 'string', length: 40, nullable: true }) state!: string | null;
  @Column({ type: 'string', length: 40, nullable: true }) country!: string | null;
  @Column({ type: 'string', length: 10, nullable: true }) postalCode!: string | null;
}

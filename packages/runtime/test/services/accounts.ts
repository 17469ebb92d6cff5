import { Column, Entity, GeneratedValue, Id, Version } from 'perdure';
import type { TestDatabase } from '../support/databases';

@Entity()
export class Account {
  @Id() @GeneratedValue() id!: number;
  @Column({ type: 'string', unique: true }) name!: string;
  @Column({ type: 'int' }) balance = 0;
  @Version() version!: number;
}

export const account = (name: string, balance = 0): Account => Object.assign(new Account(), { name, balance });
export const names = (db: TestDatabase): Promise<string[]> => db.column('SELECT name FROM account ORDER BY name');
export const tick = (): Promise<void> => new Promise((resume) => setTimeout(resume, 1));

/** A promise that the test settles. */
export function gate(): Promise<void> & { open(): void } {
  let open!: () => void;
  return Object.assign(new Promise<void>((resolve) => (open = resolve)), { open });
}

/** Properties that send the log to an array. */
export function logTo(lines: string[]): Record<string, unknown> {
  const write = (...args: unknown[]): void => void lines.push(String(args.at(-1)));
  const logger = { trace: write, debug: write, info: write, warn: write, error: write, child: () => logger };
  return { Logger: logger, Log: 'DefaultLevel=WARN' };
}

import { ConfigurationError, readKeyValues, readOptions, suggest } from '@perdure/config';
import { stringLiteral } from '../dictionary/standard-ddl';
import type { Connection } from '../execution/connection';
import { NO_PARAMS } from '../execution/engine';
import { retryWhileBusy } from './busy-retry';

const PLACE = 'ConnectionProperties';
const SWITCH = ['on', 'off', 'true', 'false', 'yes', 'no', '1', '0'];

/** SQLite reads a misspelt value as some other value, so those that guard data are checked. */
const CHOICES = new Map([
  ['synchronous', ['off', 'normal', 'full', 'extra', '0', '1', '2', '3']],
  ['journal_mode', ['delete', 'truncate', 'persist', 'memory', 'wal', 'off']],
  ['foreign_keys', SWITCH],
  ['query_only', SWITCH],
]);

/** These are not passed on as pragmas. */
const OWN_KEYS = { readonly: { type: 'boolean', default: false }, busy_timeout: { type: 'int', min: 0 } } as const;

/** `ConnectionProperties` for SQLite. */
export class SqlitePragmas {
  readonly readonly: boolean;
  /** How long to wait for a lock on the file. */
  readonly busyTimeout: number | undefined;
  private readonly given = new Map<string, string>();

  constructor(
    properties: unknown,
    private readonly temporary: boolean,
  ) {
    const own: Record<string, unknown> = {};
    for (const [key, value] of readKeyValues(PLACE, properties)) {
      const name = key.toLowerCase();
      if (Object.hasOwn(OWN_KEYS, name)) own[name] = value;
      else this.given.set(name, pragmaValue(name, value));
    }
    ({ readonly: this.readonly, busy_timeout: this.busyTimeout } = readOptions(PLACE, OWN_KEYS, own));
  }

  async apply(connection: Connection, timeoutMs: number): Promise<void> {
    const run = async (text: string): Promise<unknown[][]> =>
      (await retryWhileBusy(() => connection.run(text, NO_PARAMS, true), timeoutMs)).rows;
    await run('PRAGMA busy_timeout = 0');
    if (this.given.size > 0) this.checkNames((await run('PRAGMA pragma_list')).map(([name]) => name as string));
    const pragmas = new Map([['synchronous', this.temporary ? 'OFF' : 'FULL'], ['foreign_keys', 'ON'], ...this.given]);
    // The journal mode comes last, because page_size and auto_vacuum cannot change after it.
    pragmas.delete('journal_mode');
    for (const [name, value] of pragmas) await run(`PRAGMA ${name} = ${value}`);
    const journalMode = this.given.get('journal_mode');
    try {
      await run(`PRAGMA journal_mode = ${journalMode ?? 'WAL'}`);
    } catch (error) {
      // A file that we may only read stays as it is.
      const readOnly = (error as { sqlState?: string }).sqlState?.startsWith('SQLITE_READONLY');
      if (journalMode !== undefined || !readOnly) throw error;
    }
  }

  private checkNames(known: readonly string[]): void {
    const unknown = [...this.given.keys()].find((name) => !known.includes(name));
    if (unknown === undefined) return;
    throw new ConfigurationError(
      `${PLACE}: "${unknown}" is not a SQLite pragma.${suggest(unknown, [...known, 'readonly'])}`,
    );
  }
}

function pragmaValue(name: string, value: unknown): string {
  if (!['string', 'number', 'boolean'].includes(typeof value)) {
    throw new ConfigurationError(`${PLACE}: ${name} must be text, a number or a boolean.`);
  }
  const text = String(value).trim();
  const choices = CHOICES.get(name);
  if (choices && !choices.includes(text.toLowerCase())) {
    throw new ConfigurationError(
      `${PLACE}: ${name} must be one of ${choices.join(', ')}, not "${text}".${suggest(text, choices)}`,
    );
  }
  return /^-?\d+$/.test(text) ? text : stringLiteral(text);
}

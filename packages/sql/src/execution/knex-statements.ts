import { IllegalArgumentError, IllegalStateError } from '@perdure/config';
import { unquote } from '../dictionary/sql-tokens';
import type { NativeDialect } from '../native/native-dialect';
import type { KnexQuery } from './bound-knex';
import type { RawConnection } from './connection';
import { NO_PARAMS } from './engine';
import type { Session } from './session';
import type { AroundQuery, Savepoint } from './sql-session';

const SAVEPOINT_COMMAND =
  /^(SAVEPOINT|RELEASE|ROLLBACK(?= (?:\w+ )?TO ))(?: WORK| TRANSACTION)?(?: TO)?(?: SAVEPOINT)? ([^ ;]+)(?: ;)?$/;
const TRANSACTION_COMMAND = /^(?:BEGIN|START|COMMIT|END|ROLLBACK|ABORT|SAVEPOINT|RELEASE)$/;
const LOCK_STRENGTH = /^(?:UPDATE|SHARE|NO|KEY)$/;

/** Turns what a knex sends into calls on a session. */
export class KnexStatements {
  /** Outermost first. */
  private readonly savepoints: { readonly name: string; readonly savepoint: Savepoint }[] = [];

  constructor(
    private readonly session: Session,
    private readonly dialect: NativeDialect,
    private readonly around: AroundQuery = (run) => run(),
  ) {}

  async run(
    { sql: text, bindings: params = NO_PARAMS as unknown[] }: KnexQuery,
    timeout: number | undefined,
    foreign: (raw: RawConnection) => Promise<void>,
  ): Promise<void> {
    const words = this.dialect.tokenize(text).map((token) => token.text.toUpperCase());
    if (words.length === 0) throw new IllegalArgumentError('The knex query is empty.');
    const [, command, name] = (words.length < 8 && SAVEPOINT_COMMAND.exec(words.join(' '))) || [];
    if (command) return this.runSavepointCommand(command, unquote(name));
    if (controlsTransaction(words)) {
      throw new IllegalStateError(
        "This knex runs in the entity manager's transaction, so its SQL cannot begin or end one. " +
          'Use knex.transaction() for a part that can be rolled back.',
      );
    }
    // pg runs every statement of a text.
    const write = this.dialect.mayWrite(words) || words.slice(0, -1).includes(';');
    const locks = words.some((word, i) => word === 'FOR' && LOCK_STRENGTH.test(words[i + 1]));
    const request = { text, params, returnsRows: true, write, lock: undefined, foreign };
    await this.around(() => this.session.submit(request, timeout ? { timeout } : undefined), !write && !locks);
  }

  private async runSavepointCommand(command: string, name: string): Promise<void> {
    const { savepoints } = this;
    const origin = /^TRX\d+$/.test(name) ? 'knex transaction' : 'knex SQL';
    const set = (): void => void savepoints.push({ name, savepoint: this.session.savepoint(origin) });
    if (command === 'SAVEPOINT') return this.around(() => Promise.resolve(set()), false);
    const index = savepoints.map((entry) => entry.name).lastIndexOf(name);
    if (index < 0) throw new IllegalStateError(`This knex has no savepoint named ${name.toLowerCase()}.`);
    const [{ savepoint }] = savepoints.splice(index);
    if (command === 'ROLLBACK') {
      await savepoint.rollback();
      // In SQL a savepoint outlives a rollback to it. knex makes no use of that, and never releases its own.
      if (origin === 'knex SQL' && this.session.inTransaction) set();
      return;
    }
    try {
      await savepoint.release();
    } catch (error) {
      // knex takes a failed release for a rollback, and sends no more.
      await savepoint.rollback();
      throw error;
    }
  }
}

function controlsTransaction(words: readonly string[]): boolean {
  return words.some((word, i) => {
    if (i > 0 && words[i - 1] !== ';') return false;
    // The body of a trigger or function ends so.
    if (word === 'END' && words.slice(0, i).includes('BEGIN')) return false;
    return TRANSACTION_COMMAND.test(word) || (word === 'PREPARE' && words[i + 1] === 'TRANSACTION');
  });
}

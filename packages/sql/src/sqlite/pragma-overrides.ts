import { type Connection, discard } from '../execution/connection';
import { NO_PARAMS } from '../execution/engine';

/** Pragmas that are changed for one transaction, and put back after it. */
export class PragmaOverrides {
  private readonly undo: string[] = [];

  constructor(private readonly connection: Connection) {}

  /** For a connection of the application's, which has its own pragmas. */
  async prepareForWriting(): Promise<void> {
    // It would wait inside SQLite, blocking the event loop.
    await this.set('busy_timeout', 0);
    // sqlite3 starts without them, and deletes would then not cascade.
    await this.set('foreign_keys', 1);
  }

  async prepareForSchemaChange(): Promise<void> {
    await this.set('foreign_keys', 0);
    // A rebuild turns it on for a moment, and may fail before it turns it off.
    await this.set('legacy_alter_table', 0, true);
  }

  /** Never rejects. */
  async restore(): Promise<void> {
    try {
      while (this.undo.length > 0) await this.connection.run(this.undo.pop()!, NO_PARAMS, true);
    } catch {
      this.undo.length = 0;
      discard(this.connection);
    }
  }

  /** Setting a pragma can make SQLite prepare every statement again, so one that is right is left alone. */
  private async set(pragma: string, value: number, alwaysRestore = false): Promise<void> {
    const before = Number((await this.connection.run(`PRAGMA ${pragma}`, NO_PARAMS, true)).rows[0][0]);
    if (before === value && !alwaysRestore) return;
    this.undo.push(`PRAGMA ${pragma} = ${before}`);
    await this.connection.run(`PRAGMA ${pragma} = ${value}`, NO_PARAMS, true);
  }
}

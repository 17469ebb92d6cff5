import { EntityNotFoundError, type KeySchema, type LogChannel, type LogFactory, type Plugin } from '@perdure/config';
import type { FieldMetaData } from '@perdure/metadata';

/** A stored relation that points to a row which does not exist. */
export interface OrphanedKey {
  readonly field: FieldMetaData;
  readonly owner: object;
  /** The id that has no row. */
  readonly id: unknown;
  readonly message: string;
}

/** Is told of each orphaned key as it is met. Unless it throws, a to-one reads as `null`, and a collection lacks it. */
export interface OrphanedKeyAction extends Plugin<{ readonly log: LogFactory }> {
  orphan(key: OrphanedKey): void;
}

export class LogOrphanedKeys implements OrphanedKeyAction {
  static readonly keys = {
    Channel: { type: 'choice', choices: ['Runtime', 'MetaData', 'SQL', 'Query'], default: 'Runtime' },
    Level: { type: 'choice', choices: ['trace', 'debug', 'info', 'warn', 'error'], default: 'warn' },
  } as const satisfies KeySchema;
  #write!: LogChannel['warn'];

  configure(options: object, { log }: { readonly log: LogFactory }): void {
    const { channel, level } = options as { channel: 'Runtime'; level: 'warn' };
    this.#write = (message) => log.channel(channel)[level](message);
  }

  orphan({ field, message }: OrphanedKey): void {
    this.#write(`${message} It ${field.container ? 'is left out' : 'reads as null'}.`);
  }
}

export class RefuseOrphanedKeys implements OrphanedKeyAction {
  static readonly keys = {};

  orphan({ field, message }: OrphanedKey): void {
    throw new EntityNotFoundError(message, { entity: field.entity.name, field: field.path });
  }
}

export class IgnoreOrphanedKeys implements OrphanedKeyAction {
  static readonly keys = {};

  orphan(): void {
    // The relation reads as null, and that is all.
  }
}

import type { LogChannel, Plugin } from '@perdure/config';
import type { StoreManager } from '@perdure/kernel';

/** What a channel tells its node. */
export interface ChannelListener {
  /** Text that is no message empties the cache. */
  receive(message: string): void;
  /** Every message from now on will arrive. The cache is not used until this is first called. */
  up(): void;
  /** Messages may be lost from now on. */
  down(): void;
}

/** The database's own notifications. */
export interface DatabaseChannel {
  /** Sends in the manager's transaction, so that the message arrives exactly if that commits. */
  notify(manager: StoreManager, channel: string, message: string): Promise<void>;
  /** Listens on a connection of its own, which it makes again when it is lost. Gives the function that stops it. */
  listen(channel: string, listener: ChannelListener, url: string | undefined): Promise<() => Promise<void>>;
}

export interface RemoteCommitContext extends ChannelListener {
  /** A short name that is the same for all factories on one database and schema. */
  readonly scope: string;
  /** A message that empties the caches of the other nodes, to make up for one that could not be sent. */
  readonly clearMessage: string;
  readonly database: DatabaseChannel | undefined;
  readonly log: LogChannel;
}

/** Carries messages of under 8000 bytes to every other node. A node ignores its own, and those of other databases. */
export interface RemoteCommitProvider extends Plugin<RemoteCommitContext> {
  /** Called before the commit, in its transaction. A failure rolls that back. */
  prepare?(message: string, manager: StoreManager): Promise<void>;
  /** Called after the commit, also when its outcome is unknown. */
  broadcast?(message: string): void | Promise<void>;
}

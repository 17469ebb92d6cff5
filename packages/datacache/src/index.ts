export { type CacheSetup, openCache } from './open-cache';
export type { ChannelListener, DatabaseChannel, RemoteCommitContext, RemoteCommitProvider } from './remote/provider';
export type { CacheEntry, CacheStorage, CacheStorageContext } from './storage';

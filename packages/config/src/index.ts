export * from './errors/database-errors';
export { type ErrorDetails, PersistenceError } from './errors/persistence-error';
export * from './errors/setup-errors';
export * from './errors/transaction-errors';
export * from './errors/usage-errors';
export type { ApplicationLogger, ChannelName, LogChannel, LogFactory, LogLevel } from './log/log-types';
export { describeValue } from './text/describe-value';
export { redactUrl } from './text/redact-url';
export { suggest } from './text/suggest';

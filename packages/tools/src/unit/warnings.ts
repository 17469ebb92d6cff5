import type { LogChannel } from '@perdure/config';
import type { UnitParts } from '@perdure/runtime/unit';

/** The `Schema` channel, except that its warnings are collected for the tool to report. */
export function warningsOf(parts: UnitParts): { log: LogChannel; warnings: string[] } {
  const channel = parts.log.channel('Schema');
  const warnings: string[] = [];
  const log: LogChannel = {
    isEnabled: (level) => level === 'warn' || channel.isEnabled(level),
    trace: channel.trace.bind(channel),
    debug: channel.debug.bind(channel),
    info: channel.info.bind(channel),
    warn: (message) => void warnings.push(message),
    error: channel.error.bind(channel),
  };
  return { log, warnings };
}

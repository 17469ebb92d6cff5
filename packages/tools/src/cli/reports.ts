import type { SchemaPlan } from '@perdure/schema';
import { type GeneratedFile, writeText } from '../code/write-files';
import { relativePath } from '../unit/database-url';
import { counted } from './format';
import { EXIT_CODES, type Terminal } from './terminal';

export const shownPath = (path: string): string =>
  relativePath('.', path).startsWith('../') ? path : relativePath('.', path);

export function reportFiles(terminal: Terminal, files: readonly GeneratedFile[], dryRun = false): void {
  for (const { path, status } of files) {
    const shown = shownPath(path);
    if (status === 'kept')
      terminal.tell(`warning: ${shown} is kept as it is, with its own contents. --force replaces it.`);
    else if (status === 'stale') terminal.tell(`warning: ${shown} is no longer generated, but was edited and is kept.`);
    else if (status !== 'unchanged') terminal.print(`${dryRun ? `would be ${status}` : status} ${shown}`);
  }
  if (files.some(({ status }) => status === 'kept')) terminal.exitCode = EXIT_CODES.refused;
}

export function changeLines({ changes }: SchemaPlan): string[] {
  return changes.map(({ description, losesData }) => `  ${losesData ? 'LOSES DATA: ' : ''}${description}`);
}

export function reportWarnings(terminal: Terminal, warnings: readonly string[]): void {
  terminal.tell(...warnings.map((warning) => `warning: ${warning}`));
}

/** Writes text to a file, or for `-` or no file to standard output. */
export function deliver(terminal: Terminal, text: string, file: string | undefined): void {
  if (file === undefined || file === '-') return terminal.print(text);
  writeText(file, text);
  terminal.tell(`Wrote ${file}.`);
}

export function reportPlan(
  terminal: Terminal,
  plan: SchemaPlan,
  { sql, dryRun }: { sql?: string; dryRun?: boolean },
): void {
  const count = counted(plan.changes.length, 'change');
  const summary = sql !== undefined || dryRun ? `${count} planned, and none made:` : `${count} made:`;
  const lines = plan.changes.length === 0 ? ['Nothing to change.'] : [summary, ...changeLines(plan)];
  if (sql === undefined) terminal.print(...lines);
  else terminal.tell(...lines);
  reportWarnings(terminal, plan.warnings);
  if (sql !== undefined) deliver(terminal, plan.script, sql);
}

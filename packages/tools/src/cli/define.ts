import type * as Commander from 'commander';
import type { ChangeSchemaOptions } from '../commands/schema';
import type { UnitOptions } from '../unit/unit-options';
import type { Terminal } from './terminal';

export const commander = (): typeof Commander => require('commander') as typeof Commander;

/** Adds a command whose help ends in examples. `usage` is its name, with its arguments. */
export function define(
  parent: Commander.Command,
  usage: string,
  summary: string,
  examples: string[],
): Commander.Command {
  const text = ['', 'Examples:', ...examples.map((example) => `  perdure ${example}`)].join('\n');
  return parent.command(usage).description(summary).addHelpText('after', text);
}

/** Collects `name=value` from an option that may be repeated. */
export function pairs(text: string, earlier: Record<string, string> = {}): Record<string, string> {
  const at = text.indexOf('=');
  if (at < 1) throw new (commander().InvalidArgumentError)('Write it as name=value.');
  return { ...earlier, [text.slice(0, at)]: text.slice(at + 1) };
}

export const list = (text: string, earlier: string[] = []): string[] => [...earlier, text];

export function count(text: string): number {
  if (/^\d{1,15}$/.test(text)) return Number(text);
  throw new (commander().InvalidArgumentError)('It must be a whole number.');
}

export const choice = (flags: string, description: string, choices: string[]): Commander.Option =>
  new (commander().Option)(flags, description).choices(choices);

export interface UnitFlags {
  readonly config?: string;
  readonly unit?: string;
  readonly url?: string;
  readonly property?: Record<string, string>;
}

export function withUnitFlags(command: Commander.Command): Commander.Command {
  return command
    .option('-c, --config <file>', 'the persistence.json (default: the nearest, here or above)')
    .option('-u, --unit <name>', 'the persistence unit, where the file has several')
    .option('--url <url>', 'the database, in place of ConnectionURL')
    .option('-p, --property <name=value>', 'overrides a property; may be repeated', pairs);
}

export function unitOf(terminal: Terminal, { config, unit, url, property }: UnitFlags): UnitOptions {
  return { config, unit, url, properties: property, onProgress: terminal.progress };
}

export interface ChangeFlags extends UnitFlags {
  readonly schemas?: string;
  readonly dryRun?: boolean;
  readonly allowDataLoss?: boolean;
  readonly foreignKeys?: boolean;
  readonly rename?: Record<string, string>;
  readonly fill?: Record<string, string>;
  readonly drop?: string[];
  readonly ignore?: string[];
  readonly sql?: string;
}

export const FLAGS = {
  schemas: ['--schemas <list>', 'the schemas and tables to look at: "schema, schema.table, .table"'],
  dryRun: ['--dry-run', 'says what would change, and changes nothing'],
  sql: ['--sql <file>', 'writes a script in place of changing the database; "-" prints it'],
  allowDataLoss: ['--allow-data-loss', 'consents to the changes that lose data'],
  foreignKeys: ['--no-foreign-keys', 'leaves foreign keys out of account'],
  force: ['--force', 'overwrites files that were edited'],
} as const;

export function withCompareFlags(command: Commander.Command): Commander.Command {
  return withUnitFlags(command)
    .option(...FLAGS.schemas)
    .option(...FLAGS.foreignKeys)
    .option('--ignore <name>', 'a table or table.column to leave alone; may be repeated', list);
}

export const withRenameFlag = (command: Commander.Command): Commander.Command =>
  command.option('--rename <old=new>', 'old_table=new_table or table.old_column=new_column; may be repeated', pairs);

export const withFillFlag = (command: Commander.Command): Commander.Command =>
  command.option('--fill <column=sql>', "table.column=SQL, a value for a required column's existing rows", pairs);

export const withDropFlag = (command: Commander.Command): Commander.Command =>
  command.option('--drop <name>', 'an unmanaged table, sequence or table.index to drop; may be repeated', list);

export function changesOf(terminal: Terminal, flags: ChangeFlags): ChangeSchemaOptions {
  const { schemas, allowDataLoss, foreignKeys, fill, drop, ignore } = flags;
  const dryRun = flags.dryRun || flags.sql !== undefined;
  return {
    ...unitOf(terminal, flags),
    schemas,
    dryRun,
    allowDataLoss,
    foreignKeys,
    renames: flags.rename,
    fill,
    drop,
    ignore,
  };
}

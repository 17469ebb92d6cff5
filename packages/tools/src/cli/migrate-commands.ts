import type { Command } from 'commander';
import { generateMigration, migrateDown, migrateUp, migrationStatus } from '../commands/migrate';
import {
  type ChangeFlags,
  changesOf,
  count,
  define,
  FLAGS,
  type UnitFlags,
  unitOf,
  withCompareFlags,
  withDropFlag,
  withFillFlag,
  withRenameFlag,
  withUnitFlags,
} from './define';
import { printTable, toJson } from './format';
import { changeLines, reportWarnings, shownPath } from './reports';
import { EXIT_CODES, type Terminal } from './terminal';

const DIRECTORY = ['--directory <folder>', 'where the migrations are (default: the Migrations property)'] as const;

interface MigrateFlags extends UnitFlags {
  readonly directory?: string;
  readonly dryRun?: boolean;
  readonly check?: boolean;
}

export function addMigrateCommands(program: Command, terminal: Terminal): void {
  const group = define(program, 'migrate', 'writes and runs migrations', ['migrate generate add-isbn', 'migrate up']);
  const optionsOf = (flags: MigrateFlags) => ({
    ...unitOf(terminal, flags),
    directory: flags.directory,
    dryRun: flags.dryRun,
  });

  const generate = define(
    group,
    'generate [name]',
    'writes a migration from the difference between model and database',
    ['migrate generate add-isbn', 'migrate generate rename-title --rename book.name=title', 'migrate generate --check'],
  );
  for (const addFlags of [withCompareFlags, withRenameFlag, withFillFlag, withDropFlag]) addFlags(generate);
  generate
    .option(...DIRECTORY)
    .option(...FLAGS.allowDataLoss)
    .option('--dry-run', 'prints the migration, and writes no file')
    .option('--check', `writes no file, and exits with ${EXIT_CODES.differs} if there is a difference`)
    .action(async (name: string | undefined, flags: ChangeFlags & MigrateFlags) => {
      const { directory, check } = flags;
      const dryRun = flags.dryRun || check;
      const migration = await generateMigration({ ...changesOf(terminal, flags), name, directory, dryRun });
      reportWarnings(terminal, migration.warnings);
      if (migration.changes.length === 0)
        return terminal.print('The database matches the model. No migration is needed.');
      if (check) terminal.exitCode = EXIT_CODES.differs;
      if (flags.dryRun) return terminal.print(migration.text!);
      terminal.print(check ? 'The database needs these changes:' : `created ${shownPath(migration.file!)}`);
      terminal.print(...changeLines(migration));
    });

  withUnitFlags(define(group, 'up', 'runs the pending migrations', ['migrate up', 'migrate up --dry-run']))
    .option(...DIRECTORY)
    .option('--to <name>', 'the last migration to run')
    .option('--out-of-order', 'also runs migrations that are older than one already applied')
    .option(...FLAGS.dryRun)
    .action(async (flags: MigrateFlags & { to?: string; outOfOrder?: boolean }) => {
      const names = await migrateUp({ ...optionsOf(flags), to: flags.to, outOfOrder: flags.outOfOrder });
      terminal.print(...names.map((name) => `${flags.dryRun ? 'would apply' : 'applied'} ${name}`));
      if (names.length === 0) terminal.print('No migration is pending.');
    });

  withUnitFlags(
    define(group, 'down', 'undoes the last migration', ['migrate down', 'migrate down --steps 2 --allow-data-loss']),
  )
    .option(...DIRECTORY)
    .option('--steps <count>', 'how many to undo (default: 1)', count)
    .option(...FLAGS.allowDataLoss)
    .option(...FLAGS.dryRun)
    .action(async (flags: MigrateFlags & { steps?: number; allowDataLoss?: boolean }) => {
      const names = await migrateDown({ ...optionsOf(flags), steps: flags.steps, allowDataLoss: flags.allowDataLoss });
      terminal.print(...names.map((name) => `${flags.dryRun ? 'would undo' : 'undone'} ${name}`));
      if (names.length === 0) terminal.print('No migration has been applied.');
    });

  withUnitFlags(
    define(group, 'status', 'lists the migrations, and which have run', ['migrate status', 'migrate status --check']),
  )
    .option(...DIRECTORY)
    .option('--json', 'prints a JSON array')
    .option('--check', `exits with ${EXIT_CODES.differs} unless every migration is applied`)
    .action(async (flags: MigrateFlags & { json?: boolean }) => {
      const states = await migrationStatus(optionsOf(flags));
      const rows = states.map(({ name, state, appliedAt }) => [state, appliedAt, name]);
      if (flags.json) terminal.print(toJson(states, 2));
      else
        terminal.print(
          rows.length > 0 ? printTable(['state', 'applied at', 'name'], rows) : 'There are no migrations.',
        );
      if (flags.check && states.some(({ state }) => state !== 'applied')) terminal.exitCode = EXIT_CODES.differs;
    });
}

import type { SchemaAction } from '@perdure/schema';
import type { Command } from 'commander';
import { buildSchema, exportMappings, importMappings, validateMappings } from '../commands/mapping';
import { reflectSchema, runSchemaAction } from '../commands/schema';
import {
  type ChangeFlags,
  changesOf,
  choice,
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
import { counted, toJson } from './format';
import { deliver, reportFiles, reportPlan, reportWarnings } from './reports';
import { EXIT_CODES, type Terminal } from './terminal';

const ACTIONS: Readonly<Record<SchemaAction, readonly [summary: string, example: string]>> = {
  add: ['creates what the model has and the database lacks', '--dry-run'],
  refresh: ['adds, alters and drops until the database matches the model', '--rename book.name=title'],
  retain: ['drops what the model no longer has', '--allow-data-loss'],
  drop: ["drops the model's tables and sequences", '--allow-data-loss'],
  build: ['creates the whole schema, as if the database were empty', '--sql create.sql'],
  'delete-contents': ["deletes the rows of the model's tables", '--allow-data-loss'],
};

export function addSchemaCommands(program: Command, terminal: Terminal): void {
  const group = define(program, 'schema', 'reads or changes the database schema', [
    'schema reflect --out schema.xml',
    'schema refresh --dry-run',
  ]);
  withUnitFlags(
    define(group, 'reflect', 'describes the database as schema XML', [
      'schema reflect --url sqlite:shop.db',
      'schema reflect --schemas sales --out schema.xml',
    ]),
  )
    .option(...FLAGS.schemas)
    .option('-o, --out <file>', 'the file to write (default: standard output)')
    .option('--json', 'writes JSON in place of XML')
    .action(async (flags: UnitFlags & { schemas?: string; out?: string; json?: boolean }) => {
      const { model, xml, warnings } = await reflectSchema({ ...unitOf(terminal, flags), schemas: flags.schemas });
      reportWarnings(terminal, warnings);
      deliver(terminal, flags.json ? `${toJson(model, 2)}\n` : xml, flags.out);
    });

  for (const [action, [summary, example]] of Object.entries(ACTIONS)) {
    const examples = [`schema ${action} ${example}`, `schema ${action} --url sqlite:shop.db --sql - schema.xml`];
    const command = withCompareFlags(define(group, action, summary, examples))
      .argument('[schema-file]', "schema XML to use in place of the unit's mappings")
      .option(...FLAGS.dryRun)
      .option(...FLAGS.sql)
      .action(async (schemaFile: string | undefined, flags: ChangeFlags) => {
        const plan = await runSchemaAction(action as SchemaAction, { ...changesOf(terminal, flags), schemaFile });
        reportPlan(terminal, plan, flags);
      });
    if (action !== 'build' && action !== 'add') command.option(...FLAGS.allowDataLoss);
    if (action === 'refresh') withRenameFlag(command);
    if (action === 'refresh' || action === 'add') withFillFlag(command);
    if (action === 'refresh' || action === 'retain') withDropFlag(command);
  }
}

export function addMappingCommands(program: Command, terminal: Terminal): void {
  const group = define(program, 'mapping', 'builds, checks, imports or exports the mappings', [
    'mapping validate',
    'mapping export --out orm.xml',
  ]);
  withCompareFlags(
    define(group, 'build-schema', 'creates the tables, columns and keys that the mappings need', [
      'mapping build-schema',
      'mapping build-schema --sql update.sql',
    ]),
  )
    .option(...FLAGS.dryRun)
    .option(...FLAGS.sql)
    .action(async (flags: ChangeFlags) => reportPlan(terminal, await buildSchema(changesOf(terminal, flags)), flags));

  withCompareFlags(
    define(group, 'validate', 'checks the mappings, and that the database can hold them', [
      'mapping validate',
      'mapping validate --unit shop --url "$STAGING_URL"',
    ]),
  ).action(async (flags: ChangeFlags) => {
    const { valid, entities, differences } = await validateMappings(changesOf(terminal, flags));
    terminal.print(...differences.map(({ severity, message }) => `${severity}: ${message}`));
    terminal.print(
      `The mappings of ${counted(entities, 'entity', 'entities')} ${valid ? 'fit' : 'do not fit'} the database.`,
    );
    if (!valid) terminal.exitCode = EXIT_CODES.differs;
  });

  withUnitFlags(
    define(group, 'import <files...>', "stores orm.xml mappings in the unit's MappingFactory", [
      'mapping import orm.xml',
    ]),
  ).action(async (files: string[], flags: UnitFlags) => {
    const { classes, target } = await importMappings({ ...unitOf(terminal, flags), files });
    terminal.print(`Stored the mappings of ${counted(classes.length, 'class', 'classes')} in ${target}.`);
  });

  withUnitFlags(
    define(group, 'export', 'writes the mappings as orm.xml or as decorated classes', [
      'mapping export --out orm.xml',
      'mapping export --out src/entities.ts',
    ]),
  )
    .option('-o, --out <file>', 'the file to write (default: standard output)')
    .addOption(choice('--format <format>', "by default the file's extension decides", ['xml', 'typescript']))
    .option(...FLAGS.force)
    .action(async (flags: UnitFlags & { out?: string; format?: 'xml' | 'typescript'; force?: boolean }) => {
      const { out, format, force } = flags;
      const { text, file } = await exportMappings({ ...unitOf(terminal, flags), file: out, format, force });
      if (file) reportFiles(terminal, [file]);
      else terminal.print(text);
    });
}

import { basename, dirname } from 'node:path';
import type { Command } from 'commander';
import { drawDiagram } from '../commands/diagram';
import { generateIdClasses } from '../commands/id-class';
import { init, type InitOptions } from '../commands/init';
import { reverse, type ReverseOptions } from '../reverse/reverse';
import { storedUrl } from '../unit/database-url';
import { choice, define, FLAGS, pairs, type UnitFlags, unitOf, withUnitFlags } from './define';
import { counted } from './format';
import { deliver, reportFiles, shownPath } from './reports';
import type { Terminal } from './terminal';

export function addInitCommand(program: Command, terminal: Terminal): void {
  define(program, 'init', 'writes a persistence.json and a first entity', [
    'init',
    'init --url postgres://localhost/shop --out src/model',
    'init --from META-INF/persistence.xml',
  ])
    .option('-c, --config <file>', 'the persistence.json to write (default: in this folder)')
    .option('-u, --unit <name>', "the unit's name (default: the package's)")
    .option('--url <url>', 'the database to use where DATABASE_URL is not set (default: a SQLite file)')
    .option('-o, --out <folder>', 'the folder for entities (default: src/entities)')
    .option('--from <file>', 'converts a persistence.xml, and lists what has no equivalent')
    .option('--force', 'replaces an existing persistence.json')
    .option(...FLAGS.dryRun)
    .action(async (flags: InitOptions) => {
      const { files, notes } = await init(flags);
      const written = files.filter(({ status }) => status !== 'kept');
      reportFiles(terminal, written, flags.dryRun);
      terminal.tell(...notes.map(({ place, unit, message }) => `note: ${place}: ${unit}: ${message}`));
      if (!flags.dryRun && flags.from === undefined) terminal.tell('Next: perdure mapping build-schema');
    });
}

export function addReverseCommand(program: Command, terminal: Terminal): void {
  define(program, 'reverse', 'writes entity classes for an existing database', [
    'reverse --url sqlite:shop.db --out src/entities',
    'reverse --url "$DATABASE_URL" --out src/entities --schemas sales --type-map "BIGINT=bigint"',
    'reverse schema.xml --out src/entities --customizer names.properties',
  ])
    .argument('[schema-file]', 'schema XML to read in place of a database')
    .requiredOption('-o, --out <folder>', 'the folder for the classes')
    .option('--url <url>', "the database (default: the persistence unit's)")
    .option('-c, --config <file>', 'the persistence.json to write; without --url or a schema file, the one to read')
    .option('-u, --unit <name>', 'the unit to write or read')
    .option('-p, --property <name=value>', 'a property for connecting; may be repeated', pairs)
    .option(...FLAGS.schemas)
    .addOption(choice('--format <format>', '"xml" writes plain classes and an orm.xml', ['decorators', 'xml']))
    .option('--type-map <map>', 'field types by SQL type, as in "CHAR(1)=boolean, BIGINT=bigint"')
    .option('--customizer <file>', 'a properties file or module that chooses names and table types')
    .option('--no-views', 'leaves out views')
    .option('--no-inverse-relations', 'leaves out the inverse side of each relation')
    .option('--use-schema-name', "starts each class's name with its schema's")
    .option('--use-foreign-key-name', 'names relations after their constraints')
    .option('--datastore-identity', 'leaves out the id field where the database generates the key')
    .option('--id-classes', 'generates an identity class for each composite id')
    .option(...FLAGS.force)
    .option(...FLAGS.dryRun)
    .action(async (schemaFile: string | undefined, flags: UnitFlags & ReverseOptions) => {
      const { entities, files, notes, config } = await reverse({ ...flags, ...unitOf(terminal, flags), schemaFile });
      reportFiles(terminal, config && config.status !== 'kept' ? [...files, config] : files, flags.dryRun);
      terminal.tell(...notes.map(({ object, message }) => `note: ${object}: ${message}`));
      const folder = shownPath(dirname(files[0].path)) || '.';
      if (config?.status === 'kept') {
        const keys = flags.format === 'xml' ? '"entities" and "mappingFiles"' : '"entities"';
        terminal.tell(`note: ${basename(config.path)} is left as it is. Its ${keys} must cover ${folder}.`);
      } else if (config && !storedUrl(flags.url, '.').includes(':-')) {
        terminal.tell(`note: ${basename(config.path)} does not hold the URL. Set DATABASE_URL before going on.`);
      }
      terminal.print(`${counted(entities.length, 'entity', 'entities')} in ${folder}.`);
    });
}

export function addIdClassCommand(program: Command, terminal: Terminal): void {
  withUnitFlags(
    define(program, 'id-class', 'generates identity classes for composite ids', [
      'id-class OrderLine',
      'id-class --out src/entities',
    ]),
  )
    .argument('[entities...]', 'default: every entity with several id fields and no @IdClass')
    .option('-o, --out <folder>', 'the folder for the files (default: standard output)')
    .option('--suffix <text>', "what follows the entity's name (default: Id)")
    .option(...FLAGS.force)
    .action(async (entities: string[], flags: UnitFlags & { out?: string; suffix?: string; force?: boolean }) => {
      const { out, suffix, force } = flags;
      const { classes, files } = await generateIdClasses({ ...unitOf(terminal, flags), entities, out, suffix, force });
      if (classes.length === 0) return terminal.tell('No entity has several id fields and no @IdClass.');
      if (out === undefined) terminal.print(classes.map(({ code }) => code).join('\n'));
      reportFiles(terminal, files);
      terminal.tell(...classes.map(({ entity, name }) => `Add @IdClass(() => ${name}) to ${entity}.`));
    });
}

export function addDiagramCommand(program: Command, terminal: Terminal): void {
  withUnitFlags(
    define(program, 'diagram', 'draws the model as Mermaid or SVG', [
      'diagram --out model.svg',
      'diagram Book Author --out books.md',
    ]),
  )
    .argument('[entities...]', 'default: all')
    .option('-o, --out <file>', 'the file to write; .md gets a fenced block (default: standard output)')
    .addOption(choice('--format <format>', "by default the file's extension decides", ['mermaid', 'svg']))
    .action(async (entities: string[], flags: UnitFlags & { out?: string; format?: 'mermaid' | 'svg' }) => {
      const { out = '-' } = flags;
      const format = flags.format ?? (/\.svg$/i.test(out) ? 'svg' : 'mermaid');
      const text = await drawDiagram({ ...unitOf(terminal, flags), entities, format });
      deliver(terminal, format === 'mermaid' && /\.md$/i.test(out) ? `\`\`\`mermaid\n${text}\`\`\`\n` : text, out);
    });
}

import { join } from 'node:path';
import { inspect } from 'node:util';
import { messageOf, redactUrl } from '@perdure/config';
import type { Command } from 'commander';
import { addDiagramCommand, addIdClassCommand, addInitCommand, addReverseCommand } from './code-commands';
import { addQueryCommand, addSequenceCommands } from './data-commands';
import { commander } from './define';
import { addMigrateCommands } from './migrate-commands';
import { addMappingCommands, addSchemaCommands } from './schema-commands';
import { type CommandStreams, EXIT_CODES, Terminal } from './terminal';

const COMMANDS = [
  addInitCommand,
  addReverseCommand,
  addQueryCommand,
  addMigrateCommands,
  addMappingCommands,
  addSchemaCommands,
  addSequenceCommands,
  addIdClassCommand,
  addDiagramCommand,
];

const EPILOGUE = `
Examples:
  perdure init
  perdure reverse --url sqlite:shop.db --out src/entities
  perdure query "select b from Book b" --limit 10
  perdure migrate generate add-isbn

Exit codes:
  0 done, 1 failed, 2 wrong arguments, configuration, mappings or query,
  3 a check found differences, 4 refused so as to lose nothing, 5 cannot connect`;

/** By the code of a PersistenceError, or of Node.js. */
const EXIT_BY_ERROR: Readonly<Record<string, number | undefined>> = {
  CONFIGURATION: EXIT_CODES.usage,
  METADATA: EXIT_CODES.usage,
  QUERY_SYNTAX: EXIT_CODES.usage,
  ILLEGAL_ARGUMENT: EXIT_CODES.usage,
  INVALID_VALUE: EXIT_CODES.usage,
  ENOENT: EXIT_CODES.usage,
  SCHEMA_VALIDATION: EXIT_CODES.differs,
  DATA_LOSS: EXIT_CODES.refused,
  OVERWRITE: EXIT_CODES.refused,
  CONNECTION: EXIT_CODES.connection,
};

/** Commander quotes an argument that it cannot place, and so do some errors. That may be a URL, or a password. */
function withoutSecrets(text: string, args: readonly string[]): string {
  const parts = args.flatMap((arg) => [arg, arg.slice(arg.indexOf('=') + 1)]);
  return parts.reduce((shown, part) => {
    const hidden = /^\S*(?::\/\/|password)/i.test(part) ? redactUrl(part).replace(/(password:)[^]*/i, '$1***') : part;
    return hidden === part ? shown : shown.replaceAll(part, () => hidden);
  }, text);
}

function createProgram(terminal: Terminal, args: readonly string[]): Command {
  const { version } = require(join(__dirname, '../../package.json')) as { version: string };
  const program = new (commander().Command)('perdure')
    .description('Schema, migration, mapping and query tools for Perdure')
    .version(version)
    .exitOverride()
    .showHelpAfterError('(add --help for the options and examples)')
    .configureOutput({
      writeOut: (text) => terminal.print(text),
      writeErr: (text) => terminal.tell(withoutSecrets(text, args)),
      getOutHelpWidth: () => terminal.streams.stdout.columns || 120,
      getErrHelpWidth: () => terminal.streams.stderr.columns || 120,
    })
    .addHelpText('after', EPILOGUE);
  for (const add of COMMANDS) add(program, terminal);
  return program;
}

/** Runs the `perdure` command with these arguments, and gives its exit code. It never rejects, or ends the process. */
export async function runCommand(args: readonly string[], streams: CommandStreams = process): Promise<number> {
  const terminal = new Terminal(streams);
  try {
    await createProgram(terminal, args).parseAsync(args, { from: 'user' });
    return terminal.exitCode;
  } catch (error) {
    // Commander has printed its own message, or the help that was asked for.
    if (error instanceof commander().CommanderError) return error.exitCode === 0 ? EXIT_CODES.ok : EXIT_CODES.usage;
    const problem = process.env.PERDURE_DEBUG ? inspect(error, { depth: 4 }) : messageOf(error);
    terminal.tell(`error: ${withoutSecrets(problem, args)}`);
    return EXIT_BY_ERROR[String((error as { code?: unknown } | null)?.code)] ?? EXIT_CODES.failed;
  } finally {
    terminal.clearProgress();
  }
}

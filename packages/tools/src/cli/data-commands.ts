import type { Command } from 'commander';
import { runQuery } from '../commands/query';
import { getSequences, runSequenceAction, setSequence } from '../commands/sequences';
import {
  type ChangeFlags,
  changesOf,
  count,
  define,
  FLAGS,
  pairs,
  type UnitFlags,
  unitOf,
  withUnitFlags,
} from './define';
import { counted, printResults, printTable, toJson } from './format';
import { reportPlan } from './reports';
import type { Terminal } from './terminal';

interface QueryFlags extends UnitFlags {
  readonly jdoql?: string;
  readonly param?: Record<string, string>;
  readonly limit?: number;
  readonly offset?: number;
  readonly json?: boolean;
  readonly explain?: boolean;
  readonly write?: boolean;
}

/** JSON where it is that, and else text. A number that would not survive as one stays text, as do `007` and `1.50`. */
function parameterValue(text: string): unknown {
  try {
    const value: unknown = JSON.parse(text);
    return typeof value === 'number' && String(value) !== text ? text : value;
  } catch {
    return text;
  }
}

export function addQueryCommand(program: Command, terminal: Terminal): void {
  withUnitFlags(
    define(program, 'query', 'runs a JPQL query or a JDOQL filter', [
      'query "select b.title, b.price from Book b order by b.price" --limit 10',
      'query "select b from Book b where b.author.name = :name" --param name=Ursula --json',
      'query --jdoql Book "price < 5 && title.startsWith(\'V\')"',
      'query "select b from Book b where b.isbn = \'0441478123\'" --explain',
    ]),
  )
    .argument('<query>', 'JPQL, or with --jdoql a filter')
    .option('--jdoql <entity>', 'takes the query as a filter on this entity')
    .option('--param <name=value>', "a parameter's value, as JSON or plain text; may be repeated", pairs)
    .option('--limit <count>', 'the most results to print', count)
    .option('--offset <count>', 'how many results to skip', count)
    .option('--json', 'prints a JSON array in place of a table')
    .option('--explain', "prints the SQL and the database's plan in place of the results")
    .option('--write', 'lets an UPDATE or DELETE run')
    .action(async (query: string, flags: QueryFlags) => {
      const { jdoql, limit, offset, explain, write, json, param = {} } = flags;
      const parameters = Object.fromEntries(Object.entries(param).map(([name, text]) => [name, parameterValue(text)]));
      const options = { ...unitOf(terminal, flags), query, jdoql, parameters, limit, offset, explain, write };
      const result = await runQuery(options);
      if (result.kind === 'plan') {
        const { sql, plan } = result;
        terminal.print(json ? toJson({ sql, plan }, 2) : `${sql}\n\n${plan}`);
      } else if (result.kind === 'update') {
        terminal.print(
          json ? toJson({ count: result.count }) : `${counted(result.count, 'entity', 'entities')} changed.`,
        );
      } else if (json) {
        terminal.print(toJson(result.results, 2));
      } else {
        const { labels, results } = result;
        terminal.print(
          ...(results.length > 0 ? [printResults(labels, results)] : []),
          `(${counted(results.length, 'row')})`,
        );
      }
    });
}

export function addSequenceCommands(program: Command, terminal: Terminal): void {
  const group = define(program, 'seq', 'looks after the counter tables and sequences of generators', [
    'seq get',
    'seq set 5000 Invoice.number',
  ]);
  const name = ['[name]', 'a generator, "system", an entity or Entity.field'] as const;
  const summaries = { add: 'creates counter tables and sequences', drop: 'drops them, with every counter in a table' };

  for (const action of ['add', 'drop'] as const) {
    const consent = action === 'drop' ? ' --allow-data-loss' : '';
    const examples = [`seq ${action}${consent}`, `seq ${action} invoices --sql -`];
    const command = withUnitFlags(define(group, action, summaries[action], examples))
      .argument(...name)
      .option(...FLAGS.dryRun)
      .option(...FLAGS.sql)
      .action(async (name: string | undefined, flags: ChangeFlags) =>
        reportPlan(terminal, await runSequenceAction(action, { ...changesOf(terminal, flags), name }), flags),
      );
    if (action === 'drop') command.option(...FLAGS.allowDataLoss);
  }

  withUnitFlags(define(group, 'get', 'prints the last value reserved, and takes none', ['seq get', 'seq get invoices']))
    .argument(...name)
    .option('--json', 'prints a JSON array')
    .action(async (name: string | undefined, flags: UnitFlags & { json?: boolean }) => {
      const states = await getSequences({ ...unitOf(terminal, flags), name });
      const rows = states.map((state) => [state.name, state.storage, state.value ?? 'unused']);
      if (flags.json) terminal.print(toJson(states, 2));
      else
        terminal.print(name === undefined ? printTable(['name', 'stored in', 'last value'], rows) : String(rows[0][2]));
    });

  withUnitFlags(define(group, 'set', 'sets the last value reserved', ['seq set 5000', 'seq set 5000 Invoice.number']))
    .argument('<value>', 'the next value issued is above it')
    .argument(...name)
    .option('--force', 'allows a lower value, though ids may then repeat')
    .action(async (value: string, name: string | undefined, flags: UnitFlags & { force?: boolean }) => {
      const state = await setSequence({ ...unitOf(terminal, flags), name, value, force: flags.force });
      terminal.print(`${state.name} is at ${state.value}. Running processes first use up the values that they hold.`);
    });
}

import type { DdlStep, QualifiedName } from '@perdure/sql';
import { oneLine } from '../actions/run-action';
import type { SchemaChange } from '../diff/describe-changes';
import type { MigrationFacts } from './migration-files';

export interface MigrationDraft {
  readonly changes: readonly SchemaChange[];
  readonly notes: readonly string[];
  readonly up: readonly DdlStep[];
  readonly down: readonly DdlStep[];
  readonly facts: Required<MigrationFacts>;
}

/** Files stand alone, so that they run the same under any later release. */
const HELPERS = {
  verbatim: `/** knex would take a question mark for a parameter. */
function verbatim(knex, sql) {
  return knex.raw(sql).options({ text: sql });
}`,
  refuseIf: `async function refuseIf(knex, query, message) {
  if ((await knex.raw(query)).length > 0) throw new Error(message);
}`,
  replaceTable: `/** Puts a copy in a table's place, and gives it the indexes and triggers that the table has in this database. */
async function replaceTable(knex, findDependents, statements) {
  const [{ foreign_keys }] = await knex.raw('PRAGMA foreign_keys');
  if (foreign_keys) throw new Error('Foreign keys are on, so this would cascade. Run it with "perdure migrate".');
  const dependents = await knex.raw(findDependents);
  for (const sql of [...statements, ...dependents.map((row) => row.sql)]) await knex.raw(sql);
}`,
};

/** A CommonJS module for knex's runner. */
export function migrationText({ changes, notes, up, down, facts }: MigrationDraft): string {
  const used = new Set<keyof typeof HELPERS>();
  const body = (steps: readonly DdlStep[]): string =>
    steps.map((step) => (step.scriptOnly ? '' : `  ${statement(step, used)};\n`)).join('');
  const header = [
    ...changes.map(({ description, losesData }) => (losesData ? `LOSES DATA: ${description}` : description)),
    ...(notes.length > 0 ? ['', ...notes] : []),
  ];
  const sections = [
    header.map((line) => `// ${oneLine(line)}`.trimEnd()).join('\n'),
    `exports.up = async (knex) => {\n${body(up)}};`,
    `exports.down = async (knex) => {\n${body(down)}};`,
    factsText(facts),
  ];
  return `${[...sections, ...[...used].map((name) => HELPERS[name])].join('\n\n')}\n`;
}

function statement({ sql, violation, swap }: DdlStep, used: Set<keyof typeof HELPERS>): string {
  if (swap) {
    used.add('replaceTable');
    const statements = [...swap.before, sql].map((text) => `    ${template(text)},\n`).join('');
    return `await replaceTable(knex, ${template(swap.query)}, [\n${statements}  ])`;
  }
  if (violation) {
    used.add('refuseIf');
    return `await refuseIf(knex, ${template(sql)},\n    ${JSON.stringify(violation.message)})`;
  }
  if (!sql.includes('?')) return `await knex.raw(${template(indented(sql))})`;
  used.add('verbatim');
  return `await verbatim(knex, ${template(indented(sql))})`;
}

/** Only where no line ends inside a string or a quoted name, whose text would change. */
function indented(sql: string): string {
  const quoted = sql.match(/'[^']*'|"[^"]*"|`[^`]*`|\[[^\]]*\]/g) ?? [];
  const multiline = quoted.some((text) => text.includes('\n')) || /--|\/\*(?! perdure \*\/)/.test(sql);
  return multiline ? sql : sql.replaceAll('\n', '\n  ');
}

function template(text: string): string {
  return `\`${text.replace(/\\|`|\$\{/g, '\\$&').replaceAll('\r', '\\r')}\``;
}

function factsText({ dialect, manages, releases, downLosses }: Required<MigrationFacts>): string {
  const list = (key: string, remark: string, items: readonly string[]): string =>
    items.length === 0 ? '' : `  // ${remark}\n  ${key}: [\n${items.map((item) => `    ${item},\n`).join('')}  ],\n`;
  const name = ({ schema, name }: QualifiedName): string =>
    `{ ${schema === undefined ? '' : `schema: ${JSON.stringify(schema)}, `}name: ${JSON.stringify(name)} }`;
  const losses = downLosses.map(
    ({ change, query }) =>
      `{ change: ${JSON.stringify(change)}${query === undefined ? '' : `, query: ${template(query)}`} }`,
  );
  return (
    `exports.perdure = {\n  dialect: ${JSON.stringify(dialect)},\n` +
    list('manages', 'A later migration may drop these when they leave the model.', manages.map(name)) +
    list('releases', 'These are dropped, or have another name now.', releases.map(name)) +
    list('downLosses', 'Going down needs consent when one of these finds data.', losses) +
    '};'
  );
}

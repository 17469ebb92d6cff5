import type { LogChannel } from '@perdure/config';
import {
  type ColumnAlteration,
  type Database,
  type DdlWriter,
  displayName,
  isInteger,
  isNumeric,
  isTextual,
  type Reflection,
  type SchemaModel,
  type TableAlteration,
  type TablePart,
} from '@perdure/sql';
import { adaptModel } from '../diff/adapt-model';
import { isWidening, needsValue, typeNameOf } from '../diff/column-types';
import { describePart } from '../diff/describe-changes';
import { diffSchema, reflectFor, scopeOf } from '../diff/diff-schema';
import { Names } from '../diff/names';
import type { CompareOptions, SchemaSource } from '../diff/options';
import { type SchemaDifference, SchemaValidationError } from '../errors';

/** Lists every difference between the model and the database, errors first. It only reads. */
export async function validateSchema(
  database: Database,
  source: SchemaSource,
  options: CompareOptions = {},
): Promise<SchemaDifference[]> {
  const { dictionary } = database;
  const model = adaptModel(dictionary, source, []);
  const reflection = await reflectFor(database.session(), dictionary, model, { onlyModel: true, viewColumns: true });
  return differencesFrom(database, reflection, model, options);
}

/** Throws if any difference is an error, and otherwise logs them. */
export function assertValid(differences: readonly SchemaDifference[], log?: LogChannel, source?: string): void {
  if (differences.some(({ severity }) => severity === 'error')) throw new SchemaValidationError(differences, source);
  for (const { message } of differences) log?.warn(message);
}

const difference = (breaks: boolean, object: string, message: string): SchemaDifference => ({
  severity: breaks ? 'error' : 'warning',
  object,
  message,
});

export async function differencesFrom(
  database: Database,
  reflection: Reflection,
  model: SchemaModel,
  options: CompareOptions,
): Promise<SchemaDifference[]> {
  const names = new Names(database.dictionary, reflection);
  const { delta, warnings } = await diffSchema(database.session(), names, model, {
    ...options,
    adds: true,
    drops: true,
  });
  const missing = (kind: string, object: string): SchemaDifference =>
    difference(true, object, `The ${kind} ${object} is missing.`);
  const actual = names.index(reflection.model.tables);
  const tables = model.tables.filter(scopeOf(names, options)).flatMap((table) => {
    const existing = actual.get(names.key(table));
    if (!existing) return [missing(table.kind === 'view' ? 'view' : 'table', displayName(table))];
    if (existing.kind === 'table' && table.kind === 'table') return [];
    const columns = new Set(existing.columns.map(({ name }) => names.localKey(name)));
    const absent = table.columns.filter(({ name }) => !columns.has(names.localKey(name)));
    return absent.map(({ name }) => missing('column', `${displayName(table)}.${name}`));
  });
  const differences = [
    ...tables,
    ...delta.createdTypes.map((type) => missing('type', displayName(type))),
    ...delta.createdSequences.map((sequence) => missing('sequence', displayName(sequence))),
    ...delta.alteredSequences.map(({ from, to }) => {
      const message = `The sequence ${displayName(to)} goes up by ${from.increment}, and by ${to.increment} in the model.`;
      return difference(true, displayName(to), message);
    }),
    ...delta.alteredTables.flatMap((alteration) => tableDifferences(database.dictionary.ddl, alteration)),
    ...warnings.map((message) => difference(false, '', message)),
  ];
  return differences.sort((a, b) => a.severity.localeCompare(b.severity));
}

function tableDifferences(ddl: DdlWriter, alteration: TableAlteration): SchemaDifference[] {
  const { table, added, dropped } = alteration;
  const owner = displayName(table);
  // A key that would only be taken off and put back is as the model wants it.
  const relinked = (part: TablePart, others: readonly TablePart[]): boolean =>
    others.some((other) => JSON.stringify(other) === JSON.stringify(part));
  const exists = ({ name }: TablePart): boolean => name !== undefined && dropped.some((old) => old.name === name);
  return [
    ...alteration.addedColumns.map(({ name }) =>
      difference(true, `${owner}.${name}`, `The column ${owner}.${name} is missing.`),
    ),
    ...alteration.alteredColumns.flatMap((change) => columnDifferences(ddl, `${owner}.${change.from.name}`, change)),
    ...alteration.droppedColumns.map((column) => {
      const name = `${owner}.${column.name}`;
      const effect = needsValue(column) ? ', and as it is required and has no default, inserts would fail' : '';
      return difference(needsValue(column), name, `The column ${name} is not in the model${effect}.`);
    }),
    ...added
      .filter((part) => !relinked(part, dropped))
      .map((part) => {
        const message = `The ${describePart(table, part)} is ${exists(part) ? 'not as the model has it' : 'missing'}.`;
        return difference(part.kind !== 'index' || part.unique, owner, message);
      }),
    ...dropped
      .filter((part) => part.managed && !added.some(({ name }) => name === part.name))
      .map((part) => difference(false, owner, `The ${describePart(table, part)} is no longer in the model.`)),
    ...(alteration.comment ? [difference(false, owner, `The comment on ${owner} is not the model's.`)] : []),
  ];
}

function columnDifferences(ddl: DdlWriter, name: string, { from, to, retyped }: ColumnAlteration): SchemaDifference[] {
  const found: SchemaDifference[] = [];
  const add = (breaks: boolean, text: string): void =>
    void found.push(difference(breaks, name, `The column ${name} ${text}.`));
  if (retyped) {
    const alike = (isTextual(from) && isTextual(to)) || (isNumeric(from) && isNumeric(to));
    // Integers are checked as they pass, either way, so one of another width works until a value does not fit.
    const works = (alike && isWidening(to, from)) || (isInteger(from) && (isInteger(to) || to.type === 'boolean'));
    add(!works, `is ${typeNameOf(ddl, from)}, and ${typeNameOf(ddl, to)} in the model`);
  }
  if (from.nullable !== to.nullable)
    add(to.nullable, to.nullable ? 'is required, but nullable in the model' : 'is nullable, but required in the model');
  if (to.identity && !from.identity) add(true, 'does not generate values, as the model expects');
  if (to.defaultSql !== undefined && to.defaultSql !== from.defaultSql)
    add(
      true,
      `has ${from.defaultSql === undefined ? 'no default' : `the default ${from.defaultSql}`}, and ${to.defaultSql} in the model`,
    );
  if (from.comment !== to.comment) add(false, "has a comment that is not the model's");
  return found;
}

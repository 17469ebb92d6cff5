import type { DdlStep, DdlWriter } from '../dictionary/ddl-writer';
import {
  constraintClause,
  createIndex,
  createTable,
  defaultClause,
  quoteTable,
  rename,
  steps,
} from '../dictionary/standard-ddl';
import { quoteName } from '../model/db-identifier';
import { partsOf, type SchemaDelta, type TableAlteration, type TablePart } from '../model/schema-delta';
import { type DomainInfo, type EnumInfo, MANAGED_MARK, type SequenceInfo, type TableInfo } from '../model/schema-model';
import { addColumn, alterColumn, columnComment, columnDefinition, comment, text } from './postgres-column-ddl';
import { nearestPostgresType, postgresTypeKey, postgresTypeName } from './postgres-type-names';

const isLink = (part: TablePart): boolean => part.kind === 'foreign key';
const isOwn = (part: TablePart): boolean => !isLink(part);

export class PostgresDdl implements DdlWriter {
  readonly dialect = 'postgres';
  readonly traits = { schemas: true, comments: true, userTypes: true, implicitIdentity: false };
  readonly nearestType = nearestPostgresType;
  readonly typeKey = postgresTypeKey;
  readonly typeName = postgresTypeName;

  stores(): boolean {
    return false;
  }

  /** Foreign keys go first and come last, so that they may form cycles and never stand in the way. */
  write(delta: SchemaDelta): DdlStep[] {
    const { createdTables, alteredTables, droppedTables } = delta;
    const convertsInstants = alteredTables.some(({ alteredColumns }) =>
      alteredColumns.some(({ from, to, retyped }) => retyped && [from.type, to.type].includes('timestamp')),
    );
    return steps([
      ...delta.renamesFirst.map(rename),
      ...(convertsInstants ? ["SET LOCAL TimeZone = 'UTC'"] : []),
      ...delta.createdSchemas.map((name) => `CREATE SCHEMA IF NOT EXISTS ${quoteName(name)}`),
      ...delta.createdTypes.map(createType),
      ...delta.createdSequences.map(createSequence),
      ...delta.alteredSequences.flatMap(({ to }) => [
        // A block of the old size may be in use.
        `SELECT nextval(${text(quoteTable(to))})`,
        `ALTER SEQUENCE ${quoteTable(to)} INCREMENT BY ${to.increment}`,
      ]),
      ...alteredTables.flatMap(({ table, dropped }) => dropParts(table, dropped.filter(isLink))),
      ...droppedTables.flatMap((table) =>
        alteredTables.length > 0 ? dropParts(table, partsOf(table).filter(isLink)) : [],
      ),
      ...alteredTables.flatMap(({ table, dropped }) => dropParts(table, dropped.filter(isOwn))),
      ...alteredTables.flatMap(alterTable),
      ...(droppedTables.length > 0 ? [`DROP TABLE ${droppedTables.map(quoteTable).join(', ')}`] : []),
      ...alteredTables.flatMap(({ table, droppedColumns }) =>
        droppedColumns.map(({ name }) => `ALTER TABLE ${quoteTable(table)} DROP COLUMN ${quoteName(name)}`),
      ),
      ...createdTables.flatMap(newTable),
      ...createdTables.flatMap((table) => addParts(table, partsOf(table).filter(isLink))),
      ...alteredTables.flatMap(({ table, added }) => addParts(table, added.filter(isLink))),
      ...delta.droppedSequences.map((sequence) => `DROP SEQUENCE ${quoteTable(sequence)}`),
      ...delta.droppedTypes.map((type) => `DROP TYPE ${quoteTable(type)}`),
      ...delta.renamesLast.map(rename),
    ]);
  }

  /** TRUNCATE refuses a table that another refers to, even an empty one. Keys are checked when a statement ends. */
  deleteRows(tables: readonly TableInfo[], referred: boolean): DdlStep[] {
    const names = tables.map(quoteTable);
    if (!referred) return steps([`TRUNCATE ${names.join(', ')}`]);
    return steps([`WITH ${names.map((name, i) => `d${i} AS (DELETE FROM ${name})`).join(',\n  ')}\nSELECT`]);
  }

  script(list: readonly DdlStep[]): string {
    const statements = list.map(({ sql, violation }) => {
      if (!violation) return sql;
      return `DO ${text(`BEGIN IF EXISTS (${sql}) THEN RAISE '%', ${text(violation.message)}; END IF; END`)}`;
    });
    return ['BEGIN', ...statements, 'COMMIT'].map((statement) => `${statement};\n`).join('');
  }
}

function createType(type: EnumInfo | DomainInfo): string {
  if ('values' in type) return `CREATE TYPE ${quoteTable(type)} AS ENUM (${type.values.map(text).join(', ')})`;
  return [
    `CREATE DOMAIN ${quoteTable(type)} AS ${type.typeName}`,
    ...(type.defaultSql === undefined ? [] : [defaultClause(type.defaultSql)]),
    ...(type.nullable ? [] : ['NOT NULL']),
    ...type.checks.map((check) => constraintClause({ ...check, kind: 'check' })),
  ].join(' ');
}

function createSequence(sequence: SequenceInfo): string {
  const { increment } = sequence;
  const start = BigInt(sequence.initialValue);
  // The default range starts at 1, or ends at -1 for a falling sequence.
  const bound = increment > 0 ? (start < 1 ? 'MINVALUE' : '') : start > -1 ? 'MAXVALUE' : '';
  return `CREATE SEQUENCE ${quoteTable(sequence)} INCREMENT BY ${increment} START WITH ${start}${bound && ` ${bound} ${start}`}`;
}

function newTable(table: TableInfo): string[] {
  const parts = partsOf(table).filter(isOwn);
  const constraints = parts.filter((part) => part.kind !== 'index');
  const indexes = parts.filter((part) => part.kind === 'index');
  const clauses = [...table.columns.map(columnDefinition), ...constraints.map((part) => constraintClause(part))];
  return [
    createTable(quoteTable(table), clauses),
    ...(table.comment ? [comment(`TABLE ${quoteTable(table)}`, table.comment)] : []),
    ...table.columns.filter((column) => column.comment).map((column) => columnComment(table, column)),
    ...constraints.flatMap((part) => mark(table, part)),
    ...addParts(table, indexes),
  ];
}

function alterTable(alteration: TableAlteration): string[] {
  const { table, fills } = alteration;
  return [
    ...alteration.addedColumns.flatMap((column) => addColumn(table, column, fills.get(column.name))),
    ...alteration.alteredColumns.flatMap((change) => alterColumn(table, change, fills.get(change.to.name))),
    ...addParts(table, alteration.added.filter(isOwn)),
    ...(alteration.comment ? [comment(`TABLE ${quoteTable(table)}`, alteration.comment.to)] : []),
  ];
}

function addParts(table: TableInfo, parts: readonly TablePart[]): string[] {
  return parts.flatMap((part) => [
    part.kind === 'index' ? createIndex(table, part) : `ALTER TABLE ${quoteTable(table)} ADD ${constraintClause(part)}`,
    ...mark(table, part),
  ]);
}

function dropParts(table: TableInfo, parts: readonly TablePart[]): string[] {
  return parts.map((part) =>
    part.kind === 'index'
      ? `DROP INDEX ${quoteTable({ schema: table.schema, name: part.name! })}`
      : `ALTER TABLE ${quoteTable(table)} DROP CONSTRAINT ${quoteName(part.name!)}`,
  );
}

function mark(table: TableInfo, { kind, name, managed }: TablePart): string[] {
  if (!managed || name === undefined) return [];
  const target =
    kind === 'index'
      ? `INDEX ${quoteTable({ schema: table.schema, name })}`
      : `CONSTRAINT ${quoteName(name)} ON ${quoteTable(table)}`;
  return [comment(target, MANAGED_MARK)];
}

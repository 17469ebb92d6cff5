import {
  type ColumnAlteration,
  type DdlWriter,
  displayName,
  isTextual,
  type QualifiedName,
  type Rename,
  type SchemaDelta,
  type TableAlteration,
  type TablePart,
} from '@perdure/sql';
import { isWidening, typeNameOf } from './column-types';

export interface SchemaChange {
  readonly description: string;
  readonly losesData: boolean;
}

/** Where the data that a change loses is: in the rows of a table, or in the values of a column, or its longer ones. */
export interface LostData {
  readonly table: QualifiedName;
  readonly column?: string;
  readonly longerThan?: number;
}

export interface DescribedChange extends SchemaChange {
  readonly lost?: LostData;
}

const change = (description: string, lost?: LostData): DescribedChange => ({ description, losesData: !!lost, lost });

/** What loses data comes first. */
export function describeChanges(ddl: DdlWriter, delta: SchemaDelta): DescribedChange[] {
  const changes = [
    ...delta.renamesFirst.map(describeRename),
    ...delta.createdSchemas.map((name) => change(`Create schema ${name}`)),
    ...delta.createdTypes.map((type) => change(`Create type ${displayName(type)}`)),
    ...delta.createdSequences.map((sequence) => change(`Create sequence ${displayName(sequence)}`)),
    ...delta.alteredSequences.map(({ from, to }) =>
      change(`Change the increment of sequence ${displayName(to)} from ${from.increment} to ${to.increment}`),
    ),
    ...delta.createdTables.map((table) => change(`Create table ${displayName(table)}`)),
    ...delta.droppedTables.map((table) => change(`Drop table ${displayName(table)}`, { table })),
    ...delta.alteredTables.flatMap((alteration) => describeAlteration(ddl, alteration)),
    ...delta.droppedSequences.map((each) => ({ description: `Drop sequence ${displayName(each)}`, losesData: true })),
    ...delta.droppedTypes.map((type) => change(`Drop type ${displayName(type)}`)),
    ...delta.renamesLast.map(describeRename),
  ];
  return changes.sort((a, b) => Number(b.losesData) - Number(a.losesData));
}

function describeRename({ table, column, to }: Rename): DescribedChange {
  const name = displayName(table);
  return change(column === undefined ? `Rename table ${name} to ${to}` : `Rename column ${name}.${column} to ${to}`);
}

function describeAlteration(ddl: DdlWriter, alteration: TableAlteration): DescribedChange[] {
  const { table } = alteration;
  const owner = displayName(table);
  return [
    ...alteration.addedColumns.map(({ name }) => change(`Add column ${owner}.${name}`)),
    ...alteration.alteredColumns.flatMap((each) => describeColumn(ddl, table, each)),
    ...alteration.droppedColumns.map(({ name }) => change(`Drop column ${owner}.${name}`, { table, column: name })),
    ...alteration.dropped.map((part) => change(`Drop ${describePart(table, part)}`)),
    ...alteration.added.map((part) => change(`Add ${describePart(table, part)}`)),
    ...(alteration.comment ? [change(`Change the comment on ${owner}`)] : []),
  ];
}

function describeColumn(
  ddl: DdlWriter,
  table: QualifiedName,
  { from, to, retyped }: ColumnAlteration,
): DescribedChange[] {
  const name = `${displayName(table)}.${from.name}`;
  const changes: DescribedChange[] = [];
  if (retyped) {
    const longerThan = isTextual(from) && isTextual(to) && !from.array && !to.array ? to.length : undefined;
    const lost = isWidening(from, to) ? undefined : { table, column: from.name, longerThan };
    changes.push(change(`Change column ${name} from ${typeNameOf(ddl, from)} to ${typeNameOf(ddl, to)}`, lost));
  }
  if (from.nullable !== to.nullable)
    changes.push(change(`Make column ${name} ${to.nullable ? 'nullable' : 'required'}`));
  if (from.identity !== to.identity)
    changes.push(change(`${to.identity ? 'Generate' : 'Stop generating'} the values of ${name}`));
  if (from.defaultSql !== to.defaultSql) {
    const { defaultSql } = to;
    changes.push(
      change(defaultSql === undefined ? `Drop the default of ${name}` : `Set the default of ${name} to ${defaultSql}`),
    );
  }
  if (from.comment !== to.comment) changes.push(change(`Change the comment on ${name}`));
  return changes;
}

export function describePart(table: QualifiedName, part: TablePart): string {
  const kind = part.kind === 'index' && part.unique ? 'unique index' : part.kind;
  const content =
    part.kind === 'check'
      ? part.sql.replace(/\s+/g, ' ')
      : (part.kind === 'index' ? part.parts.map(({ column, expression }) => column ?? expression) : part.columns).join(
          ', ',
        );
  const target = part.kind === 'foreign key' ? ` to ${displayName(part.target)}` : '';
  return `${kind}${part.name === undefined ? '' : ` ${part.name}`} on ${displayName(table)} (${content})${target}`;
}

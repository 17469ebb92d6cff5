import type { CatalogRequest, Reflection } from '../dictionary/catalog';
import { withCheckedEnums } from '../dictionary/checked-enums';
import { stripBrackets, tokenize } from '../dictionary/sql-tokens';
import type { SqlSession } from '../execution/sql-session';
import type { ForeignKeyAction } from '../model/constraints';
import {
  type ColumnInfo,
  compact,
  type IdentityKind,
  type IndexInfo,
  type KeyInfo,
  MANAGED_MARK,
  type QualifiedName,
  type SchemaModel,
  type SequenceInfo,
  type TableInfo,
  type TableKind,
} from '../model/schema-model';
import { arrayLiteral } from './postgres-arrays';
import * as queries from './postgres-catalog-queries';
import { nearestPostgresType } from './postgres-type-names';

const KINDS: Readonly<Record<string, TableKind | undefined>> = {
  r: 'table',
  p: 'table',
  v: 'view',
  m: 'materialized-view',
  f: 'foreign',
};
const ACTIONS: Readonly<Record<string, ForeignKeyAction>> = {
  a: 'NO_ACTION',
  r: 'RESTRICT',
  c: 'CASCADE',
  n: 'SET_NULL',
  d: 'SET_DEFAULT',
};
const IDENTITIES: Readonly<Record<string, IdentityKind | undefined>> = { a: 'always', d: 'by-default' };

/** Six statements, however many tables there are. */
export async function reflectPostgres(session: SqlSession, request: CatalogRequest): Promise<Reflection> {
  const read = async <Row>(query: string, ...params: unknown[]): Promise<Row[]> =>
    (await session.query(query, params)).map(([json]) => JSON.parse(json as string) as Row);
  const { includes = () => true } = request;
  const schemas = await read<queries.SchemaRow>(queries.SCHEMAS, request.schemas && arrayLiteral([...request.schemas]));
  const relations = schemas.flatMap(({ name: home, relations }) =>
    relations.map(([oid, name, kind, visible]) => ({ oid, kind, home, name: nameOf(home, name, visible) })),
  );
  const chosen = relations.filter(({ kind, name, home }) => (kind === 'S' || KINDS[kind]) && includes(name, home));
  const oids = arrayLiteral(chosen.map(({ oid }) => oid));
  const details = new Map((await read<queries.RelationRow>(queries.RELATIONS, oids)).map((row) => [row.oid, row]));
  const columns = byOwner(await read<queries.ColumnRow>(queries.COLUMNS, oids));
  const constraints = byOwner(await read<queries.ConstraintRow>(queries.CONSTRAINTS, oids));
  const indexes = byOwner(await read<queries.IndexRow>(queries.INDEXES, oids));
  const types = new UserTypes(await read<queries.TypeRow>(queries.TYPES));

  const tables: TableInfo[] = [];
  const sequences: SequenceInfo[] = [];
  for (const { oid, kind, name } of chosen) {
    const row = details.get(oid);
    if (!row || row.extension) continue;
    if (kind === 'S') {
      sequences.push(compact({ ...name, initialValue: row.start!, increment: row.increment!, owned: flag(row.owned) }));
      continue;
    }
    const own = columns.get(oid) ?? [];
    const names = new Map(own.map((column) => [column.number, column.name]));
    const table = compact<TableInfo>({
      ...name,
      kind: KINDS[kind]!,
      columns: own.map((column) => describeColumn(column, types)),
      ...describeConstraints(constraints.get(oid) ?? [], names),
      indexes: (indexes.get(oid) ?? []).map((index) => describeIndex(index, names)),
      comment: row.comment ?? undefined,
      query: row.query?.trim().replace(/;$/, ''),
      parents: row.parents.length > 0 ? row.parents : undefined,
      partition: flag(row.partition),
    });
    tables.push(withCheckedEnums(table));
  }

  const taken = new Map(
    schemas.map(({ name, relations, constraints }) => [name, new Set([...relations.map((r) => r[1]), ...constraints])]),
  );
  const homes = new Map(relations.filter(({ name }) => !name.schema).map(({ name, home }) => [name.name, home]));
  const current = schemas.find((schema) => schema.current)?.name ?? '';
  const homeOf = ({ schema, name }: QualifiedName): string => schema ?? homes.get(name) ?? current;
  return {
    model: {
      dialect: 'postgres',
      tables,
      sequences,
      ...types.describe((name, home) => taken.has(home) && includes(name, home)),
    },
    keyOf: (name) => `${homeOf(name)}\0${name.name}`,
    homeOf,
    hasSchema: (schema) => taken.has(schema),
    isNameTaken: (table, name) => taken.get(homeOf(table))?.has(name) ?? false,
  };
}

function nameOf(schema: string, name: string, visible: boolean): QualifiedName {
  return visible ? { name } : { schema, name };
}

function flag(value: boolean): true | undefined {
  return value || undefined;
}

function byOwner<Row extends { owner: string }>(rows: readonly Row[]): Map<string, Row[]> {
  const groups = new Map<string, Row[]>();
  for (const row of rows) {
    if (!groups.has(row.owner)) groups.set(row.owner, []);
    groups.get(row.owner)!.push(row);
  }
  return groups;
}

type ResolvedType = Omit<ColumnInfo, 'name' | 'nullable'> & { readonly nullable?: false };

/** Enums and domains, which may be stacked on one another and gathered in arrays. */
class UserTypes {
  private readonly byOid = new Map<string, queries.TypeRow>();
  private readonly used = new Set<queries.TypeRow>();

  constructor(private readonly rows: readonly queries.TypeRow[]) {
    for (const row of rows) this.byOid.set(row.oid, row).set(row.arrayOid, row);
  }

  resolve(oid: string, typeName: string): ResolvedType {
    const row = this.byOid.get(oid);
    if (!row) return nearestPostgresType(typeName);
    this.used.add(row);
    const name = nameOf(row.home, row.name, row.visible);
    const type: ResolvedType = row.labels
      ? { type: 'string', enumType: name, enumValues: row.labels }
      : { ...this.resolve(row.base, row.baseName), domain: name, ...(row.required && { nullable: false }) };
    return oid === row.oid ? type : { ...type, array: true, nullable: undefined };
  }

  describe(includes: (name: QualifiedName, home: string) => boolean): Pick<SchemaModel, 'enums' | 'domains'> {
    const types = this.rows
      .map((row) => ({ row, name: nameOf(row.home, row.name, row.visible) }))
      .filter(({ row, name }) => this.used.has(row) || includes(name, row.home));
    return {
      enums: types.flatMap(({ row, name }) => (row.labels ? [{ ...name, values: row.labels }] : [])),
      domains: types
        .filter(({ row }) => !row.labels)
        .map(({ row, name }) =>
          compact({
            ...name,
            typeName: row.baseName,
            nullable: !row.required,
            defaultSql: row.defaultSql ?? undefined,
            checks: row.checks.map((check) => ({ ...check, sql: stripBrackets(check.sql) })),
          }),
        ),
    };
  }
}

function describeColumn(row: queries.ColumnRow, types: UserTypes): ColumnInfo {
  const type = types.resolve(row.type, row.typeName);
  const expression = row.expression === null ? undefined : stripBrackets(row.expression);
  return compact({
    name: row.name,
    ...type,
    typeName: row.typeName,
    nullable: type.nullable ?? !row.required,
    defaultSql: row.generated ? undefined : expression,
    generatedSql: row.generated ? expression : undefined,
    identity: row.sequence ? (row.sequence.owned ? 'serial' : 'sequence') : IDENTITIES[row.identity],
    sequence: row.sequence?.name,
    collation: row.collation ?? undefined,
    comment: row.comment ?? undefined,
    inherited: flag(row.inherited),
  });
}

function describeConstraints(
  rows: readonly queries.ConstraintRow[],
  names: ReadonlyMap<number, string>,
): Pick<TableInfo, 'primaryKey' | 'uniques' | 'foreignKeys' | 'checks'> {
  const of = (kind: string): queries.ConstraintRow[] => rows.filter((row) => row.kind === kind);
  const key = (row: queries.ConstraintRow): KeyInfo =>
    compact({
      name: row.name,
      columns: row.columns!.map((number) => names.get(number)!),
      deferred: flag(row.deferred),
      managed: flag(row.comment === MANAGED_MARK),
    });
  return {
    primaryKey: of('p').map(key)[0],
    uniques: of('u').map(key),
    foreignKeys: of('f').map((row) => ({
      ...key(row),
      target: row.target!,
      targetColumns: row.targetColumns!,
      deleteAction: ACTIONS[row.onDelete],
      updateAction: ACTIONS[row.onUpdate],
    })),
    checks: of('c').map(({ name, expression, comment }) =>
      compact({ name, sql: stripBrackets(expression ?? ''), managed: flag(comment === MANAGED_MARK) }),
    ),
  };
}

function describeIndex(row: queries.IndexRow, names: ReadonlyMap<number, string>): IndexInfo {
  const parts = row.columns.map((number, i) =>
    compact({
      column: names.get(number),
      expression: number === 0 ? stripBrackets(row.expressions![i]) : undefined,
      descending: flag((row.options[i] & 1) === 1),
    }),
  );
  const tokens = tokenize(row.statement ?? '');
  const using = tokens.findIndex(({ text }) => text === 'USING');
  // USING btree ( then a name, a possible DESC and a comma or bracket for each part
  const plainLength = 3 + 2 * parts.length + parts.filter((part) => part.descending).length;
  const plain = using < 0 || (row.method === 'btree' && tokens.length - using === plainLength);
  return compact({
    name: row.name,
    parts,
    unique: row.unique,
    where: row.condition === null ? undefined : stripBrackets(row.condition),
    method: row.method === 'btree' ? undefined : row.method,
    definition: plain ? undefined : row.statement!.slice(tokens[using].start),
    invalid: flag(!row.valid),
    managed: flag(row.comment === MANAGED_MARK),
  });
}

import { type Entries, type FetchPlan, groupBy, type LargeRead } from '@perdure/kernel';
import { type FieldMetaData, type Key, ROW_KEY, type StateRow, type ValueMetaData } from '@perdure/metadata';
import { joinSql, param, type Select, type Sql, sql, type SqlSession } from '@perdure/sql';
import { widthOf } from '../handlers/handled-type';
import type { ContainerMapping, ContainerRows } from '../model/container-mapping';
import type { MappingRepository } from '../model/mapping-repository';
import { elementOperands, entryOperands, entryReader } from './container-reader';
import type { EntityFinder } from './entity-finder';
import { openForOwners } from './field-loader';
import { directed, type Operand, sortBy, type SortTerm } from './operands';
import { ReadScope } from './read-scope';
import { statementOf } from './statements';

/** Answers questions about a large field without reading all of it. */
export class LargeReader {
  constructor(
    private readonly repository: MappingRepository,
    private readonly finder: EntityFinder,
  ) {}

  async count(session: SqlSession, field: FieldMetaData, owner: StateRow): Promise<number> {
    const { select, rows } = this.#open(field);
    if (field.value.kind === 'entity') rows.entity();
    select.column('COUNT(*)');
    return Number((await run(session, select, owner))[0][0]);
  }

  async read(
    session: SqlSession,
    field: FieldMetaData,
    owner: StateRow,
    { only, limit, after }: LargeRead,
    plan: FetchPlan,
  ): Promise<{ entries: Entries; cursor: unknown }> {
    const { select, container, rows } = this.#open(field);
    const reader = entryReader(new ReadScope(select, rows.column), container, rows, plan);
    if (only) {
      const { key, mapKey, value } = field;
      const lookup = mapKey ? elementOperands(select, container, rows, mapKey) : entryOperands(select, container, rows);
      const tuples = only.map((state) => operandValues(key ?? mapKey?.value ?? value, state));
      select.where(isAmong(select, lookup, tuples));
    }

    // Pages continue after the last row's values, so rows that come and go meanwhile shift nothing.
    let order = limit === undefined ? [] : reader.order;
    if (limit !== undefined && order.length === 0) order = directed(entryOperands(select, container, rows), false);
    const positions = order.map((term) => select.column(select.dictionary.selectExpression(term.sql, term.type)));
    sortBy(select, order);
    if (after) select.where(isAfter(select, order, after as unknown[]));
    if (limit !== undefined) select.limit(param(() => limit));

    const raws = await run(session, select, owner);
    const entries: Entries = [];
    const deferred: StateRow[] = [];
    for (const raw of raws) reader.add(entries, raw, deferred);
    await this.finder.fill(session, deferred, plan);
    return { entries, cursor: raws.length > 0 ? positions.map((at) => raws[raws.length - 1][at]) : after };
  }

  #open(field: FieldMetaData): { select: Select; container: ContainerMapping; rows: ContainerRows } {
    const select = this.repository.select();
    const container = this.repository.of(field.entity).strategyOf(field).container!;
    return { select, container, rows: openForOwners(select, container).rows };
  }
}

function run(session: SqlSession, select: Select, owner: StateRow): Promise<unknown[][]> {
  const statement = statementOf(select);
  return session.query(statement.text, statement.bind([owner[ROW_KEY]], session));
}

/** A state, with entities as their keys, as the values of its `valueOperands`. */
function operandValues(meta: ValueMetaData, state: unknown): unknown[] {
  if (meta.kind === 'basic') {
    const width = widthOf(meta.type);
    return width === 1 ? [state] : ((state ?? new Array(width).fill(null)) as unknown[]);
  }
  const { identity, slots } = meta.target!;
  if (meta.kind === 'entity')
    return state === null ? identity.parts.map(() => null) : identity.partsOfKey(state as Key);
  return slots.flatMap(({ embedded, value, slot }) =>
    embedded ? [] : operandValues(value, (state as StateRow)[slot]),
  );
}

/** A list cannot match nulls, so there is one list for each pattern of them. */
function isAmong({ dictionary }: Select, operands: readonly Operand[], tuples: readonly unknown[][]): Sql {
  const patterns = groupBy(tuples, (tuple) => tuple.map((value) => (value === null ? 0 : 1)).join(''));
  const alternatives = [...patterns].map(([pattern, group]) => {
    const valued = operands.filter((_, index) => pattern[index] === '1');
    const values = group
      .map((tuple) => tuple.filter((value) => value !== null))
      .map((tuple) => (tuple.length === 1 ? tuple[0] : tuple));
    const tests: (Sql | string)[] = operands
      .filter((each) => !valued.includes(each))
      .map((each) => `${each.sql} IS NULL`);
    if (valued.length > 0)
      tests.push(
        dictionary.inList(
          valued.map((each) => each.sql),
          valued.map((each) => each.type),
          () => values,
        ),
      );
    return sql`(${joinSql(tests, ' AND ')})`;
  });
  return joinSql(alternatives, ' OR ');
}

/** The rows that sort after `cursor`, which holds the driver's own values. Null is the largest value. */
function isAfter({ dictionary }: Select, order: readonly SortTerm[], cursor: readonly unknown[]): Sql {
  return order.reduceRight(
    (later: Sql, term, index) => {
      if (cursor[index] === null)
        return sql`(${term.descending ? `${term.sql} IS NOT NULL OR ` : ''}(${term.sql} IS NULL AND ${later}))`;
      const column = dictionary.comparable(sql`${term.sql}`, term.type);
      const value = dictionary.comparable(sql`${param(() => cursor[index])}`, term.type);
      const [beyond, orEqual] = term.descending ? ['<', '<='] : ['>', '>='];
      // The leading range is what lets an index skip to the page.
      const rest = sql`${column} ${orEqual} ${value} AND (${column} ${beyond} ${value} OR ${later})`;
      return term.nullable && !term.descending ? sql`(${term.sql} IS NULL OR (${rest}))` : sql`(${rest})`;
    },
    sql`FALSE`,
  );
}

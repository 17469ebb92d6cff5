import type { ClassMetaData } from '@perdure/metadata';
import type { Checked, CheckedRows, CheckedSelect, CheckedSet, Variable } from '@perdure/query';
import { type ExpressionWriter, joinSql, param, type Select, Sql, sql } from '@perdure/sql';
import type { MappingRepository } from '../model/mapping-repository';
import { canonical, converted, type DerivedRows, flatten, readDerived, selectable, widthOf } from './derived-tables';
import { ExpressionCompiler } from './expression-compiler';
import { EntityRef, type QueryTerm, termsOf, type Value } from './references';
import { columnTypesOf, resultType } from './term-types';
import { addVariable, type Binding, type RangeChoice } from './variables';

/** A select with everything in place but its columns. */
export interface OpenSelect {
  readonly select: Select;
  readonly items: readonly Value[];
}

/** The select whose expressions are being compiled. */
interface Frame {
  readonly select: Select;
  /** A path through a null relation drops the row, as JPQL says. Not so in an outer join's `ON` or in `ORDER BY`. */
  dropsRows: boolean;
  readonly required: Set<EntityRef>;
  /** A column that no row of the select has null. */
  anchor?: Sql;
}

/** Stands for a select's columns until they are known. */
const COLUMNS = param(() => undefined);

/** Turns the selects of one statement into SQL. */
export class SelectCompiler {
  readonly expressions: ExpressionCompiler;
  readonly #writer: ExpressionWriter;
  readonly #bindings = new Map<Variable, Binding>();
  #frame: Frame | undefined;

  constructor(
    private readonly repository: MappingRepository,
    private readonly navigation: 'inner' | 'left',
    /** For a bulk statement's select: its range is one family, and the values that it computes drop no rows. */
    private readonly bulk?: RangeChoice & { readonly variable: Variable },
  ) {
    this.#writer = repository.group.dictionary.expressions;
    this.expressions = new ExpressionCompiler(repository, {
      bindingOf: ({ variable }) => this.#bindings.get(variable)!,
      passThrough: (relation) => this.#require(relation),
      anchor: () => this.#frame!.anchor,
      subquery: (checked) => {
        if (checked.owner) this.expressions.rowOf(checked.owner);
        const { select, items } = this.open(checked, false);
        return {
          terms: items.flatMap(termsOf).map((term) => selectable(this.#writer, term)),
          write: withColumns(select),
        };
      },
    });
  }

  bind(variable: Variable, binding: Binding): void {
    this.#bindings.set(variable, binding);
  }

  /** The entity that a select, once opened, starts from. */
  firstEntity({ variables }: CheckedSelect): EntityRef | undefined {
    const { element } = this.#bindings.get(variables[0])!;
    return element instanceof EntityRef ? element : undefined;
  }

  /** Compiles expressions that belong to `select`. */
  within<T>(select: Select, compile: () => T): T {
    const outer = this.#frame;
    this.#frame = { select, dropsRows: this.navigation === 'inner', required: new Set() };
    try {
      return this.expressions.inSelect(compile);
    } finally {
      this.#frame = outer;
    }
  }

  keepingRows<T>(compile: () => T): T {
    const frame = this.#frame!;
    const { dropsRows } = frame;
    frame.dropsRows = false;
    const result = compile();
    frame.dropsRows = dropsRows;
    return result;
  }

  /** With `totalOrder`, ties are broken, so that pages neither overlap nor skip and databases agree. */
  open(checked: CheckedSelect, totalOrder: boolean): OpenSelect {
    const select = this.repository.select(this.#frame?.select);
    const { expressions } = this;
    return this.within(select, () => {
      checked.variables.forEach((variable, index) => this.#add(select, variable, index === 0));
      if (checked.groupBy && checked.variables[0].origin.kind === 'range')
        this.#frame!.anchor = this.firstEntity(checked)!.keys[0].sql;
      if (checked.where) select.where(expressions.condition(checked.where));
      const groups = varying(checked.groupBy?.flatMap((each) => expressions.group(each)) ?? []);
      for (const term of groups) select.groupBy(term.sql);
      const compileItem = (item: Checked): Value => {
        const value = expressions.value(item);
        const isDistinct = checked.distinct && item.type.kind === 'scalar';
        return isDistinct ? termsOf(value).map((term) => canonical(this.#writer, term)) : value;
      };
      const items =
        this.bulk?.variable === checked.variables[0]
          ? this.keepingRows(() => checked.items.map(compileItem))
          : checked.items.map(compileItem);
      if (checked.having) select.having(expressions.condition(checked.having));
      if (checked.distinct) select.distinct();

      for (const { value, descending, nulls } of checked.orderBy) {
        for (const term of varying(this.keepingRows(() => expressions.terms(value)))) {
          select.orderBy(this.#writer.sortKey(term), { descending, nulls, nullable: term.nullable });
        }
      }
      const ties = !totalOrder
        ? []
        : checked.distinct
          ? varying(items.flatMap(termsOf))
          : checked.groupBy
            ? groups
            : this.#rowIdentity(checked);
      for (const term of ties)
        if (term.type.type !== 'json' && term.type.type !== 'xml')
          select.orderBy(checked.distinct ? term.sql : this.#writer.sortKey(term), term);
      return { select, items };
    });
  }

  derive(rows: CheckedRows): DerivedRows {
    if (rows.kind === 'set') return this.#combine(rows);
    const { select, items } = this.open(rows, false);
    const terms = flatten(items).map((each) => each.map((term) => selectable(this.#writer, term)));
    return { sql: withColumns(select)(named(terms)), items, terms };
  }

  #add(select: Select, variable: Variable, isFirst: boolean): void {
    const { repository, expressions, bulk } = this;
    const { origin } = variable;
    if (origin.kind === 'derived') {
      const rows = this.derive(origin.rows);
      const types = origin.rows.kind === 'set' ? origin.rows.types : origin.rows.items.map(({ type }) => type);
      const place = { repository, select, sealed: false, nullable: false };
      return this.bind(variable, { columns: readDerived(place, select.from(sql`(${rows.sql})`), rows, types) });
    }
    const host = {
      repository,
      select,
      bind: (each: Variable, binding: Binding): void => this.bind(each, binding),
      rowOf: (owner: Checked) =>
        variable.join === 'left' ? this.keepingRows(() => expressions.rowOf(owner)) : expressions.rowOf(owner),
      condition: (on: Checked, dropsRows: boolean): Sql =>
        dropsRows ? expressions.condition(on) : this.keepingRows(() => expressions.condition(on)),
    };
    addVariable(host, variable, isFirst, (type: ClassMetaData) =>
      bulk?.variable === variable ? bulk : { mapping: repository.of(type) },
    );
  }

  #require(relation: EntityRef): void {
    const { dropsRows, required, select } = this.#frame!;
    if (!dropsRows || required.has(relation)) return;
    required.add(relation);
    select.where(relation.isPresent(select));
  }

  /** What tells one row of a select from another. */
  #rowIdentity({ variables }: CheckedSelect): QueryTerm[] {
    return variables.flatMap((variable) => {
      const { origin } = variable;
      if (origin.kind === 'field' && !origin.field.container) return [];
      const { columns, index, key, element } = this.#bindings.get(variable)!;
      return (columns ?? [index ?? key ?? element!]).flatMap(termsOf);
    });
  }

  #combine({ operator, all, left, right, types }: CheckedSet): DerivedRows {
    const sides = [left, right].map((side) => this.open(side as CheckedSelect, false));
    const [a, b] = sides.map(({ items }) => flatten(items));
    const aligned = types.map((type, index) => {
      // A null stands for any number of columns.
      const width = Math.max(a[index].length, b[index].length);
      const pairs = Array.from({ length: width }, (_, part) =>
        [a, b].map((side) => side[index][part] ?? side[index][0]),
      );
      return pairs.map((pair, part) => {
        const stored = pair.filter(({ origin }) => origin === 'column');
        if (stored.length === 2 && type.kind !== 'scalar') return pair;
        const declared = columnTypesOf(
          this.repository,
          type,
          stored.length > 0
            ? pairs.map((each) => each.find(({ origin }) => origin === 'column') ?? each[0])
            : undefined,
        );
        const common = resultType(
          declared[part] ?? declared[0],
          'choice',
          pair.filter(({ origin, nullable }) => !(origin === 'value' && nullable)),
        );
        return pair.map((term) => converted(this.#writer, term, common));
      });
    });
    const [first, second] = sides.map(({ select }, side) =>
      withColumns(select)(named(aligned.map((item) => item.map((pair) => pair[side])))),
    );
    const terms = aligned.map((item) =>
      item.map(([one, other]) => ({ ...one, nullable: one.nullable || other.nullable })),
    );
    const items = sides[0].items.map((item, index) => (Array.isArray(item) ? sides[1].items[index] : item));
    return { sql: this.#writer.combine(operator, all, first, second, widthOf(terms)), items, terms };
  }
}

/** A constant sorts and groups nothing, and SQL would take a number for a column's position. */
const varying = (terms: readonly QueryTerm[]): QueryTerm[] => terms.filter(({ origin }) => origin !== 'value');

function named(terms: readonly (readonly QueryTerm[])[]): Sql {
  return joinSql(
    terms.flat().map((term, position) => sql`${term.sql} AS c${String(position)}`),
    ', ',
  );
}

/** Lets a select be written with different columns, without compiling it again. */
function withColumns(select: Select): (columns: Sql) => Sql {
  select.column(sql`${COLUMNS}`);
  const { parts } = select.toSql();
  const at = parts.indexOf(COLUMNS);
  return (columns) => sql`${new Sql(parts.slice(0, at))}${columns}${new Sql(parts.slice(at + 1))}`;
}

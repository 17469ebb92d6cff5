import { type Checked, type CheckedSelect, type ClassType, expressionKey } from '@perdure/query';
import { type ColumnType, type ExpressionWriter, joinSql, literalSql, param, type Sql, sql } from '@perdure/sql';
import type { MappingRepository } from '../model/mapping-repository';
import { ConditionCompiler } from './condition-compiler';
import { canonical, groupKey, selectable } from './derived-tables';
import { type Node, partsOf, stateOf, subqueryTerm } from './operands';
import {
  columnTerm,
  EmbeddedRef,
  EntityRef,
  fieldIn,
  type QueryTerm,
  type Row,
  termsOf,
  unsupported,
  type Value,
} from './references';
import { treated, treatedValue } from './subclasses';
import { columnTypesOf, resultType } from './term-types';
import { type Binding, rowBehind } from './variables';

/** What an expression needs from the select that it stands in. */
export interface ExpressionHost {
  bindingOf(node: Node<'variable' | 'column'>): Binding;
  /** Called for each relation that a path goes through. */
  passThrough(relation: EntityRef): void;
  /** A column that is never null, if the select has one. It ties an aggregate that names no other to that select. */
  anchor(): Sql | undefined;
  subquery(select: CheckedSelect): { readonly terms: readonly QueryTerm[]; write(columns: Sql): Sql };
}

const BOOLEAN: ColumnType = { type: 'boolean' };
const computed = (text: Sql, type: ColumnType, nullable = true): QueryTerm => ({
  sql: text,
  type,
  origin: 'computed',
  nullable,
});

/** Turns checked expressions into SQL. One serves a whole statement. */
export class ExpressionCompiler {
  readonly #writer: ExpressionWriter;
  readonly #conditions: ConditionCompiler;
  /** PostgreSQL takes an expression in `SELECT` for one in `GROUP BY` only if it has the very same placeholders. */
  #grouped = new Map<string, Value>();

  constructor(
    private readonly repository: MappingRepository,
    private readonly host: ExpressionHost,
  ) {
    this.#writer = repository.group.dictionary.expressions;
    this.#conditions = new ConditionCompiler(repository, this.#writer, host, this);
  }

  /** `like` are the columns that a constant or argument stands beside. */
  value(node: Checked, like?: readonly QueryTerm[]): Value {
    return (this.#grouped.size > 0 && this.#grouped.get(expressionKey(node))) || this.#compile(node, like);
  }

  /** Compiles one select, whose groups mean nothing outside it. */
  inSelect<T>(compile: () => T): T {
    const outer = this.#grouped;
    this.#grouped = new Map(outer);
    const result = compile();
    this.#grouped = outer;
    return result;
  }

  /** Makes every later use of the expression stand for its group's value, and gives what to group by. */
  group(node: Checked): readonly QueryTerm[] {
    const value = this.value(node);
    if (!Array.isArray(value) || node.op === 'constant' || node.op === 'argument') return termsOf(value);
    const terms = (value as QueryTerm[]).map((term) => groupKey(this.#writer, term));
    this.#grouped.set(expressionKey(node), terms);
    return terms;
  }

  #compile(node: Checked, like: readonly QueryTerm[] | undefined): Value {
    switch (node.op) {
      case 'variable':
        return this.host.bindingOf(node)[node.side]!;
      case 'column':
        return this.host.bindingOf(node).columns![node.index];
      case 'field':
        return this.#field(node);
      case 'treat':
        return treated(this.entity(node.args[0]), (node.type as ClassType).type);
      case 'id':
        return this.terms(node.args[0]);
      case 'version':
        return this.#version(this.entity(node.args[0]));
      case 'class':
        return [computed(sql`${this.entity(node.args[0]).classIndex()}`, { type: 'int' })];
      case 'constant':
      case 'argument':
        return this.#given(node, like);
      case 'scalar':
        return this.#scalar(node);
      default:
        return [this.#computed(node)];
    }
  }

  terms(node: Checked, like?: readonly QueryTerm[]): readonly QueryTerm[] {
    return termsOf(this.value(node, like));
  }

  condition(node: Checked): Sql {
    return selectable(this.#writer, this.term(node)).sql;
  }

  /** The row whose fields a path names next. */
  rowOf(node: Checked): Row {
    if (node.op === 'treat') this.rowOf(node.args[0]);
    const value = this.value(node);
    if (value instanceof EntityRef && node.op === 'field') this.host.passThrough(value);
    return rowBehind(value);
  }

  term(node: Checked): QueryTerm {
    return this.terms(node)[0];
  }

  entity(node: Checked): EntityRef {
    const value = this.value(node);
    if (value instanceof EntityRef) return value;
    return unsupported('That entity comes from a parameter or subquery, so only its id is at hand. Join it instead.');
  }

  #field({ field, args: [owner] }: Node<'field'>): Value {
    // The id of a related entity is in the row that refers to it.
    if (owner.op !== 'treat' && owner.type.kind === 'entity' && owner.type.type.identity.single === field)
      return this.terms(owner);
    if (owner.op === 'treat' && field.value.kind === 'basic')
      return treatedValue(this.rowOf(owner.args[0]) as EntityRef, (owner.type as ClassType).type, field);
    return fieldIn(this.rowOf(owner), field);
  }

  #version(entity: EntityRef): Value {
    const { versionColumns } = entity.mapping.stored;
    if (versionColumns.length !== 1) unsupported(`The version of ${entity.mapping.type.name} is not one value.`);
    return versionColumns.map((column) => columnTerm(column, entity.column(column), entity.nullable));
  }

  #given(node: Node<'constant' | 'argument'>, like: readonly QueryTerm[] | undefined): QueryTerm[] {
    const { dictionary } = this.repository.group;
    const types = columnTypesOf(this.repository, node.type, like);
    const state = stateOf(node);
    return types.map((declared, part) => {
      const partOf = (args: readonly unknown[]): unknown => partsOf(node.type, state(args), types.length)[part];
      const value = node.op === 'constant' ? partOf([]) : undefined;
      const type =
        declared.type === 'decimal' && typeof value === 'string'
          ? { ...declared, scale: value.split('.')[1]?.length ?? 0 }
          : declared;
      if (node.op === 'constant' && (value === null || typeof value !== 'object')) {
        return { sql: sql`${literalSql(dictionary, type, value)}`, type, origin: 'value', nullable: value === null };
      }
      const encode = dictionary.encoder(type);
      return { sql: sql`${param((args) => encode(partOf(args)))}`, type, origin: 'value', nullable: true };
    });
  }

  #scalar({ select, type }: Node<'scalar'>): Value {
    const { terms, write } = this.host.subquery(select);
    const oneRow = select.groupBy?.length === 0;
    const values = terms.map((term) => ({
      ...term,
      sql: this.#writer.scalar(subqueryTerm(term, write), oneRow),
      nullable: true,
    }));
    return type.kind === 'embedded'
      ? unsupported('A subquery that gives one value cannot select an embeddable.')
      : values;
  }

  #computed(node: Checked): QueryTerm {
    const writer = this.#writer;
    const [declared] = columnTypesOf(this.repository, node.type);
    const operands = (): QueryTerm[] => node.args.map((arg) => this.term(arg));
    switch (node.op) {
      case 'function': {
        const terms = operands();
        const type = resultType(
          declared,
          node.name,
          terms.filter((_, index) => !isNullConstant(node.args[index])),
        );
        return computed(writer.call(node.name, terms, type), type);
      }
      case 'native': {
        const terms = node.args
          .flatMap((arg) => this.terms(arg))
          .map((term) => (term.type.type === 'string' ? term : selectable(writer, term)).sql);
        return { sql: sql`${node.name}(${joinSql(terms, ', ')})`, type: declared, origin: 'opaque', nullable: true };
      }
      case 'document': {
        const [document] = operands();
        if (document.type.type !== 'json' && document.type.type !== 'xml')
          unsupported(`There is no "${node.names[0]}" in a value that is neither JSON nor XML.`);
        return computed(writer.documentPath(document, node.names, declared), declared);
      }
      case 'aggregate':
        return this.#aggregate(node, declared);
      case 'case':
        return this.#case(node, declared);
      default:
        return computed(this.#conditions.test(node), BOOLEAN);
    }
  }

  #aggregate({ name, distinct, args: [arg] }: Node<'aggregate'>, declared: ColumnType): QueryTerm {
    const writer = this.#writer;
    if (name !== 'count') {
      const operand = this.term(arg);
      const type = resultType(declared, 'choice', [operand]);
      return computed(writer.aggregate(name, operand, distinct, type, this.host.anchor()), type);
    }
    if (arg === undefined) return computed(sql`COUNT(${this.host.anchor() ?? '*'})`, declared, false);
    const value = this.value(arg);
    const terms = termsOf(value).map((term) => selectable(writer, term));
    if (terms.length === 1 && !(value instanceof EmbeddedRef)) {
      return computed(
        distinct ? sql`COUNT(DISTINCT ${canonical(writer, terms[0]).sql})` : sql`COUNT(${terms[0].sql})`,
        declared,
        false,
      );
    }
    // SQLite cannot count distinct rows of several columns, so they are spelled as one text, each part with its length.
    const texts = terms
      .map((term) => sql`CAST(${term.sql} AS TEXT)`)
      .map((text) => sql`COALESCE(length(${text}) || ':' || ${text}, '-')`);
    const counted = distinct ? joinSql(texts, ' || ') : '1';
    return computed(
      sql`COUNT(${distinct ? 'DISTINCT ' : ''}CASE WHEN NOT ${this.#conditions.isNull(value, arg.type)} THEN ${counted} END)`,
      declared,
      false,
    );
  }

  #case({ args }: Node<'case'>, declared: ColumnType): QueryTerm {
    const isResult = (index: number): boolean => index % 2 === 1 || index === args.length - 1;
    const terms = args.map((arg) => this.term(arg));
    const type = resultType(
      declared,
      'choice',
      terms.filter((_, index) => isResult(index) && !isNullConstant(args[index])),
    );
    const parts = terms.map((term, index) => {
      if (!isResult(index)) return sql`WHEN ${selectable(this.#writer, term).sql}`;
      return sql`${index % 2 === 1 ? 'THEN' : 'ELSE'} ${this.#writer.typed(term, type)}`;
    });
    return computed(sql`CASE ${joinSql(parts, ' ')} END`, type);
  }
}

const isNullConstant = (node: Checked): boolean => node.op === 'constant' && node.state === null;

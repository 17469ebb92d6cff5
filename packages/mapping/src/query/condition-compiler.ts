import type { Checked, QueryType } from '@perdure/query';
import {
  type Binder,
  type ExpressionWriter,
  joinSql,
  plainText,
  type Sql,
  sql,
  type SqlComparator,
} from '@perdure/sql';
import type { MappingRepository } from '../model/mapping-repository';
import { selectable } from './derived-tables';
import type { ExpressionCompiler, ExpressionHost } from './expression-compiler';
import { isGiven, type Node, partsOf, stateOf, subqueryTerm } from './operands';
import { columnTerm, EmbeddedRef, type QueryTerm, termsOf, unsupported, type Value } from './references';
import { instanceTest } from './subclasses';

/** Turns comparisons and other tests into SQL. */
export class ConditionCompiler {
  constructor(
    private readonly repository: MappingRepository,
    private readonly writer: ExpressionWriter,
    private readonly host: ExpressionHost,
    private readonly expressions: ExpressionCompiler,
  ) {}

  test(node: Checked): Sql {
    const { writer } = this;
    const [first, second, third] = node.args;
    const textOf = (each: Checked): QueryTerm | Binder => (isGiven(each) ? stateOf(each) : this.expressions.term(each));
    switch (node.op) {
      case 'and':
      case 'or':
        return balanced(
          node.args.map((arg) => this.expressions.condition(arg)),
          node.op.toUpperCase(),
        );
      case 'not':
        return sql`(NOT ${this.expressions.condition(first)})`;
      case 'compare':
        return this.#compare(node.operator, first, second);
      case 'quantified':
        return this.#quantified(node);
      case 'in-values':
        return this.#inValues(node);
      case 'like':
        return writer.like(this.expressions.term(first), textOf(second), third && stateOf(third as Node<'constant'>));
      case 'match':
        return writer.match(node.where, this.expressions.term(first), textOf(second));
      case 'is-null':
        return this.isNull(this.expressions.value(first), first.type);
      case 'instance-of':
        return instanceTest(this.expressions.entity(first), node.target);
      default:
        return sql`EXISTS (${this.host.subquery((node as Node<'exists'>).select).write(sql`1`)})`;
    }
  }

  #compare(operator: SqlComparator, left: Checked, right: Checked): Sql {
    const known = this.expressions.terms(isGiven(left) ? right : left);
    const other = this.expressions.terms(isGiven(left) ? left : right, known);
    const [a, b] = isGiven(left) ? [other, known] : [known, other];
    if (a.length === 1) return this.writer.compare(operator, a[0], b[0]);
    const equal = balanced(
      a.map((term, part) => this.writer.compare('=', term, b[part])),
      'AND',
    );
    return operator === '=' ? equal : sql`(NOT ${equal})`;
  }

  #quantified({ operator, quantifier, select, args: [left] }: Node<'quantified'>): Sql {
    const { terms, write } = this.host.subquery(select);
    const operands = this.expressions.terms(left, terms);
    if (terms.length === 1)
      return this.writer.quantified(operator, quantifier, operands[0], subqueryTerm(terms[0], write));
    const list = (each: readonly QueryTerm[]): Sql =>
      joinSql(
        each.map((term) => selectable(this.writer, term).sql),
        ', ',
      );
    return sql`((${list(operands)}) ${operator === '=' ? 'IN' : 'NOT IN'} (${write(list(terms))}))`;
  }

  #inValues({ args: [operand, ...items] }: Node<'in-values'>): Sql {
    const terms = this.expressions.terms(operand);
    const lists = (items as Node<'constant' | 'argument'>[]).map((item) =>
      item.op === 'constant' ? () => [item.state] : stateOf(item),
    );
    const states = (args: readonly unknown[]): unknown[] =>
      lists.length === 1 ? (lists[0](args) as unknown[]) : lists.flatMap((list) => list(args));
    const tuples = (args: readonly unknown[]): unknown[][] =>
      states(args).map((state) => partsOf(operand.type, state, terms.length));
    if (terms.length === 1)
      return this.writer.inValues(terms[0], operand.type.kind === 'scalar' ? states : (args) => tuples(args).flat());
    const texts = terms.map(
      (term) =>
        plainText(term.sql) ?? unsupported('A value of several columns that is looked for in a list must be a path.'),
    );
    return sql`(${this.repository.group.dictionary.inList(
      texts,
      terms.map((term) => term.type),
      tuples,
    )})`;
  }

  /** An entity is null when a part of its key is; any other value, when all of its columns are. */
  isNull(value: Value, type: QueryType): Sql {
    const terms =
      value instanceof EmbeddedRef
        ? value.nullColumns.map((column) => columnTerm(column, value.row.column(column), true))
        : termsOf(value);
    if (terms.length === 0) return sql`FALSE`;
    const tests = terms.map((term) => sql`(${selectable(this.writer, term).sql} IS NULL)`);
    return balanced(tests, type.kind === 'entity' || type.kind === 'id' ? 'OR' : 'AND');
  }
}

/** Brackets in halves, as SQLite limits how deep an expression nests and a flat chain nests once for each operand. */
function balanced(operands: readonly Sql[], operator: string): Sql {
  if (operands.length <= 16) return operands.length === 1 ? operands[0] : sql`(${joinSql(operands, ` ${operator} `)})`;
  const half = operands.length >> 1;
  return sql`(${balanced(operands.slice(0, half), operator)} ${operator} ${balanced(operands.slice(half), operator)})`;
}

import type { Construction, Expression, Ordering, ResultQuery, SelectQuery } from '../tree/query-tree';
import type { JpqlReader } from './jpql-reader';
import { parseExpression } from './parse-expression';
import { parseSources } from './parse-sources';

export function seesSelect(reader: JpqlReader): boolean {
  return (reader.sees('select') || reader.sees('from')) && !reader.seesName();
}

/** Selects joined by set operators, and the `ORDER BY` of the whole. */
export function parseResultQuery(reader: JpqlReader): ResultQuery {
  const query = reader.nested(() => unions(reader, false, operand(reader, false)));
  const at = reader.at;
  if (!reader.take('order', 'by')) return query;
  if (query.orderBy) throw reader.error('The query in brackets is ordered already', at);
  return { ...query, orderBy: reader.list(() => ordering(reader)) };
}

export function parseSubquery(reader: JpqlReader): ResultQuery {
  return reader.nested(() => continueSubquery(reader, operand(reader, true)));
}

/** The rest of a subquery whose first select has been read. */
export function continueSubquery(reader: JpqlReader, first: ResultQuery): ResultQuery {
  const query = unions(reader, true, first);
  if (reader.sees('order', 'by')) throw reader.error('A subquery cannot have ORDER BY');
  return query;
}

function unions(reader: JpqlReader, inSubquery: boolean, first: ResultQuery): ResultQuery {
  const intersections = (left: ResultQuery): ResultQuery =>
    combine(reader, ['intersect'], left, () => operand(reader, inSubquery));
  return combine(reader, ['union', 'except'], intersections(first), () => intersections(operand(reader, inSubquery)));
}

function combine(
  reader: JpqlReader,
  operators: ('union' | 'intersect' | 'except')[],
  left: ResultQuery,
  read: () => ResultQuery,
): ResultQuery {
  for (;;) {
    const at = reader.at;
    const operator = reader.takeOneOf(operators);
    if (!operator) return left;
    left = { kind: 'set', operator, all: reader.take('all'), left, right: read(), at };
  }
}

function operand(reader: JpqlReader, inSubquery: boolean): ResultQuery {
  if (!reader.take('(')) return select(reader, inSubquery);
  const query = inSubquery ? parseSubquery(reader) : parseResultQuery(reader);
  reader.expect(')');
  return query;
}

function select(reader: JpqlReader, inSubquery: boolean): SelectQuery {
  const at = reader.at;
  const explicit = reader.take('select');
  const distinct = explicit && !reader.seesName() && reader.take('distinct');
  if (explicit && reader.sees('*'))
    throw reader.expected('an expression', ' To get whole entities, select their variable');
  const items = explicit ? reader.list(() => ({ value: itemValue(reader), alias: reader.alias() })) : [];
  if (!reader.take('from')) throw reader.expected(explicit ? 'FROM' : 'SELECT or FROM');
  return {
    kind: 'select',
    distinct,
    items,
    sources: parseSources(reader, inSubquery),
    where: reader.take('where') ? parseExpression(reader) : undefined,
    groupBy: reader.take('group', 'by') ? reader.list(() => parseExpression(reader)) : undefined,
    having: reader.take('having') ? parseExpression(reader) : undefined,
    at,
  };
}

function itemValue(reader: JpqlReader): Expression | Construction {
  const at = reader.at;
  const constructs = reader.peek(1).type === 'name' && ['.', '('].includes(reader.peek(2).word) && reader.take('new');
  if (!constructs) return parseExpression(reader);
  const className = reader.dottedNames("a class's name").join('.');
  reader.expect('(');
  const args = reader.list(() => reader.nested(() => itemValue(reader)));
  reader.expect(')');
  return { kind: 'new', className, args, at };
}

function ordering(reader: JpqlReader): Ordering {
  const value = parseExpression(reader);
  const descending = reader.takeOneOf(['asc', 'desc']) === 'desc';
  if (!reader.take('nulls')) return { value, descending };
  const nulls = reader.takeOneOf(['first', 'last'] as const);
  if (!nulls) throw reader.expected('FIRST or LAST');
  return { value, descending, nulls };
}

import { checkDepth } from '../syntax/limits';
import type { Expression, Parameter, QueryStatement, UpdateQuery } from '../tree/query-tree';
import { JpqlReader } from './jpql-reader';
import { parseExpression } from './parse-expression';
import { parsePrimary } from './parse-primary';
import { parseResultQuery, seesSelect } from './parse-select';
import { parseRange } from './parse-sources';

/** Parses a Jakarta Persistence 3.2 query, without looking at any model. Throws only `QuerySyntaxError`. */
export function parseJPQL(text: string): QueryStatement {
  return parseWithParameters(text).statement;
}

export function parseWithParameters(text: string): { statement: QueryStatement; uses: readonly Parameter[] } {
  const reader = new JpqlReader(text);
  const statement = parseStatement(reader);
  if (reader.peek().type !== 'end') {
    const paging = ['limit', 'offset'].includes(reader.peek().word);
    throw reader.expected('the end of the query', paging ? ' Page with setMaxResults and setFirstResult' : '');
  }
  checkDepth(statement, text);
  return { statement, uses: reader.parameters };
}

function parseStatement(reader: JpqlReader): QueryStatement {
  const at = reader.at;
  if (reader.take('update')) {
    const target = parseRange(reader, 'set');
    reader.expect('set');
    return { kind: 'update', target, assignments: reader.list(() => assignment(reader)), where: where(reader), at };
  }
  if (reader.take('delete')) {
    reader.expect('from');
    return { kind: 'delete', target: parseRange(reader), where: where(reader), at };
  }
  if (!seesSelect(reader) && !reader.sees('(')) throw reader.expected('SELECT, FROM, UPDATE or DELETE');
  return parseResultQuery(reader);
}

function assignment(reader: JpqlReader): UpdateQuery['assignments'][number] {
  const path = parsePrimary(reader);
  if (path.kind !== 'path') throw reader.error('Expected the field to set', path.at);
  reader.expect('=');
  return { path, value: parseExpression(reader) };
}

function where(reader: JpqlReader): Expression | undefined {
  return reader.take('where') ? parseExpression(reader) : undefined;
}

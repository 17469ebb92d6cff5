import { QUERY_LIMITS } from '../syntax/limits';
import type { Expression, RangeSource, Source } from '../tree/query-tree';
import type { JpqlReader } from './jpql-reader';
import { parseExpression } from './parse-expression';
import { parsePrimary } from './parse-primary';

/** What follows `FROM`. */
export function parseSources(reader: JpqlReader, inSubquery: boolean): Source[] {
  const sources: Source[] = [];
  do {
    sources.push(declaration(reader, inSubquery || sources.length > 0));
    for (let join = joinType(reader); join; join = joinType(reader)) sources.push(joined(reader, join));
  } while (reader.take(','));
  const excess = sources.filter((source) => source.kind === 'join' && source.fetch).at(QUERY_LIMITS.fetchJoins);
  if (excess) throw reader.error(`The select has more than ${QUERY_LIMITS.fetchJoins} fetch joins`, excess.at);
  return sources;
}

/** `Entity [[AS] variable]`. An entity can have any name, a keyword too. */
export function parseRange(reader: JpqlReader, before?: string): RangeSource {
  const at = reader.at;
  const entity = reader.dottedNames("an entity's name").join('.');
  const omitted = before !== undefined && reader.sees(before);
  return { kind: 'range', entity, variable: omitted ? undefined : reader.alias(), at };
}

function declaration(reader: JpqlReader, mayBePath: boolean): Source {
  const at = reader.at;
  let path: Expression;
  if (mayBePath && reader.take('in', '(')) {
    path = parseExpression(reader);
    reader.expect(')');
  } else if (mayBePath && (seesPath(reader) || (reader.peek(2).word === '.' && reader.take('in')))) {
    path = parsePrimary(reader);
  } else return parseRange(reader);
  return { kind: 'join', path, variable: reader.alias(), join: 'inner', at };
}

function seesPath(reader: JpqlReader): boolean {
  return ['.', '('].includes(reader.peek(1).word);
}

function joinType(reader: JpqlReader): 'inner' | 'left' | undefined {
  if (reader.take('join') || reader.take('inner', 'join')) return 'inner';
  if (reader.take('left', 'join') || reader.take('left', 'outer', 'join')) return 'left';
  if (['right', 'full', 'cross', 'outer'].includes(reader.peek().word)) {
    throw reader.error('JPQL has only [INNER] JOIN and LEFT [OUTER] JOIN');
  }
  return undefined;
}

function joined(reader: JpqlReader, join: 'inner' | 'left'): Source {
  const fetch = reader.peek(1).word !== '.' && reader.take('fetch');
  const at = reader.at;
  const source: Source =
    fetch || seesPath(reader)
      ? { kind: 'join', path: parsePrimary(reader), variable: reader.alias(), join, fetch, at }
      : { ...parseRange(reader), join };
  return reader.take('on') ? { ...source, on: parseExpression(reader) } : source;
}

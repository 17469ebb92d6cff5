import { type Sql, sql } from '../building/sql';
import { checkElementNames } from '../dictionary/patterns';
import { raise, shareWithSubquery } from './sqlite-evaluation';

const oneLine = (text: string): string => text.replace(/\n\s*/g, ' ');

/** The length of a tag that may have `>` inside an attribute's quotes. */
const QUOTED_TAG = `(WITH RECURSIVE _scan(_at, _quote) AS (SELECT 1, '' UNION ALL
  SELECT _at + 1, CASE WHEN substr(_rest, _at, 1) = _quote THEN ''
    WHEN _quote = '' AND substr(_rest, _at, 1) IN ('"', '''') THEN substr(_rest, _at, 1) ELSE _quote END
  FROM _scan WHERE substr(_rest, _at, 1) <> '' AND (_quote <> '' OR substr(_rest, _at, 1) <> '>'))
  SELECT max(_at) FROM _scan)`;

const FIRST_TAG = "substr(_rest, 1, instr(_rest, '>'))";

/** The length of the text or markup that `_rest` starts with. It is never 0, so broken XML ends too. */
const TOKEN_LENGTH = oneLine(`max(1, CASE WHEN substr(_rest, 1, 1) <> '<' THEN instr(_rest || '<', '<') - 1
  WHEN substr(_rest, 1, 4) = '<!--' THEN instr(_rest, '-->') + 2
  WHEN substr(_rest, 1, 9) = '<![CDATA[' THEN instr(_rest, ']]>') + 2
  WHEN substr(_rest, 1, 2) = '<?' THEN instr(_rest, '?>') + 1
  WHEN instr(${FIRST_TAG}, '''') OR (instr(_rest, '>') - length(replace(${FIRST_TAG}, '"', ''))) % 2 THEN ${QUOTED_TAG}
  ELSE instr(_rest, '>') END)`);

const SPACED = "replace(replace(replace(replace(_token, char(9), ' '), char(10), ' '), '/', ' '), '>', ' ')";
const NAME = `substr(_token, 2, instr(${SPACED}, ' ') - 2)`;
const STARTS = "_token GLOB '<[^/!?]*'";
const OPENS = `(${STARTS} AND _token NOT GLOB '*/>')`;
const CLOSES = "(_token GLOB '</*')";
/** The marks with which the XML handler writes a null and an empty list. */
const ABSENT = `(instr(_token, ' p:type="null"') OR instr(_token, ' p:list="empty"'))`;

/**
 * The text within the first element at a path below the document element. SQLite has no XML parser, so this walks
 * the tokens: `_depth` elements are open, of which the outer `_matched` are on the path.
 */
export function xmlText(document: Sql, names: readonly string[]): Sql {
  checkElementNames(names);
  const target = names.length + 1;
  const wanted = names.map((name, i) => `WHEN ${i + 1} THEN '${name}'`).join(' ');
  const named = wanted ? `':' || ${NAME} GLOB '*:' || CASE _depth ${wanted} END` : 'FALSE';
  const enters = `(_matched = _depth AND _depth < ${target} AND ${STARTS} AND (_depth = 0 OR ${named}))`;
  const found = `(_depth = ${target - 1} AND ${enters})`;
  const walk = oneLine(`SELECT substr(_rest, 1, ${TOKEN_LENGTH}), substr(_rest, 1 + ${TOKEN_LENGTH}),
    _depth + ${OPENS} - ${CLOSES},
    _matched + (${OPENS} AND ${enters}) - (${CLOSES} AND _matched = _depth),
    CASE WHEN ${found} THEN iif(${ABSENT}, NULL, '') WHEN _text IS NULL THEN NULL
      WHEN substr(_token, 1, 1) <> '<' THEN _text || _token
      WHEN substr(_token, 1, 9) = '<![CDATA[' THEN _text || replace(substr(_token, 10, length(_token) - 12), '&', '&amp;')
      ELSE _text END,
    (${CLOSES} AND _depth = ${target} AND _matched = ${target}) OR (_token GLOB '*/>' AND ${found})
    FROM _xml WHERE NOT _done AND (_token <> '' OR _rest <> '')`);
  const raw = shareWithSubquery([document], (xml) => {
    const lines = sql`replace(replace(${xml}, char(13, 10), char(10)), char(13), char(10))`;
    return sql`(WITH RECURSIVE _xml(_token, _rest, _depth, _matched, _text, _done) AS (SELECT '', ${lines}, 0, 0, NULL, 0 UNION ALL ${walk}) SELECT _text FROM _xml WHERE _done)`;
  });
  return shareWithSubquery([raw], decodeEntities);
}

function decodeEntities(text: Sql): Sql {
  const tail = "substr(_rest, instr(_rest, '&'))";
  const entity = `substr(${tail}, 1, instr(${tail}, ';'))`;
  const digits = "substr('000000' || lower(rtrim(substr(_entity, 4), ';')), -6)";
  const hex = [0, 1, 2, 3, 4, 5]
    .map((i) => `instr('123456789abcdef', substr(${digits}, ${6 - i}, 1)) * ${16 ** i}`)
    .join(' + ');
  const known = oneLine(`WHEN _entity = '&amp;' THEN '&' WHEN _entity = '&lt;' THEN '<' WHEN _entity = '&gt;' THEN '>'
    WHEN _entity = '&quot;' THEN '"' WHEN _entity = '&apos;' THEN ''''
    WHEN _entity GLOB '&#x*' THEN char(${hex}) WHEN _entity GLOB '&#*' THEN char(CAST(substr(_entity, 3) AS INTEGER))`);
  const character = sql`(SELECT CASE ${known} ELSE ${raise('entity', '_entity')} END FROM (SELECT ${entity} AS _entity))`;
  const step = sql`SELECT _done || substr(_rest, 1, instr(_rest, '&') - 1) || ${character}, substr(${tail}, instr(${tail}, ';') + 1) FROM _decoded WHERE instr(_rest, '&')`;
  return sql`(WITH RECURSIVE _decoded(_done, _rest) AS (SELECT '', ${text} UNION ALL ${step}) SELECT _done || _rest FROM _decoded WHERE NOT instr(_rest, '&'))`;
}

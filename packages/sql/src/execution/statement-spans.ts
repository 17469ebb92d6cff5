import { inSpan, SpanKind, type Tracer } from '@perdure/config';
import { type SqlToken, unquote } from '../dictionary/sql-tokens';
import type { NativeDialect } from '../native/native-dialect';
import { type Connection, statementCache } from './connection';
import type { Eventually } from './engine';
import type { ExecuteResult } from './sql-session';

const MAX_TEXT = 8192;
const MAX_SUMMARY = 255;
/** Strings in all their spellings, and numbers. */
const LITERAL = /^(?:[eExX]?'|\$(?:[^\d$][^$]*)?\$|\d)/;
const NAME = /^[\p{L}_"`[]/u;
const BEFORE_TABLE: Readonly<Record<string, string | undefined>> = {
  SELECT: 'FROM',
  DELETE: 'FROM',
  INSERT: 'INTO',
  MERGE: 'INTO',
  UPDATE: 'UPDATE',
};

export interface StatementSummary {
  /** With a question mark for each literal, and no comments. */
  readonly text: string;
  readonly operation: string | undefined;
  readonly table: string | undefined;
}

/** Client spans, under OpenTelemetry's semantic conventions for databases. */
export class StatementSpans {
  private readonly summaries = statementCache<StatementSummary>();

  constructor(private readonly dialect: NativeDialect) {}

  trace(
    tracer: Tracer,
    { destination }: Connection,
    sql: string,
    run: () => Eventually<ExecuteResult>,
  ): Promise<ExecuteResult> {
    const { text, operation, table } = this.summarize(sql);
    const summary = (table ? `${operation} ${table}` : operation)?.slice(0, MAX_SUMMARY);
    const attributes = {
      'db.system.name': destination.system,
      'db.namespace': destination.namespace,
      'db.query.text': text,
      'db.query.summary': summary,
      'db.operation.name': operation,
      'server.address': destination.address,
      'server.port': destination.port,
    };
    return inSpan(tracer, summary ?? destination.system, { kind: SpanKind.Client, attributes }, async (span) => {
      try {
        return await run();
      } catch (error) {
        const code = statusCode(error);
        if (code !== undefined) span.setAttribute('db.response.status_code', code);
        throw error;
      }
    });
  }

  summarize(sql: string): StatementSummary {
    let summary = this.summaries.get(sql);
    if (!summary) {
      const tokens = this.dialect.tokenize(sql);
      summary = { text: withoutValues(tokens), ...subjectOf(tokens) };
      this.summaries.set(sql, summary);
    }
    return summary;
  }
}

function withoutValues(tokens: readonly SqlToken[]): string {
  let text = '';
  let end = 0;
  for (const token of tokens) {
    if (text !== '' && token.start > end) text += ' ';
    end = token.start + token.text.length;
    text += LITERAL.test(token.text) ? '?' : token.text;
    // A lone quote opens a string that never ends.
    if (token.text === "'" || text.length > MAX_TEXT) break;
  }
  return text.slice(0, MAX_TEXT);
}

function subjectOf(tokens: readonly SqlToken[]): Omit<StatementSummary, 'text'> {
  const outermost = tokens.filter(({ depth }) => depth === 0).map(({ text }) => text);
  const words = outermost.map((text) => text.toUpperCase());
  const start = words[0] === 'WITH' ? words.findIndex((word) => Object.hasOwn(BEFORE_TABLE, word)) : 0;
  const operation = /^[A-Z]+$/.test(words[start] ?? '') ? words[start] : undefined;
  const keyword = operation && BEFORE_TABLE[operation];
  const at = keyword ? words.indexOf(keyword, start) + 1 : 0;
  if (at === 0) return { operation, table: undefined };
  const parts = words[at + 1] === '.' ? [outermost[at], outermost[at + 2]] : [outermost[at]];
  const named = parts.every((part = '') => NAME.test(part) && !LITERAL.test(part));
  return { operation, table: named ? parts.map(unquote).join('.') : undefined };
}

/** The database's own code, which a failed socket does not have. */
function statusCode(error: unknown): string | undefined {
  const { code, severity } = ((error as Error | undefined)?.cause ?? {}) as { code?: unknown; severity?: unknown };
  return typeof code === 'string' && (severity !== undefined || code.startsWith('SQLITE_')) ? code : undefined;
}

import { foldAscii } from '../model/db-identifier';

export interface SqlToken {
  readonly text: string;
  readonly start: number;
  /** The brackets around it. A bracket counts as outside itself. */
  readonly depth: number;
}

const TOKEN =
  /--[^\n]*|\/\*[^]*?(?:\*\/|$)|'[^']*(?:''[^']*)*'|"[^"]*(?:""[^"]*)*"|`[^`]*(?:``[^`]*)*`|\[[^\]]*\]|[\w$\u0080-\uffff]+|\S/g;

/** Splits DDL into words, quoted names, strings and punctuation, without comments. */
export function tokenize(sql: string): SqlToken[] {
  const tokens: SqlToken[] = [];
  let depth = 0;
  for (const { 0: text, index } of sql.matchAll(TOKEN)) {
    if (text.startsWith('--') || text.startsWith('/*')) continue;
    if (text === ')') depth--;
    tokens.push({ text, start: index, depth });
    if (text === '(') depth++;
  }
  return tokens;
}

export function unquote(text: string): string {
  const [quote] = text;
  if (quote === '[') return text.slice(1, -1);
  return quote === '"' || quote === '`' ? text.slice(1, -1).replaceAll(quote + quote, quote) : text;
}

/** Equal for expressions that differ only in spacing, quoting, letter case and outer brackets. */
export function expressionKey(sql: string): string {
  let tokens = tokenize(sql);
  while (tokens[0]?.text === '(' && tokens.slice(1, -1).every((token) => token.depth > tokens[0].depth)) {
    tokens = tokens.slice(1, -1);
  }
  return tokens.map(({ text }) => (text.startsWith("'") ? text : foldAscii(unquote(text)))).join(' ');
}

/** The words and quoted names of some SQL, in lower case and without quotes. */
export function wordsOf(sql: string): Set<string> {
  return new Set(tokenize(sql).map(({ text }) => foldAscii(unquote(text))));
}

import { foldAscii } from '../model/db-identifier';

export interface SqlToken {
  readonly text: string;
  readonly start: number;
  /** The brackets around it. A bracket counts as outside itself. */
  readonly depth: number;
}

const TOKEN = /--[^\n]*|\/\*[^]*?(?:\*\/|$)|\[(?<!\bARRAY\s*\[)(?![\d:]*\])[^\]]*(?:\]|$)|[\w$\u0080-\uffff]+|\S/gi;

const QUOTES = new Set('\'"`');

/**
 * Where the string or name ends whose quote is at `start`; if it is never closed, with the text. A regular expression
 * would run out of stack on a long one that is full of escapes.
 */
export function quotedEnd(sql: string, start: number, backslashEscapes = false): number {
  const quote = sql[start];
  for (let at = start + 1; at < sql.length; at++) {
    if (sql[at] === quote && sql[++at] !== quote) return at;
    if (backslashEscapes && sql[at] === '\\') at++;
  }
  return sql.length;
}

/** Splits DDL into words, quoted names, strings and punctuation, without comments. */
export function tokenize(sql: string): SqlToken[] {
  const tokens: SqlToken[] = [];
  let depth = 0;
  TOKEN.lastIndex = 0;
  for (let match = TOKEN.exec(sql); match; match = TOKEN.exec(sql)) {
    const { index } = match;
    if (QUOTES.has(match[0])) TOKEN.lastIndex = quotedEnd(sql, index);
    const text = sql.slice(index, TOKEN.lastIndex);
    if (text.startsWith('--') || text.startsWith('/*')) continue;
    if (text === ')') depth--;
    tokens.push({ text, start: index, depth });
    if (text === '(') depth++;
  }
  return tokens;
}

export function unquote(text: string): string {
  const [quote] = text;
  if (quote === '[' && text.length > 1) return text.slice(1, -1);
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

/** Without the brackets, if any, that enclose the whole. */
export function stripBrackets(sql: string): string {
  const tokens = tokenize(sql);
  const enclosed = tokens[0]?.text === '(' && tokens.slice(1, -1).every(({ depth }) => depth > 0);
  if (!enclosed) return tokens.length > 0 ? sql.slice(tokens[0].start, endOf(tokens.at(-1)!)) : '';
  return stripBrackets(sql.slice(tokens[0].start + 1, tokens.at(-1)!.start));
}

export function endOf({ start, text }: SqlToken): number {
  return start + text.length;
}

/** The items of the bracketed list that opens at `tokens[open]`, and the position of its closing bracket. */
export function listAt(tokens: readonly SqlToken[], open: number): { items: SqlToken[][]; close: number } {
  const { depth } = tokens[open];
  const items: SqlToken[][] = [[]];
  let close = open + 1;
  for (; close < tokens.length && tokens[close].depth > depth; close++) {
    const token = tokens[close];
    if (token.text === ',' && token.depth === depth + 1) items.push([]);
    else items.at(-1)!.push(token);
  }
  return { items, close };
}

import type * as Jsonc from 'jsonc-parser';
import { ConfigurationError } from '../errors/setup-errors';
import { readTextFile } from '../files/read-text-file';
import { CONFIG_LIMITS } from '../limits';
import { foldName, unknownName } from '../text/names';
import { expandVariables } from './expand-variables';

export type JsonNode = Jsonc.Node;

export interface JsonMember {
  readonly key: string;
  readonly keyNode: JsonNode;
  readonly value: JsonNode;
}

/** Keys that people and editors add as remarks. */
const REMARK = /^(?:\/\/|[$_]comment|\$schema$)/i;

/** By jsonc-parser's error names. The text at fault is never shown, because it may be a password. */
const SYNTAX_PROBLEMS: Readonly<Record<string, string>> = {
  InvalidSymbol: 'unexpected text; names and text go in straight double quotes, and comments start with //',
  InvalidNumberFormat: 'a malformed number',
  PropertyNameExpected: 'expected a name in double quotes',
  ValueExpected: 'expected a value',
  ColonExpected: 'expected ":"',
  CommaExpected: 'expected "," before this',
  CloseBraceExpected: 'expected "}"',
  CloseBracketExpected: 'expected "]"',
  EndOfFileExpected: 'unexpected text after the end of the document',
  UnexpectedEndOfComment: 'a comment is never closed',
  UnexpectedEndOfString: 'a string is not closed on its line',
  UnexpectedEndOfNumber: 'a malformed number',
  InvalidUnicode: 'a malformed \\u escape; write a backslash as \\\\',
  InvalidEscapeCharacter: 'an unknown escape; write a backslash as \\\\',
  InvalidCharacter: 'a control character in a string; write a tab as \\t',
};

/** A JSON file that may hold comments and trailing commas, read so that every error has a line and a column. */
export class JsonDocument {
  readonly root: JsonNode;
  private readonly text: string;
  private readonly lineStarts: number[];

  constructor(readonly path: string) {
    this.text = readTextFile(path, 'json');
    this.lineStarts = [0, ...Array.from(this.text.matchAll(/\r\n?|\n/g), (end) => end.index + end[0].length)];
    this.root = this.parse(require('jsonc-parser') as typeof Jsonc);
  }

  placeOf({ offset }: { offset: number }): string {
    let low = 0;
    for (let high = this.lineStarts.length; high - low > 1;) {
      const middle = (low + high) >>> 1;
      if (this.lineStarts[middle] <= offset) low = middle;
      else high = middle;
    }
    return `${this.path}:${low + 1}:${offset - this.lineStarts[low] + 1}`;
  }

  fail(at: { offset: number }, problem: string): never {
    throw new ConfigurationError(`${this.placeOf(at)}: ${problem}`);
  }

  /** The members of an object, without its remarks. `what` names the object in errors. */
  members(node: JsonNode, what: string): JsonMember[] {
    if (node.type !== 'object') this.fail(node, `${what} must be an object: { … }.`);
    const members = new Map<string, JsonMember>();
    for (const property of node.children ?? []) {
      const [keyNode, value] = property.children as [JsonNode, JsonNode];
      const key = (keyNode.value as string).trim();
      if (REMARK.test(key)) continue;
      if (members.has(foldName(key))) this.fail(keyNode, `"${key}" is given twice in ${what}. Keep one.`);
      members.set(foldName(key), { key, keyNode, value });
    }
    return [...members.values()];
  }

  /** The members of an object whose names are known, in any letter case. One that is null counts as absent. */
  fields<Name extends string>(node: JsonNode, what: string, names: readonly Name[]): Partial<Record<Name, JsonNode>> {
    const fields: Partial<Record<Name, JsonNode>> = {};
    for (const { key, keyNode, value } of this.members(node, what)) {
      const name = names.find((candidate) => foldName(candidate) === foldName(key));
      if (name === undefined) this.fail(keyNode, `in ${what}, ${unknownName('key', key, names)}`);
      if (value.type !== 'null') fields[name] = value;
    }
    return fields;
  }

  /** The items of an array. A lone value stands for an array of one. */
  items(node: JsonNode | undefined): readonly JsonNode[] {
    if (node === undefined) return [];
    return node.type === 'array' ? (node.children ?? []) : [node];
  }

  /** Text that is not blank, with its variables expanded. */
  string(node: JsonNode, what: string): string {
    const text = node.type === 'string' ? (this.value(node) as string).trim() : '';
    return text || this.fail(node, `${what} must be text in double quotes, and not empty.`);
  }

  /** Any value, with the variables in its text expanded. */
  value(node: JsonNode): unknown {
    switch (node.type) {
      case 'string':
        return expandVariables(node.value as string, this.placeOf(node));
      case 'array':
        return this.items(node).map((item) => this.value(item));
      case 'object':
        return Object.fromEntries(this.members(node, 'this object').map(({ key, value }) => [key, this.value(value)]));
      case 'number':
        // Digits that a double would round, as in a numeric password, are kept as they were written.
        return Math.abs(node.value as number) > Number.MAX_SAFE_INTEGER
          ? this.text.slice(node.offset, node.offset + node.length)
          : node.value;
      default:
        return node.value;
    }
  }

  private parse(jsonc: typeof Jsonc): JsonNode {
    const options = { allowTrailingComma: true, allowEmptyContent: true };
    // The parser recurses, so a first pass, which stops at the first fault, bounds the depth.
    let depth = 0;
    const enter = (offset: number): void => {
      if (++depth > CONFIG_LIMITS.fileDepth) {
        this.fail({ offset }, `brackets nest deeper than the limit of ${CONFIG_LIMITS.fileDepth}.`);
      }
    };
    const leave = (): void => void depth--;
    const onError = (code: Jsonc.ParseErrorCode, offset: number): void =>
      this.fail(
        { offset },
        `not valid JSON: ${SYNTAX_PROBLEMS[jsonc.printParseErrorCode(code)] ?? 'unexpected text'}.`,
      );
    jsonc.visit(
      this.text,
      { onObjectBegin: enter, onArrayBegin: enter, onObjectEnd: leave, onArrayEnd: leave, onError },
      options,
    );
    return (
      jsonc.parseTree(this.text, [], options) ??
      this.fail({ offset: 0 }, 'the file is empty. It needs { "persistenceUnits": [{ "name": … }] }.')
    );
  }
}

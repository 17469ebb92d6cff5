import { IllegalArgumentError } from '@perdure/config';
import { QUERY_LIMITS, tooLong } from '../syntax/limits';

export interface ExpandedSql {
  /** Has `:$1`, `:$2`… where the values go. */
  readonly text: string;
  readonly values: readonly unknown[];
}

export function checkNativeLength(length: number): void {
  if (length > QUERY_LIMITS.nativeLength) throw new IllegalArgumentError(tooLong(QUERY_LIMITS.nativeLength));
}

/** SQL with the values that were written into it. Made by the `sql` tag. */
export class NativeSql {
  readonly #strings: readonly string[];
  readonly #parts: readonly unknown[];
  /** No more than that of the expanded text. A fragment that is used twice in the next one doubles it each time. */
  readonly #length: number;

  constructor(strings: readonly string[], parts: readonly unknown[]) {
    this.#strings = strings;
    this.#parts = parts;
    let length = 0;
    for (const text of strings) length += text.length;
    for (const part of parts) length += part instanceof NativeSql ? part.#length : ' :$1 '.length;
    checkNativeLength((this.#length = length));
  }

  /** Without recursion, since a loop that adds one piece at a time nests fragments thousands deep. */
  static expand(template: NativeSql): ExpandedSql {
    const values: unknown[] = [];
    let text = '';
    const open = [{ template, next: 0 }];
    for (let top = open.at(-1); top; top = open.at(-1)) {
      const parts = top.template.#parts;
      const at = top.next++;
      text += top.template.#strings[at];
      const part = parts[at];
      if (at === parts.length) open.pop();
      else if (part instanceof NativeSql) open.push({ template: part, next: 0 });
      else text += ` :$${values.push(part)} `;
    }
    return { text, values };
  }
}

/** A native query or a fragment of one. Its values are bound as parameters; other `sql` fragments are put in as text. */
export function sql(strings: TemplateStringsArray, ...values: unknown[]): NativeSql {
  if (!Array.isArray(strings) || !Array.isArray(strings.raw) || strings.length !== values.length + 1) {
    throw new IllegalArgumentError('sql is a template tag: write sql`…`, with no brackets.');
  }
  const texts: readonly (string | undefined)[] = strings;
  if (texts.includes(undefined)) {
    throw new IllegalArgumentError('The sql template has a malformed escape. Write a backslash as \\\\.');
  }
  const missing = values.indexOf(undefined);
  if (missing >= 0) {
    throw new IllegalArgumentError(
      `The value after "${texts[missing]!.slice(-40).trim()}" in a sql template is undefined. Pass null for null.`,
    );
  }
  return new NativeSql(strings, values);
}

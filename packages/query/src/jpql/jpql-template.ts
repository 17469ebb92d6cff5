import { IllegalArgumentError, QuerySyntaxError } from '@perdure/config';
import { QUERY_LIMITS, tooLong } from '../syntax/limits';

/** JPQL with the values that were written into it. Made by the `jpql` tag. */
export class JpqlTemplate {
  readonly #strings: TemplateStringsArray;
  readonly #parts: readonly unknown[];

  constructor(strings: TemplateStringsArray, parts: readonly unknown[]) {
    this.#strings = strings;
    this.#parts = parts;
  }

  /** The text, with `:$1`, `:$2` and so on where the values go, and how many such places it has. */
  static expand(template: JpqlTemplate): ExpandedTemplate {
    if (template.#parts.some((part) => part instanceof JpqlTemplate)) return template.#expand();
    let text = FLAT_TEXTS.get(template.#strings);
    if (text === undefined) FLAT_TEXTS.set(template.#strings, (text = template.#expand().text));
    return { text, values: template.#parts, places: template.#parts.length };
  }

  /** Without recursion, since a loop that adds one condition at a time nests fragments thousands deep. */
  #expand(): ExpandedTemplate {
    const values: unknown[] = [];
    // A fragment that is used twice keeps its parameters, so that the database sees one expression in GROUP BY.
    const done = new Map<JpqlTemplate, { text: string; places: number }>();
    const open = [{ template: this as JpqlTemplate, next: 0, text: this.#strings[0], places: 0 }];
    for (let top = open.at(-1); top; top = open.at(-1)) {
      if (top.next === top.template.#parts.length) {
        done.set(top.template, open.pop()!);
        continue;
      }
      const part = top.template.#parts[top.next];
      if (part instanceof JpqlTemplate && !done.has(part)) {
        open.push({ template: part, next: 0, text: part.#strings[0], places: 0 });
        continue;
      }
      const inner = part instanceof JpqlTemplate ? done.get(part)! : { text: `:$${values.push(part)} `, places: 1 };
      top.text += inner.text + top.template.#strings[++top.next];
      top.places += inner.places;
      if (top.text.length > QUERY_LIMITS.length) throw new QuerySyntaxError(tooLong(QUERY_LIMITS.length));
    }
    const { text, places } = done.get(this)!;
    return { text, values, places };
  }
}

export interface ExpandedTemplate {
  readonly text: string;
  readonly values: readonly unknown[];
  readonly places: number;
}

/** One string for each place in the source, so that finding its parsed form does not hash the text again. */
const FLAT_TEXTS = new WeakMap<TemplateStringsArray, string>();

/** A query or a fragment of one. Its values are bound as parameters; other `jpql` fragments are put in as text. */
export function jpql(strings: TemplateStringsArray, ...values: unknown[]): JpqlTemplate {
  if (!Array.isArray(strings) || !Array.isArray(strings.raw) || strings.length !== values.length + 1) {
    throw new IllegalArgumentError('jpql is a template tag: write jpql`…`, with no brackets.');
  }
  if ((strings as readonly unknown[]).includes(undefined)) {
    throw new IllegalArgumentError('The jpql template has a malformed escape. Write a backslash as \\\\.');
  }
  const missing = values.indexOf(undefined);
  if (missing >= 0) {
    throw new IllegalArgumentError(
      `The value after "${strings[missing].slice(-40).trim()}" in a jpql template is undefined. Pass null for null.`,
    );
  }
  return new JpqlTemplate(strings, values);
}

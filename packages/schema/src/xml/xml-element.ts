import { ConfigurationError, messageOf, suggest, xmlText } from '@perdure/config';
import type * as Xmldom from '@xmldom/xmldom';

/** An element whose every attribute and child must be asked for, so that none is passed over without a word. */
export class XmlElement {
  private readonly asked = new Set<string>();
  private readonly visited: XmlElement[] = [];

  constructor(
    private readonly node: Xmldom.Element,
    private readonly file: string,
  ) {}

  get name(): string {
    return this.node.localName ?? this.node.nodeName;
  }

  fail(problem: string, line = this.node.lineNumber): never {
    throw new ConfigurationError(`${this.file}:${line}: <${this.name}> ${problem}`);
  }

  text(name: string): string | undefined {
    this.asked.add(name);
    return this.node.getAttribute(name) ?? undefined;
  }

  required(name: string): string {
    return this.text(name) || this.fail(`needs the attribute "${name}".`);
  }

  choice<T extends string>(name: string, choices: readonly T[]): T | undefined {
    const value = this.text(name)?.trim().toLowerCase() as T | undefined;
    if (value === undefined || choices.includes(value)) return value;
    return this.fail(`has ${name}="${value}". Write one of ${choices.join(', ')}.`);
  }

  /** Undefined for false, which is how the model leaves a flag out. */
  flag(name: string): true | undefined {
    return this.choice(name, ['true', 'false']) === 'true' || undefined;
  }

  digits(name: string): string | undefined {
    const value = this.text(name)?.trim();
    return value === undefined || /^-?\d+$/.test(value)
      ? value
      : this.fail(`has ${name}="${value}". Write a whole number.`);
  }

  number(name: string): number | undefined {
    const digits = this.digits(name);
    return digits === undefined ? undefined : Number(digits);
  }

  children(name: string): XmlElement[] {
    this.asked.add(`<${name}>`);
    const children = this.elements().filter((child) => child.name === name);
    this.visited.push(...children);
    return children;
  }

  /** Refuses what was not asked for, here and below. */
  finish(): void {
    const attributes = Array.from(this.node.attributes, ({ name }) => name).filter((name) => !/^xmlns\b|:/.test(name));
    const found = [
      ...attributes.map((name) => ({ name, line: this.node.lineNumber })),
      ...this.elements().map(({ name, node }) => ({ name: `<${name}>`, line: node.lineNumber })),
    ];
    for (const { name, line } of found) {
      if (!this.asked.has(name)) this.fail(`cannot have ${name}.${suggest(name, this.asked)}`, line);
    }
    for (const child of this.visited) child.finish();
  }

  private elements(): XmlElement[] {
    const nodes = Array.from(this.node.childNodes).filter((child) => child.nodeType === child.ELEMENT_NODE);
    return nodes.map((child) => new XmlElement(child as Xmldom.Element, this.file));
  }
}

/** The parser fetches nothing and expands no entity that a document declares: using one is an error. */
export function parseXml(content: string | Uint8Array, file: string): XmlElement {
  const { DOMParser } = require('@xmldom/xmldom') as typeof Xmldom;
  const text = xmlText(content, file);
  let problem: string | undefined;
  const parser = new DOMParser({
    normalizeLineEndings: (same) => same,
    onError(_level, message, context: { locator?: { lineNumber?: number } }) {
      if (!message.includes('replacement character'))
        problem ??= `${file}:${Math.max(context.locator?.lineNumber ?? 1, 1)}: this is not well-formed XML: ${message}`;
    },
  });
  try {
    const root = parser.parseFromString(text, 'text/xml').documentElement!;
    if (problem === undefined) return new XmlElement(root, file);
  } catch (cause) {
    problem ??= `${file}: this is not well-formed XML: ${messageOf(cause)}`;
  }
  throw new ConfigurationError(problem);
}

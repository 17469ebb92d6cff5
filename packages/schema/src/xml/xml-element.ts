import { ConfigurationError, messageOf, suggest } from '@perdure/config';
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
  const text = (typeof content === 'string' ? content : decode(content, file)).replace(/^\uFEFF/, '');
  // Editors leave blank lines before the declaration. They move behind it, so that lines keep their numbers.
  const tidy = text.replace(/^(\s+)(<\?xml\s[^>]*>)/, '$2$1');
  let problem: string | undefined;
  const parser = new DOMParser({
    normalizeLineEndings: (source) => source.replace(/\r\n?/g, '\n'),
    onError(_level, message, context: { locator?: { lineNumber?: number } }) {
      if (!message.includes('replacement character'))
        problem ??= `${file}:${Math.max(context.locator?.lineNumber ?? 1, 1)}: this is not well-formed XML: ${message}`;
    },
  });
  try {
    const root = parser.parseFromString(tidy, 'text/xml').documentElement!;
    if (problem === undefined) return new XmlElement(root, file);
  } catch (cause) {
    problem ??= `${file}: this is not well-formed XML: ${messageOf(cause)}`;
  }
  throw new ConfigurationError(problem);
}

function decode(bytes: Uint8Array, file: string): string {
  const start = Buffer.from(bytes.subarray(0, 200)).toString('latin1');
  let encoding = /^\s*<\?xml[^>]*encoding\s*=\s*["']([\w.:-]+)/.exec(start)?.[1] ?? 'utf-8';
  // A file that was saved anew may still declare its old encoding.
  if (/^utf-?16/i.test(encoding)) encoding = 'utf-8';
  if (start.startsWith('\xff\xfe') || start.startsWith('<\0')) encoding = 'utf-16le';
  if (start.startsWith('\xfe\xff') || start.startsWith('\0<')) encoding = 'utf-16be';
  try {
    return new TextDecoder(encoding, { fatal: true }).decode(bytes);
  } catch (cause) {
    throw new ConfigurationError(`${file} cannot be read as ${encoding}. Save it as UTF-8, or declare its encoding.`, {
      cause,
    });
  }
}

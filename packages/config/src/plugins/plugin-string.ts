import { ConfigurationError } from '../errors/setup-errors';
import { CONFIG_LIMITS } from '../limits';

/** A parsed `alias(Key=Value, Other='a,b')`. A nested plugin string stays text, for its own reader to parse. */
export interface PluginSpec {
  readonly alias: string | undefined;
  readonly properties: ReadonlyArray<readonly [key: string, value: string]>;
}

/** Parses `alias`, `alias(Key=Value, …)`, `(Key=Value, …)` or `Key=Value, …`. `place` starts any error message. */
export function parsePluginString(text: string, place?: string): PluginSpec {
  return new PluginStringParser(text, place).parseOne();
}

/** Parses plugin strings separated by commas. */
export function parsePluginList(text: string, place?: string): PluginSpec[] {
  return new PluginStringParser(text, place).parseList();
}

export function isPluginSpec(value: unknown): value is PluginSpec {
  return (
    typeof value === 'object' && value !== null && 'alias' in value && Array.isArray((value as PluginSpec).properties)
  );
}

/** It belongs to an alias though it may hold brackets, as does a SQL hint comment. */
const MODULE_PATH = /(?:\.{1,2}|[A-Za-z]:)?[\\/][^#=,]*#/y;
const MAY_HOLD_SECRET = /pass|pwd|secret|token|@/i;

class PluginStringParser {
  private position = 0;
  /** No comment that opens after this is closed. */
  private readonly lastCommentEnd: number;

  constructor(
    private readonly text: string,
    private readonly place: string | undefined,
  ) {
    const limit = CONFIG_LIMITS.pluginStringLength;
    this.lastCommentEnd = text.lastIndexOf('*/');
    if (text.length > limit) this.fail(`the text is longer than the limit of ${limit} characters`, limit);
  }

  parseOne(): PluginSpec {
    const spec = this.plugin();
    if (this.peek() === ',') this.fail('only one plugin is allowed here; write keys as alias(Key=Value, Key=Value)');
    this.expectEnd();
    return spec;
  }

  parseList(): PluginSpec[] {
    const specs: PluginSpec[] = [];
    while (this.peek() !== undefined) {
      if (this.peek() === ',') this.fail('expected a plugin before ","');
      specs.push(this.plugin());
      if (!this.accept(',')) this.expectEnd();
    }
    return specs;
  }

  private plugin(): PluginSpec {
    const start = this.position;
    const alias = (isQuote(this.peek()) ? this.quoted() : this.alias()) || undefined;
    if (this.peek() === '=') {
      this.position = start;
      return { alias: undefined, properties: this.properties() };
    }
    const open = this.position;
    if (!this.accept('(')) return { alias, properties: [] };
    const properties = this.properties();
    if (!this.accept(')')) this.fail('this "(" is never closed; add ")"', open);
    return { alias, properties };
  }

  private alias(): string {
    const start = (MODULE_PATH.lastIndex = this.position);
    if (this.text.startsWith('/*', start) && start + 2 <= this.lastCommentEnd)
      this.position = this.text.indexOf('*/', start + 2) + 2;
    else if (MODULE_PATH.test(this.text)) this.position = MODULE_PATH.lastIndex;
    this.word();
    return this.text.slice(start, this.position).trim();
  }

  private properties(): [string, string][] {
    const properties: [string, string][] = [];
    while (!this.atEndOfProperties()) {
      const start = this.position;
      const key = isQuote(this.peek()) ? this.quoted() : this.word();
      if (key === '' || !this.accept('=')) this.fail('expected Key=Value; quote a value that holds a comma', start);
      properties.push([key, isQuote(this.peek()) ? this.quoted() : this.bareValue()]);
      if (!this.accept(',') && !this.atEndOfProperties()) {
        this.fail('expected "," after the quoted value; write a quote inside quotes twice');
      }
    }
    return properties;
  }

  private word(): string {
    const start = this.position;
    while (this.position < this.text.length && !'(),='.includes(this.text[this.position])) this.position++;
    return this.text.slice(start, this.position).trim();
  }

  /** A backslash is ordinary text, for the sake of Windows paths; a quote is escaped by doubling it, as in SQL. */
  private quoted(): string {
    const start = this.position;
    const quote = this.text[start];
    do {
      const close = this.text.indexOf(quote, this.position + 1);
      if (close < 0) this.fail(`this quote is never closed; add ${quote}`, start);
      this.position = close + 1;
    } while (this.text[this.position] === quote);
    return this.text.slice(start + 1, this.position - 1).replaceAll(quote + quote, quote);
  }

  private bareValue(): string {
    const start = this.position;
    const opened: number[] = [];
    let previous = '';
    for (let char = this.peek(); char !== undefined; previous = char, char = this.peek()) {
      if (opened.length === 0 && (char === ',' || char === ')')) break;
      // A quote matters only where a nested value starts, so O'Brien needs no quoting.
      if (isQuote(char) && opened.length > 0 && '=(,'.includes(previous)) {
        this.quoted();
        continue;
      }
      if (char === ')') opened.pop();
      if (char === '(' && opened.push(this.position) >= CONFIG_LIMITS.pluginStringDepth) {
        this.fail(`brackets nest deeper than the limit of ${CONFIG_LIMITS.pluginStringDepth}`);
      }
      this.position++;
    }
    if (opened.length > 0) this.fail('this "(" is never closed; add ")" or quote the value', opened[0]);
    return this.text.slice(start, this.position).trim();
  }

  /** Skips white space, and gives the next character. */
  private peek(): string | undefined {
    while (this.position < this.text.length && /\s/.test(this.text[this.position])) this.position++;
    return this.text[this.position];
  }

  private accept(char: string): boolean {
    if (this.peek() !== char) return false;
    this.position++;
    return true;
  }

  private atEndOfProperties(): boolean {
    return this.peek() === undefined || this.peek() === ')';
  }

  private expectEnd(): void {
    if (this.peek() === ')') this.fail('this ")" closes nothing; remove it or quote the value');
    if (this.peek() !== undefined) this.fail('unexpected text after the plugin; keys go inside its brackets');
  }

  private fail(problem: string, position = this.position): never {
    const shown = this.text.length > 200 || MAY_HOLD_SECRET.test(this.text) ? '' : ` ${JSON.stringify(this.text)}`;
    const where = this.place ? `${this.place}: at` : 'At';
    throw new ConfigurationError(`${where} position ${position + 1} of the plugin string${shown}: ${problem}.`);
  }
}

function isQuote(char: string | undefined): boolean {
  return char === "'" || char === '"';
}

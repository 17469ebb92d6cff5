import type { ColumnType, SqlFunction, Term } from '@perdure/sql';
import { BIGINT, DECIMAL, DOUBLE, INT, LONG, MONEY, type Sheet, TEXT } from './expression-support';

/** An exact decimal: units, and the places after the point. */
export type Exact = readonly [bigint, number];

const ten = (power: number): bigint => 10n ** BigInt(power);
const abs = (n: bigint): bigint => (n < 0n ? -n : n);

export function exact(text: string): Exact {
  return [BigInt(text.replace('.', '')), text.split('.')[1]?.length ?? 0];
}

export function spell([units, places]: Exact, scale = 0): string {
  const digits = String(abs(units)).padStart(places + 1, '0');
  const point = digits.length - places;
  const fraction = digits.slice(point).replace(/0+$/, '').padEnd(scale, '0');
  return `${units < 0n ? '-' : ''}${digits.slice(0, point)}${fraction && '.'}${fraction}`;
}

function aligned(a: Exact, b: Exact): [bigint, bigint, number] {
  const places = Math.max(a[1], b[1]);
  return [a[0] * ten(places - a[1]), b[0] * ten(places - b[1]), places];
}

export function order(a: Exact, b: Exact): number {
  const [x, y] = aligned(a, b);
  return x < y ? -1 : x > y ? 1 : 0;
}

export function add(a: Exact, b: Exact): Exact {
  const [x, y, places] = aligned(a, b);
  return [x + y, places];
}

export function round([units, places]: Exact, to: number): Exact {
  if (to >= places) return [units, places];
  const unit = ten(places - to);
  const rounded = units / unit + ((units % unit) * 2n) / unit;
  return to < 0 ? [rounded * ten(-to), 0] : [rounded, to];
}

export function divide(a: Exact, b: Exact): Exact | null {
  const [x, y] = aligned(a, b);
  if (y === 0n) return null;
  const long = (x * ten(60)) / y;
  return round([long, 60], 60 - (String(abs(long)).length - 15));
}

/** A small generator with a seed, giving whole numbers below a limit. */
export function seeded(seed: number): (limit: number) => number {
  return (limit) => {
    seed = (seed + 0x6d2b79f5) | 0;
    let mixed = Math.imul(seed ^ (seed >>> 15), seed | 1);
    mixed ^= mixed + Math.imul(mixed ^ (mixed >>> 7), mixed | 61);
    return Math.floor((((mixed ^ (mixed >>> 14)) >>> 0) / 2 ** 32) * limit);
  };
}

export const COLUMNS = {
  small: INT,
  large: INT,
  money: MONEY,
  wide: { type: 'decimal', precision: 30, scale: 10 },
  free: DECIMAL,
  real: DOUBLE,
  word: TEXT,
  phrase: TEXT,
} satisfies Record<string, ColumnType>;

export type Row = Record<keyof typeof COLUMNS, unknown>;

/** An expression both as SQL and as JavaScript. */
export interface Node<T> {
  readonly term: Term;
  readonly label: string;
  value(row: Row): T | null;
}

/** Thrown by the model where a database may fail instead of giving a value. */
export class OutOfRange extends Error {}

const LETTERS = [...'aAb éÉßяЯ😀%_*[?\\'];

function oneToOne(text: string, change: (letter: string) => string): string {
  return [...text].map((letter) => ([...change(letter)].length === 1 ? change(letter) : letter)).join('');
}

/** Makes random rows and expressions. */
export class Generator {
  sheet!: Sheet;
  readonly below: (limit: number) => number;

  constructor(seed: number) {
    this.below = seeded(seed);
  }

  pick<T>(items: readonly T[]): T {
    return items[this.below(items.length)];
  }

  word(length: number): string {
    return Array.from({ length: this.below(length + 1) }, () => this.pick(LETTERS)).join('');
  }

  numeral(digits: number, places: number, scale = places): string {
    const units = Array.from({ length: 1 + this.below(digits) }, () => this.below(10)).join('');
    return spell([BigInt(units) * this.pick([1n, -1n]), places], scale);
  }

  row(): Row {
    const row: Row = {
      small: this.below(11) - 4,
      large: this.pick([2147483647, -2147483648, 0, this.below(100000)]),
      money: this.numeral(5, 2),
      wide: this.numeral(4, this.below(3), 10),
      free: this.numeral(4, this.below(3), this.below(4)),
      real: Number(this.numeral(5, 3)),
      word: this.word(2),
      phrase: this.word(8),
    };
    for (const key of Object.keys(row) as (keyof Row)[]) if (this.below(12) === 0) row[key] = null;
    return row;
  }

  private column<T>(name: keyof Row, read: (value: never) => T): Node<T> {
    const value = (row: Row): T | null => (row[name] === null ? null : read(row[name] as never));
    return { term: this.sheet.column(name), label: name, value };
  }

  private constant<T>(given: unknown, type: ColumnType, value: T): Node<T> {
    const how = this.pick(['value', 'literal'] as const);
    return { term: this.sheet[how](given, type), label: `${how} '${String(given)}'`, value: () => value };
  }

  private call<T, A extends unknown[]>(
    name: SqlFunction,
    type: ColumnType,
    args: { [K in keyof A]: Node<A[K]> },
    compute: (...values: A) => T | null,
  ): Node<T> {
    return {
      term: this.sheet.call(name, type, ...args.map((arg) => arg.term)),
      label: `${name}(${args.map((arg) => arg.label).join(', ')})`,
      value(row) {
        const values = args.map((arg) => arg.value(row));
        if (name === 'coalesce') return (values[0] ?? values[1]) as T;
        const result = values.includes(null) ? null : compute(...(values as A));
        if (typeof result === 'bigint' && BigInt.asIntN(64, result) !== result) throw new OutOfRange();
        return result;
      },
    };
  }

  /** A position or count near the ends of a short text. */
  position(): Node<number> {
    const n = this.below(12) - 3;
    return this.below(2) ? this.column('small', Number) : this.constant(n, this.pick([INT, LONG]), n);
  }

  integer(depth: number): Node<bigint> {
    const n = this.below(19) - 9;
    if (depth <= 0) {
      return this.below(3) ? this.column(this.pick(['small', 'large']), BigInt) : this.constant(n, LONG, BigInt(n));
    }
    const next = (): Node<bigint> => this.integer(depth - 1 - this.below(2));
    const text = (): Node<string> => this.text(depth - 1 - this.below(2));
    const two = (name: SqlFunction, compute: (a: bigint, b: bigint) => bigint | null) => () =>
      this.call(name, BIGINT, [next(), next()], compute);
    const locate = (part: string, whole: string, start = 1): bigint => {
      const [letters, wanted] = [[...whole], [...part]];
      for (let at = Math.max(start, 1) - 1; at + wanted.length <= letters.length; at++) {
        if (wanted.every((letter, i) => letters[at + i] === letter)) return BigInt(at + 1);
      }
      return 0n;
    };
    return this.pick<() => Node<bigint>>([
      two('+', (a, b) => a + b),
      two('-', (a, b) => a - b),
      two('*', (a, b) => a * b),
      two('/', (a, b) => (b === 0n ? null : a / b)),
      two('mod', (a, b) => (b === 0n ? null : a % b)),
      two('coalesce', (a) => a),
      () => this.call('negate', BIGINT, [next()], (a) => -a),
      () => this.call('abs', BIGINT, [next()], abs),
      () => this.call('round', BIGINT, [next(), this.position()], (a, to) => round([a, 0], to)[0]),
      () => this.call('sign', INT, [this.decimal(depth - 1)], (a) => BigInt(order(a, [0n, 0]))),
      () => this.call('cast', BIGINT, [this.decimal(depth - 1)], ([units, places]) => units / ten(places)),
      () => this.call('cast', LONG, [this.double(0)], (a) => BigInt(Math.trunc(a))),
      () => this.call('length', INT, [text()], (a) => BigInt([...a].length)),
      () => this.call('locate', INT, [text(), text()], (a, b) => locate(a, b)),
      () => this.call('locate', INT, [this.column('word', String), text(), this.position()], locate),
    ])();
  }

  decimal(depth: number): Node<Exact> {
    if (depth <= 0) {
      const text = this.numeral(3, this.below(3));
      if (this.below(4) === 0) return this.constant(text, DECIMAL, exact(text));
      if (this.below(6) === 0) return this.column<Exact>('small', (n: number) => [BigInt(n), 0]);
      return this.column(this.pick(['money', 'money', 'wide', 'free']), exact);
    }
    const next = (): Node<Exact> => this.decimal(depth - 1 - this.below(2));
    const two = (name: SqlFunction, compute: (a: Exact, b: Exact) => Exact | null) => () =>
      this.call(name, DECIMAL, [next(), next()], compute);
    const floor = ([units, places]: Exact): Exact => [units / ten(places) - (units % ten(places) < 0n ? 1n : 0n), 0];
    const negate = ([units, places]: Exact): Exact => [-units, places];
    return this.pick<() => Node<Exact>>([
      two('+', add),
      two('-', (a, b) => add(a, negate(b))),
      () => this.call('*', DECIMAL, [next(), this.decimal(0)], (a, b) => [a[0] * b[0], a[1] + b[1]]),
      two('mod', (a, b) => {
        const [x, y, places] = aligned(a, b);
        return y === 0n ? null : [x % y, places];
      }),
      two('coalesce', (a) => a),
      () => this.call('round', DECIMAL, [this.quotient(depth - 1), this.constant(2, INT, 2)], round),
      () => this.call('round', DECIMAL, [next(), this.position()], round),
      () => this.call('negate', DECIMAL, [next()], negate),
      () => this.call('abs', DECIMAL, [next()], (a) => [abs(a[0]), a[1]]),
      () => this.call('floor', DECIMAL, [next()], floor),
      () => this.call('ceiling', DECIMAL, [next()], (a) => negate(floor(negate(a)))),
      () => this.call('cast', DECIMAL, [this.double(0)], (a) => exact(String(a))),
    ])();
  }

  quotient(depth: number): Node<Exact> {
    return this.call('/', DECIMAL, [this.decimal(depth), this.decimal(0)], divide);
  }

  double(depth: number): Node<number> {
    const n = Number(this.numeral(3, this.below(3)));
    if (depth <= 0) return this.below(3) ? this.column('real', Number) : this.constant(n, DOUBLE, n);
    const next = (): Node<number> => this.double(depth - 1 - this.below(2));
    const two = (name: SqlFunction, compute: (a: number, b: number) => number | null) => () =>
      this.call(name, DOUBLE, [next(), next()], compute);
    return this.pick<() => Node<number>>([
      two('+', (a, b) => a + b),
      two('-', (a, b) => a - b),
      two('*', (a, b) => a * b),
      two('/', (a, b) => (b === 0 ? null : a / b)),
      two('mod', (a, b) => (b === 0 ? null : a - b * Math.trunc(a / b))),
      () => this.call('/', DOUBLE, [this.position(), next()], (a, b) => (b === 0 ? null : a / b)),
      () => this.call('*', DOUBLE, [this.decimal(depth - 1), next()], (a, b) => Number(spell(a)) * b),
      () => this.call('sqrt', DOUBLE, [next()], (a) => (a < 0 ? null : Math.sqrt(a))),
      () => this.call('floor', DOUBLE, [next()], Math.floor),
      () => this.call('ceiling', DOUBLE, [next()], Math.ceil),
      () =>
        this.call('round', DOUBLE, [this.double(0), this.position()], (a, to) =>
          Number(spell(round(exact(String(a)), to))),
        ),
    ])();
  }

  text(depth: number): Node<string> {
    const word = this.word(2);
    if (depth <= 0) {
      return this.below(4) ? this.column(this.pick(['word', 'phrase']), String) : this.constant(word, TEXT, word);
    }
    const next = (): Node<string> => this.text(depth - 1 - this.below(2));
    const cut = (text: string, from: number, to: number): string =>
      [...text].filter((_, i) => i + 1 >= from && i + 1 < to).join('');
    return this.pick<() => Node<string>>([
      () => this.call('concat', TEXT, [next(), next(), next()], (a, b, c) => a + b + c),
      () => this.call('upper', TEXT, [next()], (a) => oneToOne(a, (letter) => letter.toUpperCase())),
      () => this.call('lower', TEXT, [next()], (a) => oneToOne(a, (letter) => letter.toLowerCase())),
      () => this.call('substring', TEXT, [next(), this.position()], (a, from) => cut(a, from, Infinity)),
      () => this.call('substring', TEXT, [next(), this.position(), this.position()], (a, b, c) => cut(a, b, b + c)),
      () => this.call('left', TEXT, [next(), this.position()], (a, n) => cut(a, 1, n + 1)),
      () => this.call('right', TEXT, [next(), this.position()], (a, n) => cut(a, [...a].length - n + 1, Infinity)),
      () => this.call('replace', TEXT, [next(), this.text(0), next()], (a, b, c) => (b ? a.split(b).join(c) : a)),
      () => this.call('trim', TEXT, [next()], (a) => a.replace(/^ +| +$/g, '')),
      () => this.call('ltrim', TEXT, [next(), this.constant('é', TEXT, 'é')], (a, _letter) => a.replace(/^é+/, '')),
      () => this.call('rtrim', TEXT, [next()], (a) => a.replace(/ +$/, '')),
      () => this.call('coalesce', TEXT, [next(), next()], (a, b) => a ?? b),
      () => this.call('cast', TEXT, [this.integer(depth - 1)], String),
      () => this.call('cast', TEXT, [this.double(0)], String),
      () => {
        const number = this.decimal(depth - 1);
        return this.call('cast', TEXT, [number], (a) => spell(a, number.term.type.scale));
      },
    ])();
  }
}

import { IllegalArgumentError, InvalidValueError, suggest } from '@perdure/config';
import { builtInType, type ColumnResult } from '@perdure/metadata';
import type { ColumnType, Converter, DBDictionary, ResultColumn } from '@perdure/sql';

export type ValueReader = (raw: readonly unknown[]) => unknown;

/** The columns that a statement turned out to have. */
export class ResultColumns {
  constructor(
    readonly dictionary: DBDictionary,
    readonly all: readonly ResultColumn[],
  ) {}

  /** Where the columns of this name are. Letter case counts only between names that differ in nothing else. */
  find(name: string): number[] {
    const matching = (test: (other: string) => boolean): number[] =>
      this.all.flatMap((column, at) => (test(column.name) ? at : []));
    const exact = matching((other) => other === name);
    return exact.length > 0 ? exact : matching((other) => other.toLowerCase() === name.toLowerCase());
  }

  /** Says which columns there are, after a sentence about one that is missing. */
  hint(name: string): string {
    const names = this.all.map((column) => column.name);
    return suggest(name, names) || ` It has ${names.join(', ') || 'none'}.`;
  }

  /** Decodes as for a mapped column. A large integer arrives as a bigint, where those decoders expect its text. */
  decoder(type: ColumnType): Converter {
    const decode = this.dictionary.decoder(type);
    return (value) => decode(typeof value === 'bigint' ? String(value) : value);
  }

  named({ name, type, scale }: ColumnResult): ValueReader {
    const [at, other] = this.find(name);
    if (at === undefined)
      throw new IllegalArgumentError(`The native query's result has no column "${name}".${this.hint(name)}`);
    if (other !== undefined) throw repeated(name);
    if (type === undefined) return this.natural(at);
    const convert = this.#converter({ type, scale });
    return (raw) => {
      try {
        return convert(raw[at]);
      } catch (cause) {
        if (!(cause instanceof InvalidValueError)) throw cause;
        throw new InvalidValueError(`The column "${name}": ${cause.message}`, { cause });
      }
    };
  }

  /** Goes by the type that the database tells. A value with no counterpart, such as an infinite date, stays as it is. */
  natural(at: number): ValueReader {
    const { type } = this.all[at];
    if (!type) return (raw) => raw[at];
    const convert = this.#converter(type, type.type === 'bigint' ? narrowInteger : undefined);
    return (raw) => {
      try {
        return convert(raw[at]);
      } catch (error) {
        if (error instanceof InvalidValueError) return raw[at];
        throw error;
      }
    };
  }

  rowObject(): ValueReader {
    const names = this.all.map(({ name }) => name);
    const twice = names.find((name, at) => names.indexOf(name) < at);
    if (twice !== undefined) throw repeated(twice);
    const readers = names.map((_, at) => this.natural(at));
    // Copying this keeps a column named __proto__ an ordinary property, and gives all rows one shape.
    const blank: Record<string, unknown> = Object.fromEntries(names.map((name) => [name, null]));
    return (raw) => {
      const row = { ...blank };
      for (let at = 0; at < names.length; at++) row[names[at]] = readers[at](raw);
      return row;
    };
  }

  #converter(type: ColumnType, finish?: Converter): Converter {
    const decode = this.decoder(type);
    const toValue =
      finish ?? (type.type === 'timestamp' ? (state: unknown) => builtInType('timestamp').fromState(state) : undefined);
    if (!toValue) return decode;
    const one: Converter = (state) => (state === null ? null : toValue(state));
    return (value) => {
      const state = decode(value);
      return type.array && state !== null ? (state as unknown[]).map(one) : one(state);
    };
  }
}

/** SQLite has one integer type, so only the value can decide alike on every database. */
function narrowInteger(value: unknown): unknown {
  return Number.isSafeInteger(Number(value)) ? Number(value) : value;
}

function repeated(name: string): IllegalArgumentError {
  return new IllegalArgumentError(
    `The native query's result has several columns named "${name}". Tell them apart with AS.`,
  );
}

import { describeValue, InvalidValueError } from '@perdure/config';
import { type AttributeConverter, type EnumSource, type EnumType, refuse, type ValueTypeName } from '@perdure/metadata';
import type { HandlerColumn, ValueHandler } from './value-handler';

/** A value of a built-in type is its column's value. */
export class BasicHandler implements ValueHandler {
  constructor(private readonly type: ValueTypeName) {}

  columns(): HandlerColumn[] {
    return [{ type: this.type }];
  }

  toDataStoreValue(value: unknown): unknown {
    return value;
  }

  toObjectValue(stored: unknown): unknown {
    return stored;
  }
}

type Member = string | number;

/** Stores an enum's members by their value, unless `by` asks for their name or position. */
export class EnumHandler implements ValueHandler<Member, Member> {
  readonly #stored = new Map<Member, Member>();
  readonly #members = new Map<Member, Member>();
  readonly #type: ValueTypeName;

  constructor(source: EnumSource, by: EnumType | undefined, type: ValueTypeName | undefined) {
    const members = membersOf(source);
    const spellings = members.map(([name, value], position) => (by === 'ORDINAL' ? position : by ? name : value));
    const numeric = spellings.every((each) => typeof each === 'number');
    this.#type =
      type ?? (!numeric ? 'string' : spellings.every((each) => (Number(each) | 0) === each) ? 'int' : 'double');
    members.forEach(([, value], position) => {
      const stored =
        this.#type === 'string' || this.#type === 'text' ? String(spellings[position]) : spellings[position];
      if (!this.#stored.has(value)) this.#stored.set(value, stored);
      if ((this.#members.get(stored) ?? value) !== value)
        refuse(`Two members of its enum would both be stored as ${describeValue(stored)}.`);
      this.#members.set(stored, value);
    });
  }

  /** What the column can hold. */
  get spellings(): Member[] {
    return [...this.#members.keys()];
  }

  columns(): HandlerColumn[] {
    return [{ type: this.#type }];
  }

  toDataStoreValue(value: Member): Member {
    return this.#stored.get(value) ?? outside(value, this.#stored);
  }

  toObjectValue(stored: Member): Member {
    return this.#members.get(stored) ?? outside(stored, this.#members);
  }

  /** The keys of a JSON object are always text, also for a numeric enum. */
  fromJSON(input: unknown): Member {
    return [...this.#stored.keys()].find((member) => member === input || String(member) === input) ?? (input as Member);
  }
}

function membersOf(source: EnumSource): [name: string, value: Member][] {
  if (Array.isArray(source)) return source.map((value: Member) => [String(value), value]);
  const members = source as Record<string, Member>;
  // A numeric enum also maps each value back to its name.
  return Object.entries(members).filter(
    ([name, value]) => typeof members[value] !== 'number' || String(members[value]) !== name,
  );
}

function outside(value: unknown, allowed: Map<Member, Member>): never {
  throw new InvalidValueError(
    `${describeValue(value)} is not one of the enum's: ${[...allowed.keys()].map(describeValue).join(', ')}.`,
  );
}

export class ConverterHandler implements ValueHandler {
  constructor(
    private readonly converter: AttributeConverter,
    private readonly type: ValueTypeName,
  ) {}

  columns(): HandlerColumn[] {
    return [{ type: this.type }];
  }

  toDataStoreValue(value: unknown): unknown {
    return this.converter.convertToDatabaseColumn(value);
  }

  toObjectValue(stored: unknown): unknown {
    return this.converter.convertToEntityAttribute(stored);
  }

  fromJSON(input: unknown): unknown {
    return this.converter.fromJSON ? this.converter.fromJSON(input) : input;
  }
}

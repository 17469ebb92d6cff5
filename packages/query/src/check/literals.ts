import { InvalidValueError, suggest } from '@perdure/config';
import type { Literal } from '../tree/query-tree';
import { valueTypeOf } from './arguments';
import type { Checked, QueryType, ScalarType } from './checked-query';
import { constant, type Open } from './nodes';
import { describeType, isConverted, nameOf, scalar, STRING } from './query-types';
import type { Checking } from './scope';

/** Types that have no literal of their own in common use, and so take a string's. */
const WRITTEN_AS_TEXT = ['uuid', 'date', 'time', 'timestamp'];

function valueOf({ type, text }: Literal): unknown {
  if (type === 'long' || type === 'double') return Number(text);
  return type === 'boolean' ? text.toLowerCase() === 'true' : text;
}

/** A timestamp without an offset is in UTC, as stored ones are. */
function asInstant(text: unknown): unknown {
  return typeof text === 'string' && /^\S+[T ]\d\d:\d\d[\d:.]*$/.test(text) ? `${text.replace(' ', 'T')}Z` : text;
}

function constantOf(checking: Checking, value: unknown, type: ScalarType, at: number | undefined): Checked {
  const valueType = valueTypeOf(type, false);
  try {
    return {
      ...constant(valueType.toState(valueType.coerce(type.name === 'timestamp' ? asInstant(value) : value)), type),
      at,
    };
  } catch (error) {
    if (!(error instanceof InvalidValueError)) throw error;
    throw checking.error(`This does not fit ${describeType(type)}. ${error.message}`, at);
  }
}

export function checkLiteral(checking: Checking, literal: Literal): Open {
  const { at } = literal;
  const natural = literal.type === 'null' ? undefined : scalar(literal.type);
  const settle = (expected: QueryType | undefined): Checked => {
    if (!natural) return { ...constant(null, expected ?? STRING), at };
    // An entity can be compared with its id.
    const id = expected?.kind === 'entity' ? expected.type.identity : undefined;
    if (id?.single && id.keyIsPart) {
      const key = constantOf(
        checking,
        valueOf(literal),
        { ...scalar(id.single.value.type.storage!), value: id.single.value },
        at,
      );
      return { ...key, type: expected! };
    }
    const adapts = isConverted(expected) || (natural.name === 'string' && WRITTEN_AS_TEXT.includes(nameOf(expected)!));
    return constantOf(checking, valueOf(literal), adapts ? (expected as ScalarType) : natural, at);
  };
  return { op: 'open', natural, at, settle };
}

/** Names that are no path can still be an enum's constant, which only what they are compared with can tell. */
export function enumConstant(
  checking: Checking,
  names: readonly string[],
  at: number | undefined,
  otherwise: () => Error,
): Open {
  const name = names[names.length - 1];
  const settle = (expected: QueryType | undefined): Checked => {
    const source = expected?.kind === 'scalar' ? expected.value?.enumSource : undefined;
    if (!source) throw otherwise();
    const members = Array.isArray(source)
      ? new Map(source.map((value: unknown) => [String(value), value]))
      : new Map(Object.entries(source));
    if (members.has(name)) return constantOf(checking, members.get(name), expected as ScalarType, at);
    throw checking.error(
      `The enum of ${describeType(expected!)} has no member "${name}".${suggest(name, members.keys())}`,
      at,
    );
  };
  return { op: 'open', natural: undefined, at, settle };
}

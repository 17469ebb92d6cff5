import { types as nodeTypes } from 'node:util';
import { describeValue, InvalidValueError, isPlainObject, messageOf, PersistenceError } from '@perdure/config';
import { builtInType, deepEqual, type FieldMetaData, locateError, refuse, type ValueType } from '@perdure/metadata';
import type { ColumnType } from '@perdure/sql';
import { BasicHandler, EnumHandler } from './built-in-handlers';
import type { ValueHandler } from './value-handler';

const widths = new WeakMap<ValueType, number>();

/** How many columns a basic value takes. With several, its state is an array of theirs. */
export const widthOf = (type: ValueType): number => widths.get(type) ?? 1;

/**
 * The type of the values that a handler stores. Their state is their columns' state, so changes are found, and
 * rolled back, without the handler having to copy or compare anything.
 */
export function handledType(handler: ValueHandler, columns: readonly ColumnType[], field?: FieldMetaData): ValueType {
  const types = columns.map((column) => builtInType(column.type === 'xml' ? 'text' : column.type, column));
  if (handler instanceof BasicHandler) return types[0];
  if (handler instanceof EnumHandler) checkMembers(handler, types[0]);
  return typeOver(handler, types, field);
}

function checkMembers({ spellings }: EnumHandler, column: ValueType): void {
  try {
    for (const spelling of spellings) column.toState(spelling);
  } catch (error) {
    refuse(`A member of its enum does not fit its column. ${messageOf(error)}`);
  }
}

function typeOver(handler: ValueHandler, types: readonly ValueType[], field?: FieldMetaData): ValueType {
  const single = types.length === 1;
  const convert = (stored: unknown, direction: 'toState' | 'fromState'): unknown => {
    if (single) return stored === null ? null : types[0][direction](stored);
    if (stored === null) return null;
    if (!Array.isArray(stored) || stored.length !== types.length) {
      throw new InvalidValueError(
        `Its handler has ${types.length} columns, but gave ${describeValue(stored)} for them.`,
      );
    }
    const values = types.map((type, index) =>
      (stored[index] ?? null) === null ? null : type[direction](stored[index]),
    );
    return values.every((value) => value === null) ? null : values;
  };
  const toState = (value: unknown): unknown => convert(call(handler, 'toDataStoreValue', value), 'toState');
  const fromState = (state: unknown): unknown => {
    const stored = convert(state, 'fromState');
    try {
      // Read as null, the value would count as edited, and the next flush would erase it.
      return call(handler, 'toObjectValue', stored) ?? failed(stored, 'It gave null, which only NULL reads as.');
    } catch (error) {
      throw field ? locateError(error, field.entity.name, field.path) : error;
    }
  };
  const operands = types.map((each) => each.operand ?? each);
  const type: ValueType = {
    name: handler.constructor.name,
    storage: single ? types[0].storage : undefined,
    plain: false,
    operand: types.some((each) => each.operand) ? typeOver(handler, operands, field) : undefined,
    toState,
    fromState,
    coerce: (input) => (handler.fromJSON ? call(handler, 'fromJSON', input) : input),
    same(value, state) {
      try {
        const current = toState(value);
        if (deepEqual(current, state)) return true;
        // A handler may respell what it read, or, like a cipher, never give the same spelling twice.
        const stored = fromState(state);
        if (typeof value !== 'object') return value === stored;
        return (
          deepEqual(current, toState(stored)) || (isPlainData(value) && isPlainData(stored) && deepEqual(value, stored))
        );
      } catch {
        // The flush that follows reports the error, with its entity and field.
        return false;
      }
    },
  };
  widths.set(type, types.length);
  return type;
}

/** Runs the user's code. What goes wrong in it becomes an error that can be given its entity and field. */
function call(
  handler: ValueHandler,
  method: 'toDataStoreValue' | 'toObjectValue' | 'fromJSON',
  input: unknown,
): unknown {
  let output: unknown;
  try {
    output = handler[method]!(input);
  } catch (error) {
    if (error instanceof PersistenceError) throw error;
    failed(input, messageOf(error), error);
  }
  return output === undefined ? failed(input, 'It gave undefined.') : output;
}

function failed(input: unknown, reason: string, cause?: unknown): never {
  throw new InvalidValueError(`Its converter or handler failed on ${describeValue(input)}: ${reason}`, { cause });
}

/** An instance of a class may have private state, which comparing its properties would miss. */
function isPlainData(value: unknown): boolean {
  if (typeof value !== 'object' || value === null || nodeTypes.isDate(value) || Buffer.isBuffer(value)) return true;
  return (Array.isArray(value) || isPlainObject(value)) && Object.values(value).every(isPlainData);
}

import { describeValue, InvalidValueError } from '@perdure/config';
import { builtInType, deepEqual, type ValueType } from '@perdure/metadata';
import type { ColumnType } from '@perdure/sql';
import { BasicHandler } from './built-in-handlers';
import type { ValueHandler } from './value-handler';

/**
 * The type of the values that a handler stores. Their state is their columns' state, so changes are found, and
 * rolled back, without the handler having to copy or compare anything.
 */
export function handledType(handler: ValueHandler, columns: readonly ColumnType[]): ValueType {
  const types = columns.map((column) => builtInType(column.type === 'xml' ? 'text' : column.type, column));
  if (handler instanceof BasicHandler) return types[0];
  const single = types.length === 1;
  const convert = (stored: unknown, direction: 'toState' | 'fromState'): unknown => {
    const one = (value: unknown, type: ValueType): unknown =>
      value === null || value === undefined ? null : type[direction](value);
    if (single) return one(stored, types[0]);
    if (!Array.isArray(stored) || stored.length !== types.length) {
      throw new InvalidValueError(
        `Its handler has ${types.length} columns, but gave ${describeValue(stored)} for them.`,
      );
    }
    const values = types.map((type, index) => one(stored[index], type));
    return values.every((value) => value === null) ? null : values;
  };
  const toState = (value: unknown): unknown => convert(handler.toDataStoreValue(value), 'toState');
  const fromState = (state: unknown): unknown => handler.toObjectValue(convert(state, 'fromState'));
  return {
    name: handler.constructor.name,
    storage: single ? types[0].storage : undefined,
    plain: false,
    toState,
    fromState,
    coerce: (input) => (handler.fromJSON ? handler.fromJSON(input) : input),
    same(value, state) {
      try {
        const current = toState(value);
        if (deepEqual(current, state)) return true;
        // A handler may respell what it read, or, like a cipher, never give the same spelling twice.
        const stored = fromState(state);
        return typeof value === 'object' ? deepEqual(current, toState(stored)) : value === stored;
      } catch {
        // The flush that follows reports the error, with its entity and field.
        return false;
      }
    },
  };
}

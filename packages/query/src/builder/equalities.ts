import { describeValue, IllegalArgumentError, isPlainObject } from '@perdure/config';
import type { ClassMetaData } from '@perdure/metadata';
import type { Expression, Path } from '../tree/query-tree';

/** Turns `{ title, author }` into conditions, and appends their values to `values`. */
export function equalitiesOf(type: ClassMetaData, from: Path, given: unknown, values: unknown[]): Expression[] {
  if (!isPlainObject(given) && !(given instanceof type.describedType)) {
    throw new IllegalArgumentError(
      `A condition on ${type.name} is an object of field values, not ${describeValue(given)}.`,
      {
        entity: type.name,
      },
    );
  }
  return Object.entries(given).flatMap(([name, value]): Expression[] => {
    const field = type.getField(name);
    const path: Path = { ...from, names: [...from.names, ...name.split('.')] };
    if (value === null) return [{ kind: 'is-null', operand: path }];
    const inner = field.embedded && value !== undefined ? equalitiesOf(field.embedded, path, value, values) : undefined;
    if (value === undefined || inner?.length === 0) {
      throw new IllegalArgumentError(
        `The condition on ${field.fullName} is ${describeValue(value)}. Pass null to test for null, or leave the field out.`,
        { entity: field.entity.name, field: field.path },
      );
    }
    return inner ?? [{ kind: 'compare', operator: '=', left: path, right: { kind: 'parameter', name: `${values.push(value)}` } }];
  });
}

import { describeValue, IllegalArgumentError } from '@perdure/config';
import type { ClassMetaData } from '@perdure/metadata';
import { checkPathLength } from '@perdure/query';

/** The fields that a merge may take, each with the filter for what lies below it. `undefined` lets all through. */
export type FieldFilter = ReadonlyMap<string, FieldFilter> | undefined;

export function fieldFilterOf(type: ClassMetaData, paths: readonly string[] | undefined): FieldFilter {
  if (paths === undefined) return undefined;
  if (!Array.isArray(paths) || !paths.every((path) => typeof path === 'string')) {
    throw new IllegalArgumentError(`"fields" is an array of field names, not ${describeValue(paths)}.`);
  }
  const filter = new Map<string, FieldFilter>();
  for (const name of new Set(paths.map((path) => checkPathLength(path).split('.')[0]))) {
    const field = type.hierarchy.map((each) => each.findField(name)).find(Boolean) ?? type.getField(name);
    const below = paths.filter((path) => path.startsWith(`${name}.`)).map((path) => path.slice(name.length + 1));
    const { target } = field.value;
    if (below.length > 0 && !target) {
      throw new IllegalArgumentError(`${field.fullName} has no field "${below[0]}".`, {
        entity: field.entity.name,
        field: field.path,
      });
    }
    const narrowed = target && fieldFilterOf(target, below);
    filter.set(name, paths.includes(name) ? undefined : narrowed);
  }
  return filter;
}

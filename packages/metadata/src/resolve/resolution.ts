import { describeValue } from '@perdure/config';
import type { AnnotationName } from '../annotations/annotation-options';
import { declarationOf } from '../annotations/declarations';
import { type EntityClass, isClass } from '../annotations/entity-class';
import type { MetaDataRepository } from '../model/repository';
import { type Problems, refuse } from './problems';

/** What `MappingDefaults` decides about the model, as opposed to the schema. */
export interface ModelDefaults {
  /** Columns, to-one relations and embeddables may be null unless they say otherwise. */
  readonly nullable: boolean;
  readonly eagerToOne: boolean;
}

/** What every step of resolving a model works with. */
export interface Resolution {
  readonly repository: MetaDataRepository;
  readonly defaults: ModelDefaults;
  readonly problems: Problems;
}

export function isMarked(target: EntityClass, name: AnnotationName): boolean {
  return declarationOf(target)?.annotations.some((annotation) => annotation.name === name) ?? false;
}

/** Calls a class thunk. A class given directly is taken as it is. */
export function classOf(thunk: unknown, label: string): EntityClass {
  if (isClass(thunk)) return thunk;
  if (typeof thunk !== 'function') {
    refuse(
      `${label} needs a class behind a function, as in () => Author, but got ${describeValue(thunk)}. ` +
        'A class written directly is undefined while files import each other.',
    );
  }
  let target: unknown;
  try {
    target = (thunk as () => unknown)();
  } catch (error) {
    target = error;
  }
  if (typeof target === 'function') return target as EntityClass;
  return refuse(
    `The function given to ${label} gave ${describeValue(target)}, not a class. ` +
      'Check its import, and create the factory only after the entity files have loaded.',
  );
}

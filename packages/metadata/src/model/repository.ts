import { describeValue, IllegalArgumentError, suggest } from '@perdure/config';
import type { EntityClass } from '../annotations/entity-class';
import type { SequenceGeneratorOptions, TableGeneratorOptions } from '../annotations/model-options';
import type { ClassMetaData } from './class-meta-data';

export type GeneratorMetaData = { readonly name: string; readonly entity: string } & (
  | { readonly kind: 'sequence'; readonly options: SequenceGeneratorOptions }
  | { readonly kind: 'table'; readonly options: TableGeneratorOptions }
);

export interface EntityGraph {
  readonly type: ClassMetaData;
  /** The fetch paths that the graph stands for. */
  readonly paths: readonly string[];
}

/** The read-only view of a factory's model that `getMetamodel()` gives. */
export interface Metamodel {
  readonly entities: readonly ClassMetaData[];
  /** By class or by entity name. Throws when the unit has no such entity. */
  entity<T extends object>(type: EntityClass<T> | string): ClassMetaData<T>;
  findEntity<T extends object>(type: EntityClass<T> | string): ClassMetaData<T> | undefined;
}

/** All of one factory's metadata. Nothing in it is shared, so one class can serve several factories. */
export class MetaDataRepository implements Metamodel {
  readonly entities: ClassMetaData[] = [];
  readonly generators = new Map<string, GeneratorMetaData>();
  readonly entityGraphs = new Map<string, EntityGraph>();
  readonly #byClassOrName = new Map<unknown, ClassMetaData>();

  add(type: ClassMetaData): void {
    type.index = this.entities.push(type) - 1;
    this.#byClassOrName.set(type.describedType, type).set(type.name, type);
  }

  findEntity<T extends object>(type: EntityClass<T> | string): ClassMetaData<T> | undefined {
    return this.#byClassOrName.get(type) as ClassMetaData<T> | undefined;
  }

  entity<T extends object>(type: EntityClass<T> | string): ClassMetaData<T> {
    const found = this.findEntity(type);
    if (found) return found;
    const name = typeof type === 'function' ? type.name : typeof type === 'string' ? type : describeValue(type);
    const names = this.entities.map((each) => each.name);
    const hint = names.includes(name)
      ? ' The unit has another class of that name: is it loaded twice?'
      : suggest(name, names);
    throw new IllegalArgumentError(
      `${name} is not an entity of this persistence unit. Mark it with @Entity() and list it in "entities".${hint}`,
      { entity: name },
    );
  }
}

import { type MappingProblem, MetadataError } from '@perdure/config';
import type { Annotation } from '../../annotations/annotation-options';
import { declarationOf, designTypeOf, withDeclarations } from '../../annotations/declarations';
import type { EntityClass } from '../../annotations/entity-class';
import { misplacedIn } from '../../resolve/class-members';
import { MappingMistake } from '../../resolve/problems';
import type { ModelSource } from '../../resolve/resolve-model';
import { reachableClasses } from '../reachable-classes';
import { FieldTypes } from '../read/field-types';
import { isCallback, isClassKind } from '../read/overlay';

/** A module, and the name under which it exports something. */
export interface Location {
  readonly module: string;
  readonly name: string;
}

export type Locate = (value: unknown) => Location | undefined;

export interface WrittenMember {
  readonly name: string;
  readonly annotations: readonly Annotation[];
}

export interface WrittenClass {
  readonly target: EntityClass;
  readonly kind: Annotation;
  readonly annotations: readonly Annotation[];
  readonly fields: readonly WrittenMember[];
  readonly callbacks: readonly WrittenMember[];
}

/** What both writers start from: the mapped classes, and a place for what cannot be written. */
export class WrittenModel {
  readonly classes: WrittenClass[];
  readonly #problems: MappingProblem[] = [];

  constructor({ classes, discovered, declarations }: ModelSource) {
    this.classes = withDeclarations(declarations, () =>
      [...reachableClasses([...classes, ...discovered])].flatMap((target) => this.#describe(target) ?? []),
    );
  }

  guard<T>(target: EntityClass, field: string | undefined, annotation: Annotation, step: () => T): T | undefined {
    try {
      return step();
    } catch (error) {
      if (!(error instanceof MappingMistake)) throw error;
      const message = `${annotation.place ? `${annotation.place}: ` : ''}@${annotation.label}: ${error.message}`;
      return void this.#problems.push({ entity: target.name, field, message });
    }
  }

  throwIfAny(): void {
    if (this.#problems.length > 0) throw new MetadataError(this.#problems);
  }

  #describe(target: EntityClass): WrittenClass | undefined {
    const declaration = declarationOf(target);
    const kind = declaration?.annotations.find(isClassKind);
    if (!declaration || !kind) return undefined;
    for (const message of misplacedIn(target)) this.#problems.push({ entity: target.name, message });
    const members = (wanted: (name: string, annotations: Annotation[]) => Annotation[]): WrittenMember[] =>
      [...declaration.members]
        .map(([name, annotations]) => ({ name, annotations: wanted(name, annotations) }))
        .filter(({ annotations }) => annotations.length > 0);
    return {
      target,
      kind,
      annotations: declaration.annotations.filter((annotation) => annotation !== kind),
      callbacks: members((_name, annotations) => annotations.filter(isCallback)),
      fields: members((name, annotations) => {
        const field = new FieldTypes(annotations.filter((annotation) => !isCallback(annotation)));
        if (field.annotations.length > 0) field.spellOut(designTypeOf(target, name));
        return field.annotations;
      }),
    };
  }
}

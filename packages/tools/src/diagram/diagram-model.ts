import type { ClassMetaData, FieldMetaData, ValueMetaData } from '@perdure/metadata';

export interface Box {
  readonly name: string;
  readonly abstract: boolean;
  readonly rows: readonly { readonly name: string; readonly type: string; readonly id: boolean }[];
}

export type Multiplicity = '1' | '0..1' | '*';

export interface Relation {
  readonly from: string;
  readonly to: string;
  readonly name: string;
  readonly inverseName: string | undefined;
  readonly fromEnd: Multiplicity;
  readonly toEnd: Multiplicity;
}

/** A model as it is drawn. A two-way relation appears once, from the side that owns it. */
export interface Diagram {
  readonly boxes: readonly Box[];
  readonly relations: readonly Relation[];
  readonly subclasses: readonly { readonly from: string; readonly to: string }[];
}

function valueType({ target, declaredType, enumSource, array, type }: ValueMetaData): string {
  const declared = typeof declaredType === 'function' ? declaredType.name : declaredType;
  return (target?.name ?? (enumSource ? 'enum' : (declared ?? type.name))) + (array ? '[]' : '');
}

function typeOf(field: FieldMetaData): string {
  const element = valueType(field.value);
  if (!field.container) return element + (field.nullable ? '?' : '');
  if (field.container === 'array') return `${element}[]`;
  const key = field.key ?? field.mapKey?.value;
  return key ? `Map<${valueType(key)}, ${element}>` : `Set<${element}>`;
}

const flattened = (field: FieldMetaData): FieldMetaData[] => field.embedded?.fields.flatMap(flattened) ?? [field];

function relationOf(type: ClassMetaData, field: FieldMetaData): Relation {
  const fromOne = field.relation === 'one-to-one' || field.relation === 'one-to-many';
  return {
    from: type.name,
    to: field.value.target!.name,
    name: field.path,
    inverseName: field.inverses[0]?.path,
    fromEnd: fromOne ? '0..1' : '*',
    toEnd: field.container ? '*' : field.nullable ? '0..1' : '1',
  };
}

export function diagramOf(entities: readonly ClassMetaData[]): Diagram {
  const shown = new Set(entities);
  const own = (type: ClassMetaData): FieldMetaData[] =>
    type.fields
      .filter((field) => field.declaringType === type || !shown.has(field.declaringType))
      .flatMap(flattened)
      .filter((field) => !field.mappedBy);
  const sorted = entities.toSorted((a, b) => (a.name < b.name ? -1 : 1));
  return {
    boxes: sorted.map((type) => ({
      name: type.name,
      abstract: type.abstract,
      rows: own(type).map((field) => ({ name: field.path, type: typeOf(field), id: field.id })),
    })),
    relations: sorted.flatMap((type) =>
      own(type)
        .filter((field) => field.relation && shown.has(field.value.target!))
        .map((field) => relationOf(type, field)),
    ),
    subclasses: sorted.flatMap(({ name, superclass }) =>
      superclass && shown.has(superclass) ? { from: name, to: superclass.name } : [],
    ),
  };
}

import type { Annotation, AnnotationName } from '../annotations/annotation-options';
import type { AnnotationSet } from '../annotations/annotation-set';
import type { ColumnOptions, MappingOverrideOptions } from '../annotations/schema-options';

/** Replaces some annotations of a field that an embeddable or a mapped superclass declares. */
export interface Override {
  readonly path: string;
  readonly label: string;
  readonly replacements: Partial<Record<AnnotationName, object | readonly object[]>>;
}

/** What says how to read a value, as opposed to where it is stored, outlives an override of its column. */
const TYPE_OPTIONS = ['type', 'enum', 'array', 'length', 'precision', 'scale', 'nullable'] as const;

export function overridesIn(annotations: AnnotationSet): Override[] {
  return [
    ...annotations.all('AttributeOverride').map(({ name, column }) => ({
      path: name,
      label: 'AttributeOverride',
      replacements: { Column: column },
    })),
    ...annotations.all('AssociationOverride').map(({ name, joinColumns, joinTable, foreignKey }) => ({
      path: name,
      label: 'AssociationOverride',
      replacements: { JoinColumn: joinColumns, JoinTable: joinTable, ForeignKey: foreignKey },
    })),
    ...annotations.all('MappingOverride').map(mappingOverride),
    ...annotations.all('Convert').flatMap((convert) => {
      const path = convert.attributeName;
      if (path === undefined || path === 'key' || path === 'value') return [];
      const Convert = { converter: convert.converter, disableConversion: convert.disableConversion };
      return [{ path, label: 'Convert', replacements: { Convert } }];
    }),
  ];
}

export function mappingOverride(options: MappingOverrideOptions): Override {
  const { name, columns, joinColumns, containerTable, elementJoinColumns } = options;
  return {
    path: name,
    label: 'MappingOverride',
    replacements: {
      Column: columns,
      JoinColumn: joinColumns,
      JoinTable: containerTable,
      ElementJoinColumn: elementJoinColumns,
    },
  };
}

/** The overrides for what lies inside `name`, with that step taken off their paths. */
export function overridesBelow(overrides: readonly Override[], name: string): Override[] {
  return overrides
    .filter(({ path }) => String(path).startsWith(`${name}.`))
    .map((override) => ({ ...override, path: override.path.slice(name.length + 1) }));
}

/** `overrides` come outermost first, and the outermost wins. */
export function applyOverrides(
  original: readonly Annotation[],
  name: string,
  overrides: readonly Override[],
): Annotation[] {
  let annotations = [...original];
  for (const { label, replacements } of overrides.filter(({ path }) => path === name).reverse()) {
    for (const [replaced, given] of Object.entries(replacements) as [AnnotationName, object | undefined][]) {
      if (given === undefined) continue;
      const before = annotations.filter((annotation) => annotation.name === replaced);
      annotations = annotations.filter((annotation) => annotation.name !== replaced);
      [given].flat().forEach((options: object, index) => {
        const kept = replaced === 'Column' ? typeOptionsOf(before[index]?.options) : {};
        annotations.push({ name: replaced, label, options: { ...kept, ...options } });
      });
    }
  }
  return annotations;
}

function typeOptionsOf(column: ColumnOptions = {}): object {
  return Object.fromEntries(TYPE_OPTIONS.map((option) => [option, column[option]]));
}

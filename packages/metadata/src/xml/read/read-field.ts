import type { Annotation, AnnotationName } from '../../annotations/annotation-options';
import type { XmlElement } from '../document/xml-element';
import { choice, type Reader, Reference } from '../vocabulary/codecs';
import { element, FIELD_FORMS, readForms } from '../vocabulary/forms';
import { JAVA_TYPES } from '../vocabulary/java-types';
import { convert, FIELD_KINDS, kebab } from '../vocabulary/model-shapes';
import { child, content } from '../vocabulary/properties';
import { attributeOverride } from '../vocabulary/schema-shapes';
import { FieldTypes, type Role } from './field-types';

const KINDS = new Map<string, keyof typeof FIELD_KINDS>([
  ...(Object.keys(FIELD_KINDS) as (keyof typeof FIELD_KINDS)[]).map((kind) => [kebab(kind), kind] as const),
  ['persistent', 'Basic'],
]);

export const FIELD_ELEMENTS = [...KINDS.keys(), 'transient'];

const KEY_FORMS = {
  AttributeOverride: element('map-key-attribute-override', attributeOverride),
  Convert: element('map-key-convert', convert),
};
const temporal = content(choice(['date', 'time', 'timestamp']));

/** The annotations that a field's element stands for; none for `<transient>`. */
export function readField(host: XmlElement, reader: Reader): Annotation[] {
  const kind = KINDS.get(host.name);
  if (kind === undefined) return [];
  const { place } = host;
  const field = new FieldTypes(
    [
      { name: kind, label: kind, options: FIELD_KINDS[kind].read(host, reader) as object, place },
      ...readForms(FIELD_FORMS, host, reader),
      ...readForms(KEY_FORMS, host, reader).map(onKey),
    ],
    place,
  );
  const state = (role: Role, type: string | undefined): void => {
    const stated = field.stated(role).type;
    if (type === undefined || stated === type) return;
    if (stated === undefined) field.state(role, { type });
    else reader.problem(place, `<${host.tag}> gives its ${role} two types. Keep one.`);
  };
  state(
    'value',
    (child('temporal', temporal).read(host, reader) as string | undefined) ?? javaType(field, 'ElementCollection'),
  );
  state(
    'key',
    (child('map-key-temporal', temporal).read(host, reader) as string | undefined) ?? javaType(field, 'MapKeyClass'),
  );
  if (javaType(field, 'ElementCollection')) field.amend(['ElementCollection'], { target: undefined });
  // A converter's type is that of its column, and is looked for there.
  const { type } = field.options('Basic', 'Id');
  if (type !== undefined && field.has('Convert') && field.has('Column') && field.options('Column').type === undefined) {
    field.amend([kind], { type: undefined });
    field.amend(['Column'], { type });
  }

  // `<basic>` alone says only that the field is persistent, which any other annotation says too.
  const saysNothing = ({ name, options }: Annotation): boolean =>
    (name === 'MapKeyClass' && javaType(field, name) !== undefined) ||
    (name === 'Basic' && Object.keys(options).length === 0 && field.annotations.length > 1);
  return field.annotations.filter((annotation) => !saysNothing(annotation));
}

function javaType(field: FieldTypes, name: AnnotationName): string | undefined {
  const { target } = field.options(name);
  return target instanceof Reference ? JAVA_TYPES.get(target.name) : undefined;
}

function onKey(annotation: Annotation): Annotation {
  const option = annotation.name === 'Convert' ? 'attributeName' : 'name';
  const path = (annotation.options as Record<string, string | undefined>)[option];
  return { ...annotation, options: { ...annotation.options, [option]: path === undefined ? 'key' : `key.${path}` } };
}

import { suggest } from '@perdure/config';
import type { XmlElement } from '../document/xml-element';
import type { Reader } from '../vocabulary/codecs';

/** Attributes with the values that ask for what Perdure does anyway. */
const HARMLESS = new Map([
  // A member is reached by its name, be it a field or an accessor.
  ['access', /^(?:FIELD|PROPERTY)$/],
  ...['insertable', 'updatable'].map((name) => [name, /^true$/] as const),
  ...['auto-apply', 'dependent', 'element-dependent', 'key-dependent', 'post-load'].map(
    (name) => [name, /^false$/] as const,
  ),
  ...['catalog', 'options', 'foreign-key-definition'].map((name) => [name, /^$/] as const),
]);

const USE_CONVERTER = 'Use <convert converter="…"/>.';

/** What JPA or OpenJPA has and Perdure does not, with what to do about it. */
const NO_EQUIVALENT = new Map(
  Object.entries({
    catalog: 'Remove it, and choose the database in ConnectionURL.',
    hint: 'Remove it, and set the option on the query in code.',
    'named-stored-procedure-query': 'Call the procedure from code.',
    'auto-apply': 'Name the converter in a <convert> on each field.',
    'external-values': USE_CONVERTER,
    externalizer: USE_CONVERTER,
    factory: USE_CONVERTER,
    'read-only': 'Use <column updatable="false"/>.',
    dependent: 'Use <cascade-remove/>, or orphan-removal on a one-to-one.',
    'element-dependent': 'Use <cascade-remove/>, or orphan-removal on a one-to-many.',
    'persistent-collection': 'Use <element-collection> or <one-to-many>.',
    'persistent-map': 'Use <element-collection> or <one-to-many>.',
    'foreign-key-definition': 'Use perdure:delete-action, perdure:update-action and perdure:deferred.',
    'second-precision': 'Use column-definition.',
    options: 'Remove it, and add the SQL in a migration.',
    'subclass-subgraph': 'Name the fields in the fetch option of the query.',
    'key-subgraph': 'Name the fields in the fetch option of the query.',
  }),
);

/** Refuses whatever nothing has read: a construct is honoured or refused, never ignored. */
export function refuseLeftovers(element: XmlElement, reader: Reader): void {
  const report = (place: string, what: string, name: string, known: Iterable<string>): void => {
    const remedy = NO_EQUIVALENT.get(name);
    const verdict = remedy
      ? `has no equivalent. ${remedy}`
      : `is unknown or has no equivalent there.${suggest(name, known)}`;
    reader.problem(place, `${what} ${verdict}`);
  };
  for (const [name, { tag, value, place }] of element.attributes) {
    if (!element.askedAttributes.has(name) && !HARMLESS.get(name)?.test(value.trim()))
      report(place, `"${tag}" of <${element.tag}>`, name, element.askedAttributes);
  }
  if (element.text && !element.textTaken) reader.problem(element.place, `<${element.tag}> cannot hold text.`);
  for (const child of element.children) {
    if (child.taken) refuseLeftovers(child, reader);
    else if (!isHarmless(child))
      report(child.place, `<${child.tag}> in <${element.tag}>`, child.name, element.askedChildren);
  }
}

function isHarmless({ name, text }: XmlElement): boolean {
  return name === 'description' || name === 'openjpa-version' || (HARMLESS.get(name)?.test(text) ?? false);
}

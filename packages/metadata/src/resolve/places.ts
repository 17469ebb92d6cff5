import type { Annotation } from '../annotations/annotation-options';
import { FieldMetaData } from '../model/field-meta-data';
import type { Subject } from './problems';

/** Messages give their remedy as a decorator. These are the ones whose XML is not evident from that. */
const IN_XML: readonly [RegExp, string][] = [
  [/type of its key is unknown/, '<map-key-column perdure:type="string"/>'],
  [/type of its \w+ is unknown/, 'perdure:type="string"'],
  [/^Name its enum/, 'perdure:enum="./color.js#Color"'],
];

/** Puts the file and line before a mistake in something that XML maps. */
export function withPlace(subject: Subject, message: string): string {
  const place = placeOf(subject, message);
  if (place === undefined) return message;
  const remedy = IN_XML.find(([pattern]) => pattern.test(message))?.[1];
  return `${place}: ${message}${remedy ? ` In XML: ${remedy}.` : ''}`;
}

/** The line of the annotation that the message speaks of, or else that of the field or class. */
function placeOf(subject: Subject, message: string): string | undefined {
  const { placed } = subject.annotations;
  const labels: readonly string[] = message.match(/(?<=@)\w+/g) ?? [];
  const quoted = placed.filter((each) => message.includes(`"${nameIn(each)}"`));
  const labelled = ({ label }: Annotation): boolean => label === labels[0];
  const own = (quoted.find(labelled) ?? quoted[0] ?? placed.find(labelled) ?? placed[0]) as Annotation | undefined;
  if (own) return own.place;
  // What XML does not map itself can still be overridden from the class or field around it.
  if (!(subject instanceof FieldMetaData)) return subject.embeddedIn && placeOf(subject.embeddedIn.field, message);
  const { declaringType } = subject;
  const override = declaringType.annotations.placed.find((each) => nameIn(each)?.split('.')[0] === subject.name);
  return override?.place ?? (declaringType.embeddedIn && placeOf(declaringType.embeddedIn.field, message));
}

const nameIn = ({ options }: { options: { name?: string; attributeName?: string } }): string | undefined =>
  options.name ?? options.attributeName;

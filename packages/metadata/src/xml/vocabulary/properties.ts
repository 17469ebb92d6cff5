import { describeValue, isPlainObject } from '@perdure/config';
import { refuse } from '../../resolve/problems';
import { localName, type XmlElement } from '../document/xml-element';
import type { Codec, Reader, Writer } from './codecs';

/** How one value is read from an element and written to one. Both directions come from the same description. */
export interface Property {
  /** Gives `undefined` when the element does not have it. */
  read(element: XmlElement, reader: Reader): unknown;
  write(element: XmlElement, value: unknown, writer: Writer): void;
}

/** A property for every option, so that the compiler notices an option that XML lacks. */
export type Shape<Options = Record<string, unknown>> = { readonly [Key in keyof Options]-?: Property };

/** `tags` is the tag to write, then any others to read, with `|` between. */
export const tagOf = (tags: string): string => tags.split('|')[0];
export const namesIn = (tags: string): string[] => tags.split('|').map(localName);

export const unwritable = (value: unknown): never => refuse(`${describeValue(value)} cannot be written as XML.`);

/** An attribute; or one of several, each for a kind of value. */
export function attribute(tags: string, codec: Codec, ...others: [string, Codec][]): Property {
  const variants: [string, Codec][] = [[tags, codec], ...others];
  return {
    read(element, reader) {
      const given = variants.flatMap(([each, codec]) =>
        namesIn(each).flatMap((name) => (element.attribute(name) ? { ...element.attribute(name)!, codec } : [])),
      );
      if (given.length === 0) return undefined;
      const [{ tag, value, place, codec }, second] = given;
      if (second) reader.problem(second.place, `"${tag}" and "${second.tag}" of <${element.tag}> exclude each other.`);
      return codec.read(value, { place, label: `"${tag}" of <${element.tag}>` }, reader);
    },
    write(element, value, writer) {
      for (const [each, codec] of variants) {
        const written = codec.write(value, writer);
        if (written === undefined) continue;
        if (element.attributes.has(namesIn(each)[0])) refuse(`It would have "${tagOf(each)}" twice.`);
        return void element.set(tagOf(each), written);
      }
      unwritable(value);
    },
  };
}

/** The element's own text. */
export function content(codec: Codec): Property {
  return {
    read: (element, reader) =>
      codec.read(element.takeText(), { place: element.place, label: `<${element.tag}>` }, reader),
    write: (element, value, writer) => void (element.text = codec.write(value, writer) ?? unwritable(value)),
  };
}

export function takeOne(element: XmlElement, tags: string, reader: Reader): XmlElement | undefined {
  const [first, second] = element.take(...namesIn(tags));
  if (second) reader.problem(second.place, `<${element.tag}> can have only one <${second.tag}>.`);
  return first;
}

export function child(tags: string, inner: Property): Property {
  return {
    read(element, reader) {
      const found = takeOne(element, tags, reader);
      return found && inner.read(found, reader);
    },
    write: (element, value, writer) => inner.write(element.add(tagOf(tags)), value, writer),
  };
}

/** A list. Where decorators take a lone value for a list of one, it reads back as that list. */
export function children(tags: string, inner: Property): Property {
  return {
    read(element, reader) {
      const items = element.take(...namesIn(tags)).map((each) => inner.read(each, reader));
      return items.length > 0 ? items.filter((item) => item !== undefined) : undefined;
    },
    write(element, value, writer) {
      for (const item of [value].flat()) inner.write(element.add(tagOf(tags)), item, writer);
    },
  };
}

/** An object of options. */
export function options<Options>(shape: Shape<Options>): Property {
  const properties = new Map<string, Property>(Object.entries(shape));
  return {
    read: (element, reader) =>
      Object.fromEntries(
        [...properties]
          .map(([key, property]) => [key, property.read(element, reader)])
          .filter(([, value]) => value !== undefined),
      ) as object,
    write(element, value, writer) {
      if (!isPlainObject(value)) return unwritable(value);
      const unknown = Object.keys(value).find((key) => value[key] !== undefined && !properties.has(key));
      if (unknown !== undefined) refuse(`Option "${unknown}" is unknown, or has no form in XML.`);
      for (const [key, property] of properties)
        if (value[key] !== undefined) property.write(element, value[key], writer);
    },
  };
}

export function required(what: string, property: Property): Property {
  return {
    ...property,
    read(element, reader) {
      const value = property.read(element, reader);
      return value !== undefined ? value : reader.problem(element.place, `<${element.tag}> needs ${what}.`);
    },
  };
}

/** A value with two forms: `second` for the values that `isSecond` accepts. */
export function either(first: Property, second: Property, isSecond: (value: unknown) => boolean): Property {
  return {
    read(element, reader) {
      const [one, other] = [first.read(element, reader), second.read(element, reader)];
      if (one !== undefined && other !== undefined)
        reader.problem(
          element.place,
          `<${element.tag}> gives one setting as an attribute and as an element. Keep one.`,
        );
      return one ?? other;
    },
    write: (element, value, writer) => (isSecond(value) ? second : first).write(element, value, writer),
  };
}

/** Options for which decorators also take the string that is their `key`. */
export function orString(key: string, inner: Property): Property {
  return {
    read(element, reader) {
      const value = inner.read(element, reader) as Record<string, unknown>;
      return Object.keys(value).length === 1 && key in value ? value[key] : value;
    },
    write: (element, value, writer) =>
      inner.write(element, typeof value === 'string' ? { [key]: value } : value, writer),
  };
}

/** Reads as absent where the value is `unset`, which JPA's schema gives as the attribute's default. */
export function unless(unset: unknown, property: Property): Property {
  return {
    ...property,
    read(element, reader) {
      const value = property.read(element, reader);
      return value === unset ? undefined : value;
    },
  };
}

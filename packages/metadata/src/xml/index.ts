import type { EntityClass } from '../annotations/entity-class';
import type { Conversion, ConversionOptions } from './persistence/convert-persistence-xml';
import type * as Xml from './xml';

export type { Conversion, ConversionNote, ConversionOptions } from './persistence/convert-persistence-xml';
export type { XmlModelSource } from './read/apply-mappings';
export type { MappingDocument } from './read/read-document';
export type { Locate } from './write/written-classes';

/** Everything about XML, which a unit without mapping files never loads. */
export const loadXml = (): typeof Xml => require('./xml') as typeof Xml;

/** The orm.xml of decorated classes, with every mapped class that they extend or name. */
export function writeOrmXml(classes: readonly EntityClass[]): string {
  return loadXml().writeMappings({ classes, discovered: [] });
}

/** A persistence.xml as the text of a persistence.json, with notes on what has no equivalent. */
export function convertPersistenceXml(file: string, options?: ConversionOptions): Conversion {
  return loadXml().convertPersistenceXml(file, options);
}

import { existsSync } from 'node:fs';
import { basename, dirname, join, relative, resolve } from 'node:path';
import { parseXml, readXmlFile } from '../document/parse';
import { failAt, type XmlElement } from '../document/xml-element';
import { convertProperty, URL_VARIABLE } from './convert-properties';

export interface ConversionOptions {
  /** The folder that the persistence.json is for. The working directory by default. */
  readonly outDir?: string | undefined;
  /** The globs that each unit gets. */
  readonly entities?: readonly string[] | undefined;
}

export interface ConversionNote {
  /** `file:line`. */
  readonly place: string;
  readonly unit: string;
  readonly message: string;
}

export interface Conversion {
  /** The text of a persistence.json. */
  readonly json: string;
  readonly units: string[];
  /** What has no equivalent, and what is left to do. */
  readonly notes: ConversionNote[];
}

const USE_URL = 'Set the environment variable DATABASE_URL.';
const REMEDIES = new Map([
  ['jta-data-source', USE_URL],
  ['non-jta-data-source', USE_URL],
  ['jar-file', 'List the modules of its classes in "entities".'],
  ['shared-cache-mode', 'Set the DataCache property, and mark classes with cacheable.'],
  ['validation-mode', 'Validate in PrePersist and PreUpdate callbacks.'],
]);

/** Converts every unit of a persistence.xml. It writes nothing, and copies no password. */
export function convertPersistenceXml(file: string, options: ConversionOptions = {}): Conversion {
  const root = parseXml(readXmlFile(file), file);
  if (root.name !== 'persistence')
    failAt(root.place, `A persistence.xml starts with <persistence>, not <${root.tag}>.`);
  const notes: ConversionNote[] = [];
  const units = new Map<string, object>();
  for (const element of root.children) {
    if (element.name !== 'persistence-unit') failAt(element.place, `<${element.tag}> cannot stand in <persistence>.`);
    const unit = element.attribute('name')?.value.trim() || failAt(element.place, '<persistence-unit> needs a "name".');
    const note = (place: string, message: string): undefined => void notes.push({ place, unit, message });
    if (units.has(unit))
      note(element.place, 'An earlier <persistence-unit> has the same name, so this one is left out.');
    else units.set(unit, { name: unit, ...convertUnit(element, resolve(file), options, note) });
  }
  if (units.size === 0) failAt(root.place, '<persistence> has no <persistence-unit>.');
  return {
    json: `${JSON.stringify({ persistenceUnits: [...units.values()] }, null, 2)}\n`,
    units: [...units.keys()],
    notes,
  };
}

type Note = (place: string, message: string) => undefined;

function convertUnit(unit: XmlElement, file: string, options: ConversionOptions, note: Note): object {
  const { outDir = '.', entities = ['./dist/entities/*.js'] } = options;
  const classes = unit.take('class');
  if (classes.length > 0) {
    const names = classes.map(({ text }) => text.slice(text.lastIndexOf('.') + 1)).join(', ');
    note(classes[0].place, `Write each <class> in TypeScript, in a module that "entities" matches: ${names}.`);
  }
  const converted = {
    description: unit.take('description')[0]?.text.replace(/\s+/g, ' ') || undefined,
    entities,
    mappingFiles: mappingFilesOf(unit, file, note).map((path) => relative(resolve(outDir), path).replaceAll('\\', '/')),
    properties: propertiesOf(unit, note),
  };
  for (const [name, { tag, value, place }] of unit.attributes) {
    if (name !== 'name' && value.trim() !== 'RESOURCE_LOCAL') note(place, `${tag}="${value}" has no equivalent.`);
  }
  for (const { name, tag, text, place, taken } of unit.children) {
    // Perdure is the provider, never scans for classes, and neither validates nor caches unasked.
    const holds =
      name === 'provider' ||
      text === 'UNSPECIFIED' ||
      (name === 'exclude-unlisted-classes' && text !== 'false') ||
      (text === 'NONE' && !(name === 'shared-cache-mode' && 'DataCache' in converted.properties));
    if (!taken && !holds) note(place, `<${tag}> has no equivalent. ${REMEDIES.get(name) ?? ''}`.trim());
  }
  return converted;
}

/** As in JPA, paths start from the folder that holds META-INF, and an orm.xml beside the file counts unnamed. */
function mappingFilesOf(unit: XmlElement, file: string, note: Note): string[] {
  const folder = dirname(file);
  const root = basename(folder).toUpperCase() === 'META-INF' ? dirname(folder) : folder;
  const named = unit.take('mapping-file').map(({ text, place }) => {
    const path = text.replaceAll('\\', '/');
    const found = [join(root, path), join(folder, path), join(folder, path.replace(/^META-INF\//, ''))].find(
      existsSync,
    );
    if (!found) note(place, `<mapping-file> ${text} is not under ${root}. Copy it there, or correct "mappingFiles".`);
    return found ?? join(root, path);
  });
  return [...new Set([...[join(folder, 'orm.xml')].filter(existsSync), ...named])];
}

function propertiesOf(unit: XmlElement, note: Note): object {
  // Tables that JPA has made keep their names.
  const properties: Record<string, string> = { ConnectionURL: URL_VARIABLE, MappingDefaults: 'jpa' };
  const given = new Set<string>();
  for (const property of unit.take('properties').flatMap(({ children }) => children)) {
    const { place } = property;
    const [key, value] = ['name', 'value'].map((name) => property.attribute(name)?.value);
    if (property.name !== 'property' || key === undefined || value === undefined)
      return failAt(place, `<${property.tag}> must be a <property> with a "name" and a "value".`);
    const converted = convertProperty(key.trim(), value, (message) => note(place, `The property ${key} ${message}`));
    if (!converted) continue;
    if (given.has(converted[0])) note(place, `The property ${key} sets ${converted[0]} again, and is the one kept.`);
    given.add(converted[0]);
    properties[converted[0]] = converted[1];
  }
  return properties;
}

import { dirname } from 'node:path';
import { ConfigurationError } from '../errors/setup-errors';
import { toText } from '../plugins/convert-value';
import { describeValue } from '../text/describe-value';
import { foldName, unknownName } from '../text/names';
import { discoverEntities, type PathEntry, resolveMappingFiles } from './discover-entities';
import { findConfigFile } from './find-config-file';
import { JsonDocument, type JsonNode } from './json-document';
import { entriesOf, Properties, type PropertyEntry, withoutPrefix } from './properties';
import type { UnitDefinition } from './unit-definition';

const UNIT_KEYS = ['name', 'description', 'entities', 'mappingFiles', 'properties'] as const;
type UnitFields = Partial<Record<(typeof UNIT_KEYS)[number], JsonNode>>;

/**
 * Reads a unit from persistence.json; the name may be left out if there is only one. `overrides` win over the file's
 * properties, and their `ConfigFile` names the file. With `entities: false` no module is loaded.
 */
export async function loadUnit(
  unitName?: string,
  overrides?: Readonly<Record<string, unknown>>,
  { entities = true }: { readonly entities?: boolean } = {},
): Promise<UnitDefinition> {
  if (unitName !== undefined && typeof unitName !== 'string') {
    throw new ConfigurationError(`The name of a persistence unit must be text, not ${describeValue(unitName)}.`);
  }
  const given = entriesOf('property overrides', overrides);
  const configFile = given.findLast(isConfigFile)?.read();
  const document = new JsonDocument(findConfigFile(configFile ? toText('ConfigFile', configFile) : undefined));
  const [name, unit] = chooseUnit(document, readUnits(document), unitName);
  const baseDir = dirname(document.path);
  const paths = (key: 'entities' | 'mappingFiles'): PathEntry[] =>
    document
      .items(unit[key])
      .map((item) => ({ path: document.string(item, `each of "${key}"`), place: document.placeOf(item) }));

  const properties = new Properties(
    readProperties(document, unit.properties),
    given.filter((entry) => !isConfigFile(entry)),
  );
  const mappingFiles = resolveMappingFiles(paths('mappingFiles'), baseDir);
  const discovered = entities ? await discoverEntities(paths('entities'), baseDir) : [];
  return { name, baseDir, classes: [], discovered, mappingFiles, properties };
}

function isConfigFile({ key }: PropertyEntry): boolean {
  return foldName(withoutPrefix(key)) === 'configfile';
}

function readUnits(document: JsonDocument): Map<string, UnitFields> {
  const { persistenceUnits } = document.fields(document.root, 'the file', ['persistenceUnits']);
  const units = new Map<string, UnitFields>();
  for (const node of document.items(persistenceUnits)) {
    const unit = document.fields(node, 'a persistence unit', UNIT_KEYS);
    if (!unit.name) document.fail(node, 'this persistence unit needs a "name".');
    const name = document.string(unit.name, '"name"');
    if (units.has(name)) document.fail(unit.name, `two persistence units are named "${name}". Rename one.`);
    units.set(name, unit);
  }
  if (units.size === 0) document.fail(document.root, 'there is no unit. Add "persistenceUnits": [{ "name": … }].');
  return units;
}

function chooseUnit(
  document: JsonDocument,
  units: Map<string, UnitFields>,
  wanted: string | undefined,
): [string, UnitFields] {
  const all = [...units];
  const exact = all.filter(([name]) => wanted === undefined || name === wanted);
  const matches = exact.length > 0 ? exact : all.filter(([name]) => foldName(name) === foldName(wanted ?? ''));
  if (matches.length === 1) return matches[0];
  const names = [...units.keys()];
  throw new ConfigurationError(
    wanted === undefined
      ? `${document.path} has several persistence units. Pass the name of one: ${names.join(', ')}.`
      : `${document.path}: ${unknownName('persistence unit', wanted, names)}`,
  );
}

function readProperties(document: JsonDocument, node: JsonNode | undefined): PropertyEntry[] {
  if (!node) return [];
  return document
    .members(node, '"properties"')
    .map(({ key, keyNode, value }) => ({ key, place: document.placeOf(keyNode), read: () => document.value(value) }));
}

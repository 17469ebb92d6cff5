import { resolve } from 'node:path';
import { ConfigurationError } from '../errors/setup-errors';
import { toText } from '../plugins/convert-value';
import { describeValue } from '../text/describe-value';
import { unknownName } from '../text/names';
import { discoverEntities, type PathEntry, resolveMappingFiles } from './discover-entities';
import { entriesOf, Properties } from './properties';
import type { AnyClass, UnitDefinition } from './unit-definition';

/** A persistence unit written in code. */
export interface InlineUnit {
  readonly name?: string | undefined;
  /** Classes, or globs of the modules that export them. */
  readonly entities: ReadonlyArray<AnyClass | string>;
  readonly mappingFiles?: readonly string[] | undefined;
  readonly properties?: object | undefined;
  /** The folder that relative paths start from. The working directory by default. */
  readonly baseDir?: string | undefined;
}

const KEYS = ['name', 'entities', 'mappingFiles', 'properties', 'baseDir'];
const PLACE = 'In the persistence unit';

/** Makes a unit without a file. Text is taken as it is: code has `process.env` for variables. */
export async function inlineUnit(unit: InlineUnit, overrides?: object): Promise<UnitDefinition> {
  const unknown = Object.keys(unit).find((key) => !KEYS.includes(key));
  if (unknown !== undefined) {
    throw new ConfigurationError(`${PLACE}: ${unknownName('key', unknown, KEYS)} Settings go in "properties".`);
  }
  const baseDir = resolve(toText('baseDir', unit.baseDir ?? '.'));
  const properties = new Properties(
    entriesOf('properties', unit.properties),
    entriesOf('property overrides', overrides),
  );
  const classes = new Set<AnyClass>();
  const globs: PathEntry[] = [];
  for (const [index, entity] of arrayOf('entities', unit.entities).entries()) {
    if (typeof entity === 'function') classes.add(entity);
    else if (typeof entity === 'string' && entity.trim()) globs.push({ path: entity.trim(), place: PLACE });
    else {
      const hint = entity === undefined ? ' Check its import: a cycle of imports leaves a class undefined.' : '';
      throw new ConfigurationError(
        `${PLACE}: entities[${index}] is ${describeValue(entity)}, not a class or a glob.${hint}`,
      );
    }
  }
  const files = arrayOf('mappingFiles', unit.mappingFiles ?? []).map((file) => ({
    path: toText('Each of mappingFiles', file),
    place: PLACE,
  }));
  return {
    name: toText("A persistence unit's name", unit.name ?? 'default'),
    baseDir,
    classes: [...classes],
    mappingFiles: resolveMappingFiles(files, baseDir),
    discovered: await discoverEntities(globs, baseDir),
    properties,
  };
}

function arrayOf(key: string, value: unknown): readonly unknown[] {
  if (Array.isArray(value)) return value;
  throw new ConfigurationError(`${PLACE}: "${key}" must be an array, not ${describeValue(value)}.`);
}

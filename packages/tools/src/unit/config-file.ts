import { existsSync } from 'node:fs';
import { dirname, isAbsolute, join, resolve } from 'node:path';
import { relativePath } from './database-url';

export interface UnitFile {
  readonly name: string;
  readonly entities: readonly string[];
  readonly mappingFiles?: readonly string[];
  readonly properties: Readonly<Record<string, string | undefined>>;
}

/** Where a new persistence.json goes: where commands will find it, unless the code goes somewhere else altogether. */
export function configPathFor(config: string | undefined, codeFolder: string): string {
  if (config !== undefined) return resolve(config, /\.json$/i.test(config) ? '' : 'persistence.json');
  const path = relativePath('.', codeFolder);
  return resolve(path.split('/')[0] === '..' || isAbsolute(path) ? codeFolder : '.', 'persistence.json');
}

/** A path as persistence.json holds it. */
export function pathFrom(configPath: string, target: string): string {
  const path = relativePath(dirname(configPath), target);
  return (path.startsWith('../') || isAbsolute(path) ? path : `./${path}`).replaceAll('${', '$$${');
}

export function printConfig(configPath: string, unit: UnitFile): string {
  const bundled = join(dirname(configPath), 'node_modules/perdure/packages/config/persistence.schema.json');
  const $schema = existsSync(bundled) ? pathFrom(configPath, bundled) : undefined;
  return `${JSON.stringify({ $schema, persistenceUnits: [unit] }, null, 2)}\n`;
}

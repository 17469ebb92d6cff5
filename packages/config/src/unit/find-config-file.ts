import { readdirSync, statSync } from 'node:fs';
import { dirname, join, resolve } from 'node:path';
import { ConfigurationError } from '../errors/setup-errors';
import { foldName } from '../text/names';
import { redactUrl } from '../text/redact-url';

/** Finds persistence.json: where `ConfigFile` or PERDURE_CONFIG says, else in the working directory or above it. */
export function findConfigFile(configFile: string | undefined): string {
  if (configFile) return namedFile('ConfigFile', configFile);
  if (process.env.PERDURE_CONFIG) return namedFile('PERDURE_CONFIG', process.env.PERDURE_CONFIG);
  for (let folder = process.cwd(); ; folder = dirname(folder)) {
    const file = fileIn(folder);
    if (file) return file;
    if (folder === dirname(folder)) break;
  }
  throw new ConfigurationError(
    `There is no persistence.json or META-INF/persistence.json in ${process.cwd()} or above it. Create one, set ` +
      'PERDURE_CONFIG to its path, or pass { entities, properties } to createEntityManagerFactory.',
  );
}

function namedFile(source: string, name: string): string {
  const path = resolve(name);
  const kind = kindOf(path);
  const file = kind === 'folder' ? fileIn(path) : kind && path;
  if (file) return file;
  const problem = kind ? 'holds no persistence.json' : 'does not exist';
  const shown = name.includes('://') ? redactUrl(name) : path;
  throw new ConfigurationError(`${source} names ${shown}, which ${problem}. Give the path of a persistence.json.`);
}

function fileIn(folder: string): string | undefined {
  const file = entryIn(folder, 'persistence.json');
  if (file) return file;
  const metaInf = entryIn(folder, 'META-INF');
  return metaInf && entryIn(metaInf, 'persistence.json');
}

/** In any letter case, so that a project that works on Windows or macOS works on Linux too. */
function entryIn(folder: string, name: string): string | undefined {
  if (kindOf(join(folder, name))) return join(folder, name);
  try {
    const entry = readdirSync(folder).find((candidate) => foldName(candidate) === foldName(name));
    return entry && join(folder, entry);
  } catch {
    return undefined; // a folder above the project that this user may not list
  }
}

export function kindOf(path: string): 'file' | 'folder' | undefined {
  try {
    return statSync(path).isDirectory() ? 'folder' : 'file';
  } catch {
    return undefined;
  }
}

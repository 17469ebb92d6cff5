import { resolve } from 'node:path';
import type * as Tinyglobby from 'tinyglobby';
import { ConfigurationError } from '../errors/setup-errors';
import { explainFailure } from '../modules/load-export';
import { loadModule } from '../modules/load-module';
import { withoutPassword } from '../text/redact-url';
import { kindOf } from './find-config-file';
import type { AnyClass } from './unit-definition';

/** A path or glob, and where it was written. */
export interface PathEntry {
  readonly path: string;
  readonly place: string;
}

const MODULE_FILE = /(?<!\.d)\.[cm]?[jt]sx?$/;

/** Loads the modules that the globs match, and gives every class they export. A glob starting with `!` excludes. */
export async function discoverEntities(globs: readonly PathEntry[], baseDir: string): Promise<AnyClass[]> {
  const excluded = globs.filter(({ path }) => path.startsWith('!')).map(({ path }) => withSlashes(path.slice(1)));
  const classes = new Set<AnyClass>();
  for (const { path, place } of globs) {
    if (path.startsWith('!')) continue;
    const files = matchModules(withSlashes(path), excluded, baseDir);
    if (files.length === 0) {
      throw new ConfigurationError(
        `${place}: the entities pattern "${withoutPassword(path)}" matches no module under ${baseDir}. Check the path, and that the ` +
          'project is built.',
      );
    }
    // One at a time, so that modules which import each other always start in the same order.
    for (const file of files) {
      const exported: unknown = await explainFailure(place, file, loadModule(file));
      for (const found of classesIn(exported)) classes.add(found);
    }
  }
  return [...classes];
}

/** Resolves the mapping files, which must exist. */
export function resolveMappingFiles(entries: readonly PathEntry[], baseDir: string): string[] {
  return entries.map(({ path, place }) => {
    const file = resolve(baseDir, withSlashes(path));
    if (kindOf(file) === 'file') return file;
    throw new ConfigurationError(
      `${place}: the mapping file "${withoutPassword(path)}" does not exist. Paths start from ${baseDir}.`,
    );
  });
}

function matchModules(pattern: string, excluded: readonly string[], baseDir: string): string[] {
  const literal = resolve(baseDir, pattern);
  if (kindOf(literal) === 'file') return [literal];
  const { globSync, escapePath } = require('tinyglobby') as typeof Tinyglobby;
  // A folder that exists is meant as it is, though its name may hold brackets, braces or other glob syntax.
  const escaped = (glob: string): string => {
    const length = existingLength(glob, baseDir);
    return escapePath(glob.slice(0, length)) + glob.slice(length);
  };
  const ignore = [...excluded.map(escaped), ...(pattern.includes('node_modules') ? [] : ['**/node_modules/**'])];
  return globSync(escaped(pattern), { cwd: baseDir, absolute: true, ignore })
    .filter((file) => MODULE_FILE.test(file))
    .map((file) => resolve(file))
    .sort();
}

/** How much of the start of a pattern is the path of a folder or file that exists. */
function existingLength(pattern: string, baseDir: string): number {
  let length = 0;
  for (const name of pattern.split('/')) {
    if (!kindOf(resolve(baseDir, pattern.slice(0, length + name.length)))) break;
    length += name.length + 1;
  }
  return length;
}

/** Paths written on Windows have backslashes, which a glob would read as escapes. */
function withSlashes(path: string): string {
  return path.replaceAll('\\', '/');
}

function classesIn(exported: unknown): AnyClass[] {
  const candidates = [exported, ...Object.values(Object(exported) as object)];
  // A class compiled for ES5 is a plain function, so only arrow and async functions can be ruled out.
  return candidates.filter((value): value is AnyClass => typeof value === 'function' && value.prototype !== undefined);
}

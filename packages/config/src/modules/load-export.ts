import { createRequire } from 'node:module';
import { isAbsolute, resolve } from 'node:path';
import { ConfigurationError } from '../errors/setup-errors';
import { codeOf, messageOf } from '../text/message-of';
import { unknownName } from '../text/names';
import { importModule, loadModule, type ModuleExports } from './load-module';

/** Whether a name is `./module`, `./module#Export` or `package#Export`, rather than an alias. */
export function isModuleReference(name: string): boolean {
  return /^\.{1,2}[\\/]/.test(name) || isAbsolute(name) || (name.includes('#') && !name.includes('://'));
}

/** Loads what `./module#Export` or `package#Export` names. With no `#Export`, it is the default export. */
export async function loadExport(reference: string, baseDir: string, place: string): Promise<unknown> {
  const [, specifier, name = 'default'] = /^(.*?)(?:#([^#/\\]+))?$/s.exec(reference) as RegExpExecArray;
  const file = resolveModule(specifier, baseDir, place);
  const exported = await explainFailure(place, specifier, file ? loadModule(file) : importModule(specifier));
  if (Object.hasOwn(Object(exported) as object, name)) return exported[name];
  if (name === 'default' && typeof exported === 'function') return exported;
  const names = Object.keys(Object(exported) as object);
  throw new ConfigurationError(`${place}: in "${specifier}", ${unknownName('export', name, names)}`);
}

/** Names the setting and the module in an error that the module threw while it loaded. */
export async function explainFailure(
  place: string,
  name: string,
  loading: Promise<ModuleExports>,
): Promise<ModuleExports> {
  try {
    return await loading;
  } catch (cause) {
    const uncompiled =
      /\.[cm]?tsx?$/.test(name) && (codeOf(cause) === 'ERR_UNKNOWN_FILE_EXTENSION' || cause instanceof SyntaxError);
    const hint = uncompiled ? '. Name the compiled .js files, or run under a TypeScript loader such as tsx.' : '';
    throw new ConfigurationError(`${place}: cannot load "${name}": ${messageOf(cause)}${hint}`, { cause });
  }
}

/** Gives undefined for a package that only `import` can resolve. */
function resolveModule(specifier: string, baseDir: string, place: string): string | undefined {
  try {
    const portable = specifier.startsWith('.') ? specifier.replaceAll('\\', '/') : specifier;
    return createRequire(resolve(baseDir, 'persistence.json')).resolve(portable);
  } catch (cause) {
    if (codeOf(cause) === 'ERR_PACKAGE_PATH_NOT_EXPORTED') return undefined;
    throw new ConfigurationError(
      `${place}: cannot find the module "${specifier}" from ${baseDir}. Start a path with "./", and check that it ` +
        'is built or installed.',
      { cause },
    );
  }
}

import { existsSync, readFileSync } from 'node:fs';
import { dirname, extname, join, resolve } from 'node:path';
import { pathToFileURL } from 'node:url';
import { ConfigurationError } from '../errors/setup-errors';
import { codeOf } from '../text/message-of';

export type ModuleExports = Record<string, unknown>;

const NEEDS_IMPORT = new Set(['ERR_REQUIRE_ESM', 'ERR_REQUIRE_ASYNC_MODULE', 'ERR_REQUIRE_CYCLE_MODULE']);

/**
 * Loads one of the user's modules as the application itself does, so that both see the same classes. That means
 * `require`, which Jest and tsx hook, except for ES modules: tsx would compile a second copy of those.
 */
export async function loadModule(path: string): Promise<ModuleExports> {
  const file = resolve(path);
  if (isEsModule(file)) {
    try {
      return await importModule(pathToFileURL(file).href);
    } catch (error) {
      // Jest has no `import()` unless asked, and compiles ES modules for `require` instead.
      if (!codeOf(error)?.startsWith('ERR_VM_DYNAMIC_IMPORT_CALLBACK_MISSING')) throw error;
    }
  }
  try {
    return require(file) as ModuleExports;
  } catch (error) {
    if (!NEEDS_IMPORT.has(codeOf(error) ?? '')) throw error;
    return importModule(pathToFileURL(file).href);
  }
}

/** `import()`, except that a cycle of top-level awaits is an error, where Node.js would exit without a word. */
export function importModule(specifier: string): Promise<ModuleExports> {
  return new Promise((fulfil, reject) => {
    const onStall = (): void =>
      reject(
        new ConfigurationError(
          'it never finished loading. It is, or imports, the module that awaits the factory: move the entities ' +
            'and plugins to modules that do not.',
        ),
      );
    process.once('beforeExit', onStall);
    void import(specifier).then(fulfil, reject).finally(() => process.off('beforeExit', onStall));
  });
}

function isEsModule(file: string): boolean {
  const extension = extname(file);
  if (/^\.[cm][jt]s$/.test(extension)) return extension[1] === 'm';
  for (let folder = dirname(file); ; folder = dirname(folder)) {
    const manifest = join(folder, 'package.json');
    if (existsSync(manifest)) {
      return (JSON.parse(readFileSync(manifest, 'utf8').trimStart()) as { type?: string }).type === 'module';
    }
    if (folder === dirname(folder)) return false;
  }
}

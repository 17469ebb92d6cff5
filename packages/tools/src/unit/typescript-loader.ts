import { register } from 'node:module';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { loadModule } from '@perdure/config';
import type * as GetTsconfig from 'get-tsconfig';
import { compileWithTypes, isTypeScript } from './compiler-hooks';

let loading: Promise<void> | undefined;

/**
 * Lets this process load TypeScript, compiled as the tsconfig.json at or above `folder` says. It lasts for the life of
 * the process, as Node.js cannot take hooks back.
 */
export async function loadTypeScriptFor(folder: string): Promise<void> {
  // Jest has modules of its own, and no `.js` here. A loader that is in place knows the project better than we do.
  if (require.extensions['.js'] && !require.extensions['.ts']) loading ??= registerLoaders(folder);
  await loading;
}

async function registerLoaders(folder: string): Promise<void> {
  const tsconfig = (require('get-tsconfig') as typeof GetTsconfig).getTsconfig(folder);
  const given = process.env.TSX_TSCONFIG_PATH;
  if (tsconfig && !given) process.env.TSX_TSCONFIG_PATH = tsconfig.path;
  try {
    // As `node --import tsx` does.
    await loadModule(require.resolve('tsx'));
  } finally {
    if (!given) delete process.env.TSX_TSCONFIG_PATH;
  }
  if (tsconfig?.config.compilerOptions?.emitDecoratorMetadata) useProjectCompiler(tsconfig.path);
}

/** tsx emits no decorator metadata. Fields that take their type from it would get another column than at run time. */
function useProjectCompiler(tsconfig: string): void {
  for (const extension of ['.ts', '.cts']) {
    const fallback = require.extensions[extension];
    require.extensions[extension] = (module, file): unknown => {
      if (!isTypeScript(file)) return fallback?.(module, file);
      const compiling = module as NodeJS.Module & { _compile(code: string, file: string): unknown };
      return compiling._compile(compileWithTypes(tsconfig, file, 'commonjs'), file);
    };
  }
  // Node.js guesses at the named exports of CommonJS, and would pass over a hook that it missed without a word.
  const hooks = JSON.stringify(pathToFileURL(join(__dirname, 'compiler-hooks.js')));
  const source = `import hooks from ${hooks}; export const { initialize, load } = hooks;`;
  register(`data:text/javascript,${encodeURIComponent(source)}`, { data: tsconfig });
}

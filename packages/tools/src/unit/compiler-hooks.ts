// Compiles with the project's own TypeScript. Node.js also loads this module as the hooks for ES modules.
import { readFileSync } from 'node:fs';
import { createRequire, type LoadHook } from 'node:module';
import { dirname } from 'node:path';
import { fileURLToPath } from 'node:url';
import { ConfigurationError } from '@perdure/config';
import type * as TypeScript from 'typescript';

type Format = 'commonjs' | 'module';

const programs = new Map<Format, TypeScript.Program>();
let project: string;

export const isTypeScript = (file: string): boolean => /\.[cm]?ts$/.test(file) && !/[\\/]node_modules[\\/]/.test(file);

function compilerOf(tsconfig: string): typeof TypeScript {
  let cause: unknown;
  try {
    const compiler = createRequire(tsconfig)('typescript') as typeof TypeScript;
    if (typeof compiler.createProgram === 'function') return compiler;
  } catch (error) {
    cause = error;
  }
  throw new ConfigurationError(
    `${tsconfig} sets emitDecoratorMetadata, which takes TypeScript 5 or 6 to compile. Install it, or name the ` +
      'compiled files in "entities"',
    { cause },
  );
}

/** With a whole program, as the metadata of an imported enum or alias depends on other files. */
export function compileWithTypes(tsconfig: string, file: string, format: Format): string {
  const ts = compilerOf(tsconfig);
  let program = programs.get(format);
  if (!program?.getSourceFile(file)) {
    const { config } = ts.readConfigFile(tsconfig, (path) => readFileSync(path, 'utf8')) as { config: unknown };
    const { options, fileNames } = ts.parseJsonConfigFileContent(config, ts.sys, dirname(tsconfig));
    const isNode = /^Node\d|^NodeNext/.test(ts.ModuleKind[options.module ?? ts.ModuleKind.None]);
    const overrides: TypeScript.CompilerOptions = {
      module: isNode ? options.module : format === 'module' ? ts.ModuleKind.ESNext : ts.ModuleKind.CommonJS,
      noEmit: false,
      noEmitOnError: false,
      emitDeclarationOnly: false,
      declaration: false,
      sourceMap: false,
    };
    const roots = [...(program?.getRootFileNames() ?? fileNames), file];
    program = ts.createProgram(roots, { ...options, ...overrides }, undefined, program);
    programs.set(format, program);
  }
  let code = '';
  program.emit(program.getSourceFile(file), (name, text) => void (/\.[cm]?js$/.test(name) && (code = text)));
  return code;
}

export function initialize(tsconfig: string): void {
  project = tsconfig;
}

export const load: LoadHook = async (url, context, nextLoad) => {
  const loaded = await nextLoad(url, context);
  if (loaded.format !== 'module' || !url.startsWith('file:') || !isTypeScript(fileURLToPath(url))) return loaded;
  return { ...loaded, source: compileWithTypes(project, fileURLToPath(url), 'module') };
};

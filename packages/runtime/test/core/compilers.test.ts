import { readFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { join } from 'node:path';
import { transformSync } from '@swc/core';
import ts from 'typescript';
import { onEachDatabase } from '../support/databases';
import { Project } from '../support/programs';

/** The esbuild that tsx runs. */
const esbuild = createRequire(require.resolve('tsx'))('esbuild');

type Compile = (source: string, legacy: boolean, useDefineForClassFields: boolean) => string;

const withEsbuild =
  (options: object): Compile =>
  (source, experimentalDecorators, useDefineForClassFields) => {
    const tsconfigRaw = { compilerOptions: { experimentalDecorators, useDefineForClassFields } };
    return esbuild.transformSync(source, { loader: 'ts', format: 'cjs', target: 'es2022', tsconfigRaw, ...options })
      .code;
  };

const COMPILERS: Record<string, Compile> = {
  tsc(source, legacy, useDefineForClassFields) {
    const decorators = { experimentalDecorators: legacy, emitDecoratorMetadata: legacy };
    const output = { target: ts.ScriptTarget.ES2022, module: ts.ModuleKind.CommonJS };
    return ts.transpileModule(source, { compilerOptions: { ...output, ...decorators, useDefineForClassFields } })
      .outputText;
  },
  swc(source, legacy, useDefineForClassFields) {
    const decorators = legacy
      ? { legacyDecorator: true, decoratorMetadata: true }
      : { decoratorVersion: '2022-03' as const };
    return transformSync(source, {
      jsc: {
        parser: { syntax: 'typescript', decorators: true },
        target: 'es2022',
        transform: { ...decorators, useDefineForClassFields },
      },
      module: { type: 'commonjs' },
    }).code;
  },
  esbuild: withEsbuild({ keepNames: true }),
  minified: withEsbuild({ minify: true }),
};

const VARIANTS = Object.keys(COMPILERS).flatMap((compiler) =>
  [true, false].flatMap((legacy) =>
    [true, false].map((define) => ({
      compiler,
      legacy,
      define,
      name: `${compiler}-${legacy ? 'legacy' : 'standard'}-${define ? 'define' : 'assign'}`,
    })),
  ),
);

const RUN = `(async () => {
  const [properties, ...names] = process.argv.slice(2);
  const results = {};
  for (const name of names) results[name] = await require('./' + name + '/main').main(JSON.parse(properties)).catch(String);
  console.log(JSON.stringify(results));
})();`;

function resultOf(emitsTypes: boolean): object {
  const writer = { id: true, version: 2, name: 'Ursula', prizes: ['Hugo'], born: null };
  return {
    unloaded: 'NotLoadedError',
    stored: { title: 'Earthsea', pages: 100, writer },
    inferred: emitsTypes
      ? ['string', 'double', 'timestamp', 'boolean']
      : expect.stringMatching(/Untyped\.size.*type: '/),
  };
}

const project = new Project();

beforeAll(() => {
  project.write('run.js', RUN);
  project.write('tsconfig.json', '{ "compilerOptions": { "target": "ES2022" } }');
  for (const file of ['main', 'novel', 'writer']) {
    const source = readFileSync(join(__dirname, `fixtures/${file}.ts`), 'utf8');
    project.write(`source/${file}.ts`, source);
    for (const { name, compiler, legacy, define } of VARIANTS)
      project.write(`${name}/${file}.js`, COMPILERS[compiler](source, legacy, define));
  }
});

onEachDatabase((db) => {
  const run = (flags: string[], names: string[]) =>
    project.run([...flags, 'run.js', JSON.stringify(db.properties), ...names]);

  it('runs classes that import each other, however they are compiled, inferring types or saying what to add', async () => {
    const expected = VARIANTS.map(({ name, compiler, legacy }) => [name, resultOf(legacy && /tsc|swc/.test(compiler))]);
    expect(
      await run(
        [],
        VARIANTS.map(({ name }) => name),
      ),
    ).toEqual(Object.fromEntries(expected));
    expect(await db.rows('SELECT * FROM novel')).toEqual([]);
  });

  it('runs under tsx', async () => {
    expect(await run(['--require', require.resolve('tsx/cjs')], ['source'])).toEqual({ source: resultOf(false) });
  });

  it('runs where code generation is disallowed', async () => {
    const name = 'tsc-standard-define';
    expect(await run(['--disallow-code-generation-from-strings'], [name])).toEqual({ [name]: resultOf(false) });
  });
});

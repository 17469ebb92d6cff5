const fs = require('node:fs');
const path = require('node:path');
const { entryPoints, filesUnder, manifest, npm, root, tsc, workspaces, writeFile } = require('./project');

const BUNDLE = 'bundle.cjs';

/** Installs the dependencies if any is missing. */
function install() {
  const modules = path.join(root, 'node_modules');
  const wanted = Object.keys({ ...manifest.dependencies, ...manifest.devDependencies });
  // npm drops an optional peer that fails to build; the tests then report it as left out.
  const required = wanted.filter((name) => !manifest.peerDependenciesMeta[name]?.optional);
  if (required.every((name) => fs.existsSync(path.join(modules, name)))) return;
  console.error('Installing dependencies. This takes a few minutes if the SQLite drivers must be compiled.');
  npm([fs.existsSync(modules) ? 'install' : 'ci', '--include=dev']);
}

/** Compiles what has changed. */
function build() {
  const packages = workspaces();
  for (const { dir } of packages) removeOrphans(dir);
  tsc(['-b', ...packages.map(({ dir }) => path.relative(root, path.join(dir, 'tsconfig.build.json')))]);
  for (const { dir } of packages) if (isBundled(dir)) bundle(dir);
  for (const entryPoint of entryPoints) writeEntryPoint(entryPoint);
  writeCommand();
}

const isBundled = (dir) => require(path.join(dir, 'package.json')).main === `./dist/${BUNDLE}`;

function bundledPackages() {
  const nameOf = (dir) => require(path.join(dir, 'package.json')).name;
  return workspaces()
    .filter(({ dir }) => isBundled(dir))
    .map(({ dir }) => ({ name: nameOf(dir), file: path.join(dir, 'dist', BUNDLE) }));
}

/** Loading a package as one file, and not as dozens, takes most of Perdure's share out of start-up. */
function bundle(dir) {
  const { buildSync } = require('esbuild');
  const options = {
    write: false,
    absWorkingDir: dir,
    outfile: `dist/${BUNDLE}`,
    bundle: true,
    packages: 'external',
    platform: 'node',
    target: 'node20',
    tsconfigRaw: { compilerOptions: { strict: true, useDefineForClassFields: true } },
  };
  const { metafile } = buildSync({ ...options, entryPoints: ['src/index.ts'], format: 'esm', metafile: true });
  // Plain properties, as esbuild's getters are slow both to define and to read from other packages' inner loops.
  const names = `{ ${Object.values(metafile.outputs)[0].exports.join(', ')} }`;
  const contents = `import ${names} from './src/index.ts';\nmodule.exports = ${names};`;
  const { outputFiles } = buildSync({ ...options, stdin: { contents, resolveDir: dir } });
  for (const output of outputFiles) writeFile(output.path, output.text);
}

function writeCommand() {
  const file = path.join(root, manifest.bin.perdure);
  writeFile(file, "#!/usr/bin/env node\n'use strict';\nrequire('@perdure/tools/dist/main');\n");
  fs.chmodSync(file, 0o755);
}

/** tsc leaves the output of a deleted source behind, and it would be packed. */
function removeOrphans(dir) {
  const dist = path.join(dir, 'dist');
  for (const file of filesUnder(dist, /\.(js|d\.ts)$/)) {
    const source = path.join(dir, 'src', path.relative(dist, file).replace(/\.(js|d\.ts)$/, '.ts'));
    if (!fs.existsSync(source)) fs.rmSync(file);
  }
}

/**
 * `exports` cannot point into node_modules, where the bundled workspaces are, and a second copy of one would mean two
 * of each class. Node.js follows this form of re-export when an ES module imports by name.
 */
function writeEntryPoint({ file, target }) {
  const base = path.join(root, 'dist', file);
  writeFile(`${base}.js`, `'use strict';\nmodule.exports = require('${target}');\n`);
  // The references make our declarations compile whatever `lib` and `types` the application sets.
  const references = ['types="node"', 'lib="es2022"', 'lib="esnext.disposable"'];
  writeFile(
    `${base}.d.ts`,
    `${references.map((it) => `/// <reference ${it} />\n`).join('')}export * from '${target}';\n`,
  );
}

function installAndBuild() {
  install();
  build();
}

module.exports = { build, bundledPackages, installAndBuild };

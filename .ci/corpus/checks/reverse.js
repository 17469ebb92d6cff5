// Reverse-maps scratch copies of Chinook and Sakila with the built command, and puts the generated code to work.
const assert = require('node:assert/strict');
const { spawnSync } = require('node:child_process');
const fs = require('node:fs');
const path = require('node:path');
const { build } = require('../../lib/build');
const { USER_COMPILER_OPTIONS } = require('../../lib/code-blocks');
const { inTempFolder, manifest, root, tsc, writeFile } = require('../../lib/project');
const { withScratchPostgres } = require('../../lib/scratch-postgres');
const chinook = require('../chinook/databases');
const sakila = require('../reverse/sakila');

module.exports = (corpus) => {
  build();
  return inTempFolder('reverse', (folder) =>
    withScratchPostgres(async (createDatabase) => {
      const failures = [];
      let total = 0;
      for (const [name, loader] of Object.entries({ chinook, sakila })) {
        const scripts = path.join(corpus, 'databases', name);
        const urls = {
          sqlite: loader.loadSqlite(scripts, path.join(folder, `${name}.db`)),
          postgres: await loader.loadPostgres(scripts, await createDatabase(), { rows: true }),
        };
        for (const [database, url] of Object.entries(urls)) {
          for (const format of ['decorators', 'xml']) {
            const project = { cwd: path.join(folder, `${name}-${database}-${format}`), url, format, name };
            for (const [step, check] of Object.entries(STEPS)) {
              total++;
              await (async () => check(project))().catch((error) =>
                failures.push(`${name} on ${database} as ${format}, ${step}: ${error.message}`),
              );
            }
          }
        }
      }
      return { total, failures };
    }),
  );
};

function run({ cwd, url }, script, args) {
  const env = { ...process.env, DATABASE_URL: url, TZ: 'Pacific/Chatham' };
  const options = { cwd, env, encoding: 'utf8', timeout: 180_000 };
  const { status, stdout, stderr } = spawnSync(process.execPath, [script, ...args], options);
  assert(status === 0, `exit ${status}\n${stdout}${stderr}`);
  return stdout;
}

const perdure = (project, ...args) => run(project, path.join(root, manifest.bin.perdure), args);

const STEPS = {
  'generates code that compiles'(project) {
    const { cwd, url, format } = project;
    const compilerOptions = {
      ...USER_COMPILER_OPTIONS,
      noUnusedLocals: true,
      verbatimModuleSyntax: true,
      skipLibCheck: true,
      rootDir: 'model',
      outDir: 'dist',
      typeRoots: [path.join(root, 'node_modules/@types')],
    };
    writeFile(path.join(cwd, 'package.json'), { type: 'module' });
    writeFile(path.join(cwd, 'tsconfig.json'), { compilerOptions });
    fs.mkdirSync(path.join(cwd, 'node_modules'));
    fs.symlinkSync(root, path.join(cwd, 'node_modules/perdure'), 'junction');
    perdure(project, 'reverse', '--url', url, '--out', 'model', '--format', format);
    tsc([], { cwd });
  },
  validates: (project) => assert.match(perdure(project, 'mapping', 'validate'), /^The mappings of \d+ entities fit/),
  'needs no migration': (project) => perdure(project, 'migrate', 'generate', '--check'),
  'loads every row and writes nothing'(project) {
    const report = run(project, path.join(__dirname, '../reverse/load-all.js'), [project.name]);
    console.log(`  ${path.basename(project.cwd)}: ${report.trim()}`);
  },
};

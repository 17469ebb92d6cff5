// Prisma needs a generated client for each database. They go in node_modules, beside the packages that they use.
const fs = require('node:fs');
const path = require('node:path');
const { node, writeFile } = require('../../../.ci/lib/project');
const { FOLDERS } = require('../../lib/packages');

const PROVIDERS = { postgres: 'postgresql', sqlite: 'sqlite' };

function schemaFor(kind) {
  const models = fs.readFileSync(path.join(__dirname, 'models.prisma'), 'utf8');
  return [
    `datasource db {\n  provider = "${PROVIDERS[kind]}"\n}`,
    'generator client {\n  provider = "prisma-client-js"\n  output = "client"\n}',
    kind === 'sqlite' ? models.replaceAll(' @db.Timestamptz', '') : models,
  ].join('\n\n');
}

function generateClients() {
  for (const kind of Object.keys(PROVIDERS)) {
    const folder = path.join(FOLDERS.peers, 'node_modules/.prisma-clients', kind);
    const [file, done] = [path.join(folder, 'schema.prisma'), path.join(folder, 'generated-from')];
    const schema = schemaFor(kind);
    if (fs.existsSync(done) && fs.readFileSync(done, 'utf8') === schema) continue;
    writeFile(file, schema);
    // Generating does not use the schema engine. Naming a file in its place saves downloading it.
    const env = { ...process.env, PRISMA_SCHEMA_ENGINE_BINARY: process.execPath, CHECKPOINT_DISABLE: '1' };
    const command = path.join(FOLDERS.peers, 'node_modules/prisma/build/index.js');
    node([command, 'generate', '--no-hints', '--schema', file], {
      cwd: FOLDERS.peers,
      env,
      stdio: ['ignore', 'ignore', 'inherit'],
    });
    writeFile(done, schema);
  }
}

module.exports = { generateClients };

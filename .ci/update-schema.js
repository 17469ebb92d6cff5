// `npm run schema:update`: writes persistence.schema.json from the property table.
const path = require('node:path');
const prettier = require('prettier');
const { persistenceJsonSchema } = require('../packages/config/src/unit/json-schema.ts');
const { main, root, writeFile } = require('./lib/project');

main(async () => {
  const filepath = path.join(root, 'packages/config/persistence.schema.json');
  const options = { ...(await prettier.resolveConfig(filepath)), filepath };
  writeFile(filepath, await prettier.format(JSON.stringify(persistenceJsonSchema()), options));
});

// Every well-formed property value must parse, and one whose brackets do not balance must be refused.
const fs = require('node:fs');
const path = require('node:path');
const { ConfigurationError, parsePluginList } = require('../../../packages/config/src/index.ts');

module.exports = (corpus) => {
  const lines = fs.readFileSync(path.join(corpus, 'plugin-strings.jsonl'), 'utf8').split('\n').filter(Boolean);
  const failures = lines.flatMap((line) => {
    const { value } = JSON.parse(line);
    const balanced = value.split('(').length === value.split(')').length;
    try {
      parsePluginList(value);
      return balanced ? [] : [`${value}: accepted, though malformed`];
    } catch (error) {
      return !balanced && error instanceof ConfigurationError ? [] : [`${value}: ${error.message}`];
    }
  });
  return { total: lines.length, failures };
};

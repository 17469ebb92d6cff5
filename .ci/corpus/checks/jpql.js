// Every query from OpenJPA's tests must parse, but for the kinds below, which are not JPQL and must be refused.
const fs = require('node:fs');
const path = require('node:path');
const { QuerySyntaxError } = require('../../../packages/config/src/index.ts');
const { parseJPQL } = require('../../../packages/query/src/jpql/parse-jpql.ts');

/** Tried on the query without its string literals. */
const NOT_JPQL = [
  ['a string in double quotes', /"/],
  ['== for =', /==/],
];

module.exports = (corpus) => {
  const lines = fs
    .readFileSync(path.join(corpus, 'jpql', 'openjpa.jsonl'), 'utf8')
    .split('\n')
    .filter(Boolean);
  const failures = lines.flatMap((line) => {
    const query = JSON.parse(line);
    const [fault] = NOT_JPQL.find(([, pattern]) => pattern.test(query.replace(/'[^']*'/g, ''))) ?? [];
    try {
      parseJPQL(query);
      return fault ? [`${query}: accepted, though it has ${fault}`] : [];
    } catch (error) {
      return fault && error instanceof QuerySyntaxError ? [] : [`${query}: ${error.message}`];
    }
  });
  return { total: lines.length, failures };
};

// A case is `{ name, fixture, query, params, expected }`, and expects ids, values, a range or a count.
const assert = require('node:assert/strict');

const sorted = (values) => values.map((value) => JSON.stringify(value)).sort();

/** The checks of the cases that use one fixture, as `[name, check]`. */
function queryChecks(model, cases, fixtureName) {
  return cases
    .filter(({ fixture }) => fixture === fixtureName)
    .map((each) => [each.name, (emf) => emf.transaction((em) => runCase(em, model, each))]);
}

async function runCase(em, { classes }, { query: text, params = {}, expected }) {
  const query = em.createQuery(text);
  for (const [name, value] of Object.entries(params)) {
    query.setParameter(name, value?.entity ? em.getReference(classes[value.entity], value.id) : (value?.date ?? value));
  }
  const results = await query.getResultList();
  const { ids, values, ordered, range, count } = expected;
  if (ids) assert.deepEqual(sorted(results.map(({ id }) => String(id))), sorted(ids));
  else if (values) assert.deepEqual(ordered ? results : sorted(results), ordered ? values : sorted(values));
  else if (range) assert.ok(results.length === 1 && results[0] >= range[0] && results[0] < range[1], `got ${results}`);
  else assert.equal(results.length, count);
}

module.exports = { queryChecks };

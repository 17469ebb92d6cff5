// A fixture is `{ Entity: [row] }`, with each relation given on its owning side as the ids of its targets.
const assert = require('node:assert/strict');

const isRelation = ({ kind }) => kind.includes('To');

/** Persists a whole fixture in one transaction. */
function storeFixture(emf, { classes, attributesOf }, fixture) {
  const made = Object.entries(fixture).flatMap(([name, rows]) =>
    rows.map((row) => ({ name, row, entity: new classes[name]() })),
  );
  const related = (target, id) =>
    made.find(({ row, entity }) => row.id === id && entity instanceof classes[target])?.entity ??
    assert.fail(`The fixture has no ${target} ${id}.`);
  const fill = (object, name, row) => {
    const attributes = attributesOf(name);
    for (const [field, value] of Object.entries(row)) {
      const { kind, target, collection } = attributes[field];
      if (value === null || !target) object[field] = value;
      else if (kind === 'embedded') object[field] = fill(new classes[target](), target, value);
      else object[field] = collection ? value.map((id) => related(target, id)) : related(target, value);
    }
    return object;
  };
  for (const { name, row, entity } of made) fill(entity, name, row);
  return emf.transaction((em) => made.forEach(({ entity }) => em.persist(entity)));
}

/** Reads every entity with all its relations, inverse sides too, and compares each with the fixture. */
async function assertStored(emf, model, fixture) {
  for (const type of model.entities) {
    const attributes = model.attributesOf(type.name);
    const relations = Object.keys(attributes).filter((field) => isRelation(attributes[field]));
    const found = await emf.transaction((em) =>
      relations.reduce((query, field) => query.fetch(field), em.select(type)).getResultList(),
    );
    assert.deepEqual(idsOf(found), idsOf(rowsOf(model, fixture, type.name)), `the ids of ${type.name}`);
    for (const row of fixture[type.name] ?? []) {
      const entity = found.find(({ id }) => id === row.id);
      assert.equal(entity.constructor, type);
      for (const [field, attribute] of Object.entries(attributes)) {
        assert.deepEqual(
          { [`${type.name} ${row.id} ${field}`]: actualValue(attribute, entity[field]) },
          { [`${type.name} ${row.id} ${field}`]: expectedValue(model, fixture, row, field, attribute) },
        );
      }
    }
  }
}

/** Removes every entity in one transaction, whatever refers to what. */
function removeAll(emf, { entities }) {
  return emf.transaction(async (em) => {
    const all = await Promise.all(entities.map((type) => em.select(type).getResultList()));
    for (const entity of all.flat()) em.remove(entity);
  });
}

const idsOf = (entities) => entities.map(({ id }) => id).sort();

/** The rows of a class and its subclasses. */
function rowsOf({ classes }, fixture, name) {
  const isA = (each) => each === name || classes[each].prototype instanceof classes[name];
  return Object.keys(fixture).flatMap((each) => (isA(each) ? fixture[each] : []));
}

function actualValue(attribute, value) {
  if (value === null || !attribute.target) return value;
  if (attribute.kind === 'embedded') return { ...value };
  if (attribute.mapKey) for (const [key, element] of value) assert.equal(key, element[attribute.mapKey]);
  return attribute.collection ? idsOf([...value.values()]) : value.id;
}

function expectedValue(model, fixture, row, field, { kind, target, collection, mappedBy }) {
  if (mappedBy) {
    const owners = idsOf(rowsOf(model, fixture, target).filter((other) => [other[mappedBy]].flat().includes(row.id)));
    return collection ? owners : (owners[0] ?? null);
  }
  const value = row[field];
  // Without a null indicator, an embeddable that holds only nulls is stored as an absent one is.
  if (kind === 'embedded' && Object.values(value ?? {}).every((each) => each === null)) return null;
  return collection ? value.toSorted() : value;
}

module.exports = { assertStored, removeAll, storeFixture };

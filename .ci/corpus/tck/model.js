// Turns the corpus's model.json into classes, mapped with defineEntity as its JPA annotations say.
const perdure = require('../../../packages/runtime/src/index.ts');

const TYPES = {
  String: 'string',
  int: 'int',
  long: 'long',
  float: 'double',
  double: 'double',
  boolean: 'boolean',
  Date: 'date',
};
const RELATIONS = { oneToOne: 'OneToOne', manyToOne: 'ManyToOne', oneToMany: 'OneToMany', manyToMany: 'ManyToMany' };
const COLLECTIONS = { Collection: 'array', List: 'array', Set: 'set', Map: 'map' };

/** Gives `{ classes, entities, attributesOf }`: each class by name, the entity classes, and a class's attributes. */
function defineModel(description) {
  const classes = {};
  const classOf = (name) => {
    const Base = description[name].extends ? classOf(description[name].extends) : class {};
    return (classes[name] ??= { [name]: class extends Base {} }[name]);
  };
  for (const [name, type] of Object.entries(description)) {
    const fields = Object.entries(type.attributes).map(([field, attribute]) => [field, decorate(attribute, classOf)]);
    perdure.defineEntity(classOf(name), {
      table: type.table,
      annotations: classDecorators(type),
      fields: Object.fromEntries(fields),
    });
  }
  const attributesOf = (name) => ({
    ...(description[name].extends && attributesOf(description[name].extends)),
    ...description[name].attributes,
  });
  const entities = Object.keys(description).flatMap((name) =>
    description[name].kind === 'entity' ? classes[name] : [],
  );
  return { classes, entities, attributesOf };
}

function classDecorators({ kind, secondaryTables = [], inheritance, discriminatorColumn, discriminatorValue }) {
  return [
    kind === 'embeddable' && perdure.Embeddable(),
    inheritance && perdure.Inheritance({ strategy: inheritance }),
    discriminatorColumn && perdure.DiscriminatorColumn({ name: discriminatorColumn }),
    discriminatorValue && perdure.DiscriminatorValue(discriminatorValue),
    ...secondaryTables.map(({ name, pkJoinColumn }) =>
      perdure.SecondaryTable({ name, pkJoinColumns: [{ name: pkJoinColumn }] }),
    ),
  ].filter(Boolean);
}

function decorate(attribute, classOf) {
  const { kind, type, column, table, columnOverrides = {} } = attribute;
  const target = () => classOf(attribute.target);
  if (kind === 'id' || kind === 'basic') {
    const options = { type: TYPES[type] ?? type, name: column, table };
    return kind === 'id' ? [perdure.Id(), options] : options;
  }
  if (kind === 'embedded') {
    const overrides = Object.entries(columnOverrides).map(([name, column]) => ({ name, column: { name: column } }));
    return [perdure.Embedded(target), perdure.AttributeOverrides(overrides)];
  }
  const { mappedBy, cascade, collection, mapKey, joinColumn, insertable, updatable, joinTable } = attribute;
  return [
    perdure[RELATIONS[kind]](target, { mappedBy, cascade, collection: COLLECTIONS[collection] }),
    mapKey && perdure.MapKey({ name: mapKey }),
    joinColumn && perdure.JoinColumn({ name: joinColumn, insertable, updatable }),
    joinTable &&
      perdure.JoinTable({
        name: joinTable.name,
        joinColumns: [{ name: joinTable.joinColumn }],
        inverseJoinColumns: [{ name: joinTable.inverseJoinColumn }],
      }),
  ].filter(Boolean);
}

module.exports = { defineModel };

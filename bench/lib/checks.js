const assert = require('node:assert/strict');
const { inspect } = require('node:util');

const byId = (objects) => [...objects].sort((a, b) => a.id - b.id);

/** Libraries differ in how they hold a decimal, and in whether a foreign key is a number or an object. */
function valueOf(object, { field, type, references }) {
  const value = object[field];
  if (value === undefined && references) return object[field.slice(0, -'Id'.length)]?.id;
  if (type === 'decimal') return Number(value);
  return type === 'timestamp' ? value?.getTime?.() : value;
}

function assertRow(actual, expected, columns) {
  for (const column of columns) {
    const [found, wanted] = [valueOf(actual, column), valueOf(expected, column)];
    if (found === wanted && found !== undefined) continue;
    assert.fail(`The ${column.field} of id ${expected.id} is ${inspect(found)}, and should be ${inspect(wanted)}.`);
  }
}

/** Compares every field, in any order of rows. */
function assertRows(actual, expected, columns) {
  const found = byId(actual);
  if (found.length !== expected.length) assert.fail(`Expected ${expected.length} rows, and found ${found.length}.`);
  byId(expected).forEach((row, index) => assertRow(found[index], row, columns));
}

/** Reads the tables on a connection of the harness's own. */
async function assertStored(connection, tables) {
  for (const table of tables) {
    const stored = await connection.read(table);
    try {
      assertRows(stored, table.rows(), table.columns);
    } catch (error) {
      throw new Error(`The table ${table.name} is wrong. ${error.message}`, { cause: error });
    }
  }
}

module.exports = { assertRow, assertRows, assertStored };

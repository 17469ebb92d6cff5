// A table as the harness knows it, apart from any library: enough to create it, fill it and compare its rows.
const range = (count) => Array.from({ length: count }, (_, index) => index + 1);
const scaled = (count, scale) => Math.max(1, Math.round(count * scale));
const snakeCase = (name) => name.replace(/[A-Z]/g, (letter) => `_${letter.toLowerCase()}`);

/**
 * Each field is a type, with `?` if it may be null, or `int>table` for a foreign key. The types are `generated`,
 * `version`, `int`, `string`, `decimal`, `boolean` and `timestamp`. The first field, `id`, is the primary key.
 */
function columnsOf(fields) {
  return Object.entries(fields).map(([field, spelling]) => {
    const [, type, nullable, references] = /^(\w+)(\?)?(?:>(\w+))?$/.exec(spelling);
    return { field, name: snakeCase(field), type, nullable: Boolean(nullable), references };
  });
}

/** `row` gives the row of an id, so that any result can be checked without keeping the rows. */
const table = (name, columns, count, row) => ({ name, columns, count, rows: () => range(count).map(row) });

const withRows = (base, rows, where) => ({ ...base, count: rows.length, rows: () => rows, where });

module.exports = { columnsOf, range, scaled, snakeCase, table, withRows };

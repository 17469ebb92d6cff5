const assert = require('node:assert/strict');
const { inKeyOrder, snakeCase, spell } = require('./databases');

/** Each owner's list, its collection, the elements' list, and their field that points back. */
const ONE_TO_MANY = [
  ['artists', 'albums', 'albums', 'artist'],
  ['albums', 'tracks', 'tracks', 'album'],
  ['employees', 'reports', 'employees', 'reportsTo'],
  ['employees', 'customers', 'customers', 'supportRep'],
  ['customers', 'invoices', 'invoices', 'customer'],
  ['invoices', 'lines', 'invoiceLines', 'invoice'],
];
const RELATIONS = ['artist', 'album', 'mediaType', 'genre', 'reportsTo', 'supportRep', 'customer', 'invoice', 'track'];

/** Spells the example's loaded graph as a dump, and checks that its relations hold the graph's own objects. */
function dumpGraph(graph) {
  const members = new Set(Object.values(graph).flat());
  const tables = {};
  for (const [list, entities] of Object.entries(graph)) {
    const table = snakeCase(list).slice(0, -1);
    tables[table] = entities.map((entity) => rowOf(table, entity, members));
  }
  for (const [owners, collection, elements, back] of ONE_TO_MANY) {
    for (const owner of graph[owners]) {
      const expected = graph[elements].filter((element) => element[back] === owner);
      const found = owner[collection];
      const same = found.length === expected.length && found.every((element, index) => element === expected[index]);
      assert(same, `the ${collection} of ${owners} ${owner.id} are wrong`);
    }
  }
  for (const track of graph.tracks) {
    const expected = graph.playlists.filter((playlist) => playlist.tracks.has(track));
    const same = track.playlists.size === expected.length && expected.every((each) => track.playlists.has(each));
    assert(same, `the playlists of track ${track.id} are wrong`);
  }
  tables.playlist_track = graph.playlists.flatMap(({ id, tracks }) =>
    [...tracks].map((track) => ({ playlist_id: String(id), track_id: String(track.id) })),
  );
  return inKeyOrder(tables);
}

function rowOf(table, { id, location, billing, ...fields }, members) {
  const row = { [`${table}_id`]: String(id) };
  for (const [field, value] of Object.entries(billing ?? {})) row[`billing_${snakeCase(field)}`] = value;
  for (const [field, value] of Object.entries({ ...fields, ...location })) {
    const column = snakeCase(field);
    if (RELATIONS.includes(field)) {
      assert(value === null || members.has(value), `the ${field} of ${table} ${id} is not the graph's own object`);
      row[field === 'reportsTo' ? column : `${column}_id`] = value && String(value.id);
    } else if (!Array.isArray(value) && !(value instanceof Set)) {
      row[column] = spell(column, value);
    }
  }
  return row;
}

module.exports = { dumpGraph };

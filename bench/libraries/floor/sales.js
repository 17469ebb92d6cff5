function attach(parents, collection, children, key) {
  const byId = new Map();
  for (const parent of parents) byId.set(parent.id, (parent[collection] = []));
  for (const child of children) byId.get(child[key]).push(child);
}

async function link(owners, field, key, loadSome) {
  const targets = await loadSome([...new Set(owners.map((owner) => owner[key]))]);
  const byId = new Map();
  for (const target of targets) byId.set(target.id, target);
  for (const owner of owners) owner[field] = byId.get(owner[key]);
  return targets;
}

/** Builds Chinook's graph from a statement for each level, so that no row is read twice. */
async function loadSales(load) {
  const [customers, invoices, lines] = [await load.customers(), await load.invoices(), await load.lines()];
  attach(customers, 'invoices', invoices, 'customerId');
  attach(invoices, 'lines', lines, 'invoiceId');
  const tracks = await link(lines, 'track', 'trackId', load.tracks);
  const albums = await link(tracks, 'album', 'albumId', load.albums);
  await link(albums, 'artist', 'artistId', load.artists);
  return customers;
}

module.exports = { loadSales };

// What can be measured, in the order of the report.
const UNTRACKED = 'keeps no managed entities, so it has nothing to flush';
const NO_JOINED = 'has no inheritance with a table for each class';
const NO_MERGE = 'has no operation that compares a detached graph with the stored one';

/**
 * `folder` is in libraries/, and `place` is where its packages are installed (see packages.js). A library's time is
 * divided by that of its `floor`. `lacks` gives the reason for each workload that it has no equivalent for.
 */
const libraries = {
  floor: { title: 'Floor', folder: 'floor', place: 'checkout' },
  perdure: { title: 'Perdure', folder: 'perdure', place: 'checkout', floor: 'floor' },
  'mikro-orm': {
    title: 'MikroORM 6',
    package: '@mikro-orm/core',
    folder: 'mikro-orm',
    place: 'peers',
    floor: 'floor',
    lacks: { inheritance: NO_JOINED },
  },
  'floor-node22': { title: 'Floor on Node.js 22', folder: 'floor', place: 'node22' },
  'mikro-orm-7': {
    title: 'MikroORM 7',
    package: '@mikro-orm/core',
    folder: 'mikro-orm',
    place: 'node22',
    floor: 'floor-node22',
  },
  typeorm: {
    title: 'TypeORM',
    package: 'typeorm',
    folder: 'typeorm',
    place: 'peers',
    floor: 'floor',
    lacks: { flush: UNTRACKED, 'edit-query': UNTRACKED, inheritance: NO_JOINED },
  },
  prisma: {
    title: 'Prisma',
    package: '@prisma/client',
    folder: 'prisma',
    place: 'peers',
    floor: 'floor',
    lacks: { flush: UNTRACKED, 'edit-query': UNTRACKED, inheritance: NO_JOINED, merge: NO_MERGE },
  },
  drizzle: {
    title: 'Drizzle',
    package: 'drizzle-orm',
    folder: 'drizzle',
    place: 'peers',
    floor: 'floor',
    lacks: { flush: UNTRACKED, 'edit-query': UNTRACKED, inheritance: NO_JOINED, merge: NO_MERGE },
  },
};

/** Each is a module in workloads/. */
const workloads = [
  'insert',
  'load',
  'load-graph',
  'find',
  'update',
  'transactions',
  'flush',
  'chinook',
  'aggregate',
  'inheritance',
  'merge',
  'edit-query',
  'concurrent',
  'start',
  'heap',
];

/** Each is a module in databases/. */
const databases = ['postgres', 'sqlite'];

const peers = Object.keys(libraries).filter((name) => libraries[name].package);
const workloadOf = (name) => require(`../workloads/${name}`);
const databaseOf = (name) => require(`../databases/${name}`);

module.exports = { databaseOf, databases, libraries, peers, workloadOf, workloads };

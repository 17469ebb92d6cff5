// Operations that write, and that begin and end transactions.
const { AsyncLocalStorage } = require('node:async_hooks');
const { CONFLICT, NOT_FOUND } = require('./flush-model');
const { CLASSES } = require('./league');
const { matching } = require('./reads');
const { same } = require('./session');
const { TYPES } = require('./tables');

async function flush(session) {
  if (!session.mayWrite) return false;
  session.log('flush');
  await session.flushing((em) => em.flush());
}

async function begin(session) {
  if (session.inTransaction) return false;
  session.log('begin');
  await session.em.getTransaction().begin();
  session.inTransaction = true;
}

async function commit(session) {
  if (!session.inTransaction || session.nested || !session.mayWrite) return false;
  session.log('commit');
  await session.flushing((em) => em.getTransaction().commit(), { commits: true });
}

function rollback(session) {
  return session.inTransaction && !session.nested && session.rollback();
}

/** Ends a transaction in which a flush has failed. A commit must refuse, though the error was caught. */
async function giveUp(session, dice) {
  if (dice.below(2) === 0) return session.rollback();
  session.log('commit');
  session.expect(await session.call((em) => em.getTransaction().commit()), ['RollbackError']);
  await session.rolledBack();
}

/** Runs further operations, of any manager, inside a savepoint that then commits or fails. */
async function nest(session, dice) {
  const { model, world } = session;
  if (!session.inTransaction || !session.mayWrite || model.marks.length > 3) return false;
  // The savepoint begins with a flush, which belongs to the level outside it.
  let leave;
  let running;
  session.log('begin a nested transaction');
  const entered = await session.flushing(
    (em) =>
      new Promise((enter, refuse) => {
        const work = () => new Promise((resolve, reject) => enter((leave = insideOf(resolve, reject))));
        (running = em.transaction(work, { propagation: 'NESTED' })).catch(refuse);
      }),
  );
  if (entered.error) return;
  model.mark();
  await leave.run(async () => {
    for (let left = 1 + dice.below(12); left > 0 && !session.doomed; left--) await world.step(session);
  });
  const failure = Object.assign(new Error('Given up'), { name: 'Abandoned' });
  const throws = dice.below(3) === 0;
  session.log(`${throws ? 'throw from' : 'return from'} the nested transaction`);
  const end = () => (throws ? leave.reject(failure) : leave.resolve(), running);
  if (throws || session.doomed) {
    session.expect(await session.call(end), [throws ? failure.name : 'RollbackError']);
  } else if (!(await session.flushing(end)).error) {
    return model.release();
  }
  await session.rolledBack();
}

/** The ends of a callback's promise, and a way to run code as part of that callback. */
function insideOf(resolve, reject) {
  return { resolve, reject, run: AsyncLocalStorage.snapshot() };
}

async function bulkUpdate(session, dice) {
  const { model } = session;
  if (!session.mayWrite) return false;
  const [type, least] = [dice.pick(TYPES), dice.pick([0, 5])];
  // A pending edit of the class makes the statement flush first. Other changes need not.
  const flushes = model
    .all('managed')
    .some((entry) => entry.type === type && entry.seen && entry.held.score !== entry.seen.score);
  if (model.pending && !(flushes && session.inTransaction)) return false;
  const jpql = `UPDATE ${type} e SET e.score = 9 - e.score WHERE e.score >= ${least}`;
  session.log(jpql);
  const run = (em) => em.createQuery(jpql).executeUpdate();
  if (!model.own) model.mark();
  const outcome = await (flushes ? session.flushing(run) : session.call(run));
  if (flushes && outcome.error) return;
  const names = matching(model.tables, type, least);
  same('The number of updated entities', session.expect(outcome), names.length);
  for (const name of names) {
    const { score, version } = model.own.find(name);
    model.own.update(name, { score: 9 - score, version: version && version + 1 });
  }
  for (const entry of model.all('managed')) {
    const hasInverseSide = type === 'Player' && entry.seen?.players;
    if ((entry.type === type && entry.seen) || hasInverseSide) entry.reread = 'must';
  }
  if (!session.inTransaction) await session.committed();
}

/** Deletes tags in the database, which takes their links too. It outdates every entity. */
async function bulkDelete(session, dice) {
  const { model, world } = session;
  const name = dice.pick(model.tables.names('Tag'));
  if (!name || !session.mayWrite || model.pending) return false;
  const jpql = `DELETE FROM Tag e WHERE e.id = '${world.idOf(name)}'`;
  session.log(`${jpql}, which is ${name}`);
  if (!model.own) model.mark();
  const count = session.expect(await session.call((em) => em.createQuery(jpql).executeUpdate()));
  same('The number of deleted entities', count, 1);
  model.own.delete(name);
  for (const entry of model.all('managed')) if (entry.seen) entry.reread = 'must';
  if (!session.inTransaction) await session.committed();
}

/** Takes a pessimistic lock, which makes its manager the writer. */
async function lock(session, dice) {
  const { model } = session;
  const entry = dice.pick(model.all('managed'));
  if (!entry || !session.inTransaction || !session.mayWrite) return false;
  session.log(`lock ${entry.name}`);
  if (!model.own) model.mark();
  const outcome = await session.call((em) => em.lock(session.objectOf(entry), 'PESSIMISTIC_WRITE'));
  const row = model.tables.find(entry.name);
  if (!row) return void session.expect(outcome, [NOT_FOUND]);
  if (entry.reread === 'must' && !entry.edited) model.read(entry);
  session.doomed = entry.seen.version !== row.version;
  session.expect(outcome, session.doomed ? [CONFLICT] : []);
  if (session.doomed) return;
  const edits = Object.fromEntries(entry.changedColumns.map((field) => [field, entry.held[field]]));
  model.read(entry, { collections: false });
  Object.assign(entry.held, edits);
}

/** Persists a tag with the id of a stored one, which must be refused and change nothing. */
async function duplicate(session, dice) {
  const { model, world } = session;
  const name = dice.pick(model.tables.names('Tag'));
  if (!name || !model.entries.get(name)?.seen || model.entry(name).status !== 'managed') return false;
  session.log(`persist a second ${name}`);
  const object = Object.assign(new CLASSES.Tag(), { id: world.idOf(name), label: null, score: 0, players: [] });
  session.expect(await session.call((em) => em.persist(object)), ['EntityExistsError']);
}

/** Closes the manager, which rolls back, and opens another. */
async function reopen(session, dice) {
  const { model, world } = session;
  if (session.nested) return false;
  session.log('close, and open another');
  await session.em.close();
  const copy = dice.pick(model.all('managed').filter(({ seen }) => seen));
  if (model.own) world.copies.length = 0;
  else if (copy) world.keepCopy(copy.object);
  world.replace(session);
  await world.compareRows();
}

module.exports = { begin, bulkDelete, bulkUpdate, commit, duplicate, flush, giveUp, lock, nest, reopen, rollback };

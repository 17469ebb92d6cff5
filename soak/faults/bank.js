const assert = require('node:assert/strict');
const p = require('perdure');
const { diceOf } = require('../inputs/harness');

const ACCOUNTS = 16;
const OPENING_BALANCE = 100;

const account = { id: p.Id({ type: 'int' }), balance: { type: 'int' } };
/** The second has no version, so that nothing but its lock protects it. */
const ACCOUNT_TYPES = {
  optimistic: p.defineEntity(class Optimistic {}, { fields: { ...account, version: p.Version() } }),
  pessimistic: p.defineEntity(class Pessimistic {}, { fields: account }),
};
const Transfer = p.defineEntity(class Transfer {}, {
  fields: {
    id: [p.Id(), p.GeneratedValue()],
    locking: { type: 'string' },
    payer: { type: 'int' },
    payee: { type: 'int' },
    amount: { type: 'int' },
  },
});

const openBank = (properties) =>
  p.createEntityManagerFactory({ entities: [...Object.values(ACCOUNT_TYPES), Transfer], properties });

async function foundBank(properties) {
  const emf = await openBank({ ...properties, SynchronizeMappings: 'buildSchema' });
  await emf.transaction((em) => {
    for (const Account of Object.values(ACCOUNT_TYPES))
      for (let id = 0; id < ACCOUNTS; id++) em.persist(Object.assign(new Account(), { id, balance: OPENING_BALANCE }));
  });
  await emf.close();
}

/** One process's share: `tasks` at once, each making `rounds` transfers of what the payer can afford. */
async function transfer({ properties, locking, tasks, rounds, seed }) {
  const emf = await openBank(properties);
  const { below } = diceOf(seed);
  const Account = ACCOUNT_TYPES[locking];
  const [options, retries] = locking === 'optimistic' ? [{}, 1000] : [{ lock: 'PESSIMISTIC_WRITE' }, 0];
  const counts = { acknowledged: 0, tries: 0 };
  const move = async (em, payer, payee, wanted) => {
    counts.tries++;
    const accounts = {};
    // In order of id, so that locks cannot deadlock.
    for (const id of [payer, payee].sort((one, other) => one - other))
      accounts[id] = await em.find(Account, id, options);
    const amount = Math.min(wanted, accounts[payer].balance);
    accounts[payer].balance -= amount;
    accounts[payee].balance += amount;
    em.persist(Object.assign(new Transfer(), { locking, payer, payee, amount }));
  };
  const task = async () => {
    for (let round = 0; round < rounds; round++) {
      const payer = below(ACCOUNTS);
      const [payee, wanted] = [(payer + 1 + below(ACCOUNTS - 1)) % ACCOUNTS, 1 + below(60)];
      await emf.transaction((em) => move(em, payer, payee, wanted), { retries });
      counts.acknowledged++;
    }
  };
  await Promise.all(Array.from({ length: tasks }, task));
  assert.equal(emf.getStatistics().pool.inUse, 0);
  await emf.close();
  return counts;
}

/** The total is kept, each acknowledged transfer is stored once, and each balance is what its transfers make it. */
async function audit(site, locking, acknowledged) {
  const sum = (role) =>
    `(SELECT coalesce(sum(amount), 0) FROM transfer WHERE locking = '${locking}' AND ${role} = a.id)`;
  const [found] = await site.rows(`
    SELECT sum(balance), (SELECT count(*) FROM transfer WHERE locking = '${locking}'),
      count(CASE WHEN balance >= 0 AND balance = ${OPENING_BALANCE} + ${sum('payee')} - ${sum('payer')} THEN 1 END)
    FROM ${locking} AS a`);
  const expected = `${ACCOUNTS * OPENING_BALANCE} ${acknowledged} ${ACCOUNTS}`;
  const subject = `On ${site.target} with ${locking} locks, the total, the transfers and the right balances`;
  assert.equal(found, expected, `${subject} are ${found}, not ${expected}.`);
}

module.exports = { audit, foundBank, transfer };

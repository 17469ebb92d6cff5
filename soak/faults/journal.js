// A model whose whole content follows from one number, its step. Going to the next step is a flush of every kind of
// write, so anything but all or nothing leaves a state that belongs to no step.
const assert = require('node:assert/strict');
const p = require('perdure');

/** Every piece of application code in the model calls this, with its name and whether it may give a promise. */
const application = { onCall: undefined };
const call = (place, mayWait = false) => application.onCall?.(place, mayWait);

class Journal {}
class Label {}
class Entry {}
class Payment extends Entry {}
class Receipt {}

const EVENTS = ['PrePersist', 'PostPersist', 'PreUpdate', 'PostUpdate', 'PreRemove', 'PostRemove', 'PostLoad'];
for (const event of EVENTS) Entry.prototype[event] = () => call(event, true);

const memoConverter = {
  convertToDatabaseColumn: (memo) => (call('convertToDatabaseColumn'), memo.text),
  convertToEntityAttribute: (text) => (call('convertToEntityAttribute'), { text }),
};
class MoneyHandler {
  columns = () => [
    { name: 'cents', type: 'int' },
    { name: 'currency', type: 'string' },
  ];
  toDataStoreValue = ({ cents, currency }) => (call('toDataStoreValue'), [cents, currency]);
  toObjectValue = ([cents, currency]) => (call('toObjectValue'), { cents, currency });
}
const validator = {
  '~standard': {
    version: 1,
    vendor: 'soak',
    validate: (value) => call('validate', true)?.then(() => ({ value })) ?? { value },
  },
};

p.defineEntity(Journal, {
  fields: {
    id: p.Id({ type: 'int' }),
    step: { type: 'int' },
    version: p.Version(),
    labels: p.ManyToMany(() => Label),
    notes: p.ElementCollection({ type: 'string' }),
    entries: p.OneToMany(() => Entry, { mappedBy: 'journal' }),
  },
});
// With blocks of one, every flush goes to both sequences.
p.defineEntity(Label, {
  fields: {
    id: [p.Id(), p.GeneratedValue({ generator: 'native(Allocate=1)' })],
    name: { type: 'string', unique: true },
  },
});
p.defineEntity(Entry, {
  annotations: [p.Inheritance({ strategy: 'JOINED' })],
  fields: {
    id: [p.Id(), p.GeneratedValue({ generator: 'table(Allocate=1)' })],
    step: [p.Validate(validator), { type: 'int' }],
    memo: [p.Convert({ converter: memoConverter }), { type: 'string' }],
    journal: p.ManyToOne(() => Journal),
    ...Object.fromEntries(EVENTS.map((event) => [event, p[event]()])),
  },
});
p.defineEntity(Payment, { fields: { amount: p.Strategy(MoneyHandler) } });
p.defineEntity(Receipt, { fields: { id: [p.Id(), p.GeneratedValue()], step: { type: 'int' } } });

const make = (type, fields) => Object.assign(new type(), fields);
const payment = (journal, step, text, cents) =>
  make(Payment, { journal, step, memo: { text }, amount: { cents, currency: 'NZD' } });

const openJournal = (properties) =>
  p.createEntityManagerFactory({ entities: [Journal, Label, Entry, Payment, Receipt], properties });

/** Stores step 1. */
function begin(em) {
  const labels = [em.persist(make(Label, { name: 'label1' }))];
  const journal = em.persist(make(Journal, { id: 1, step: 1, labels, notes: ['note1'], entries: [] }));
  em.persist(payment(journal, 0, 'paid', 0));
  em.persist(payment(journal, 1, 'due', 1));
  em.persist(make(Receipt, { step: 1 }));
}

const load = (em) => em.find(Journal, 1, { fetch: ['labels', 'notes', 'entries'] });
const byStep = (entries) => entries.toSorted((one, other) => one.step - other.step);

/** Makes the changes that lead to the next step, and gives that step. */
async function advance(em) {
  const journal = await load(em);
  const step = ++journal.step;
  const [paid, due] = byStep(journal.entries);
  em.remove(paid);
  due.memo.text = 'paid';
  due.amount.cents = 0;
  em.persist(payment(journal, step, 'due', step));
  em.remove(journal.labels.pop());
  journal.labels.push(em.persist(make(Label, { name: `label${step}` })));
  journal.notes = [`note${step}`];
  em.persist(make(Receipt, { step }));
  return step;
}

const contentAt = (step) => [
  `journal ${step} ${step}`,
  `label label${step}`,
  `note note${step}`,
  `entry ${step - 1} paid 0`,
  `entry ${step} due ${step}`,
  `receipts ${step}`,
];

/** The step that the database holds. Fails if it holds parts of two. */
async function storedStep(site) {
  const content = await site.rows(`
    SELECT text FROM (
      SELECT 1 AS part, 0 AS step, 'journal ' || step || ' ' || version AS text FROM journal
      UNION ALL SELECT 2, 0, 'label ' || name FROM label FULL JOIN journal_labels ON label_id = id AND journal_id = 1
      UNION ALL SELECT 2, 1, 'unlinked' FROM label WHERE id NOT IN (SELECT label_id FROM journal_labels)
      UNION ALL SELECT 3, 0, 'note ' || notes FROM journal_notes
      UNION ALL SELECT 4, step, 'entry ' || step || ' ' || memo || ' ' || amount_cents FROM entry FULL JOIN payment USING (id)
      UNION ALL SELECT 5, 0, 'receipts ' || count(*) FROM receipt
    ) AS parts ORDER BY part, step`);
  const step = Number(content[0].split(' ')[1]);
  assert.deepEqual(content, contentAt(step), `A part of a transaction is stored: ${content.join('; ')}`);
  return step;
}

/** Fails unless a new manager sees this step, whether the cache or the database answers. */
async function assertSeen(emf, step) {
  const em = emf.createEntityManager();
  const journal = await load(em);
  const content = [
    `journal ${journal.step} ${journal.version}`,
    ...journal.labels.map(({ name }) => `label ${name}`),
    ...journal.notes.map((note) => `note ${note}`),
    ...byStep(journal.entries).map(({ step, memo, amount }) => `entry ${step} ${memo.text} ${amount.cents}`),
    `receipts ${await em.select(Receipt).count()}`,
  ];
  await em.close();
  assert.deepEqual(content, contentAt(step), `Step ${step} is stored, and a manager sees: ${content.join('; ')}`);
}

module.exports = { advance, application, assertSeen, begin, Journal, load, openJournal, storedStep };

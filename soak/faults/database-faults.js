// Faults that the database raises. They come from real triggers, locks and limits.
const assert = require('node:assert/strict');
const p = require('perdure');
const { Rig } = require('./rig');

const WRITE = /^(INSERT|UPDATE|DELETE)(?: INTO| FROM)? "(\w+)"/;
const MAX_PAGES = 500;
const OVERFILL = `INSERT INTO ballast VALUES (zeroblob(${MAX_PAGES * 4096}))`;

/** A fault that runs `action` before each `operation` on `table`. */
function trigger(site, operation, table, action) {
  const head = `CREATE TRIGGER fault BEFORE ${operation} ON ${table}`;
  const create = site.postgres
    ? `CREATE FUNCTION fault() RETURNS trigger LANGUAGE plpgsql AS $$BEGIN ${action}; RETURN NULL; END$$;
       ${head} EXECUTE FUNCTION fault()`
    : `${head} BEGIN ${action}; END`;
  const drop = site.postgres ? 'DROP FUNCTION fault CASCADE' : 'DROP TRIGGER fault';
  return { start: () => site.run(create), stop: () => site.run(drop) };
}

/** Makes each write of a step run `action` in turn, and checks that it is the one that fails. */
async function failEachWrite(rig, action) {
  const writes = (await rig.statements()).filter((sql) => WRITE.test(sql));
  assert.ok(writes.length >= 14, `A step has only these writes: ${writes.join('; ')}`);
  for (const sql of writes) {
    const [, operation, table] = WRITE.exec(sql);
    await fail(rig, sql, trigger(rig.site, operation, table, action));
  }
}

async function fail(rig, sql, fault, error = p.DatabaseError) {
  for (const form of rig.forms()) {
    const { sent } = await rig.trial(`failing ${sql}`, {
      ...fault,
      form,
      error,
      outcome: 'nothing',
      pendingAgain: true,
    });
    const failed = sent.find((event) => event.error)?.sql;
    assert.equal(failed?.slice(0, sql.length), sql);
  }
}

const everyStatement = (settings) =>
  Rig.use(settings, async (rig) => {
    const { site } = rig;
    if (site.postgres) {
      await failEachWrite(rig, "RAISE 'fault'");
      const rename = (from, to) => () => site.run(`ALTER SEQUENCE ${from} RENAME TO ${to}`);
      const gone = { start: rename('perdure_sequence', 'gone'), stop: rename('gone', 'perdure_sequence') };
      await fail(rig, 'SELECT', gone);
    } else {
      // FAIL keeps the rows that the statement has written, and ROLLBACK ends the transaction behind Perdure's back.
      for (const kind of ['FAIL', 'ROLLBACK']) await failEachWrite(rig, `SELECT RAISE(${kind}, 'fault')`);
    }
    await site.run('CREATE TABLE orphan (journal_id int REFERENCES journal DEFERRABLE INITIALLY DEFERRED)');
    const orphan = trigger(site, 'INSERT', 'receipt', 'INSERT INTO orphan VALUES (0)');
    await fail(rig, 'COMMIT', orphan, p.ConstraintViolationError);
  });

const fullFile = (settings) =>
  Rig.use(
    settings,
    async (rig) => {
      await rig.site.run('CREATE TABLE ballast (bytes BLOB)');
      await failEachWrite(rig, OVERFILL);
      // SQLite may end the whole transaction, and the writes after that must not be stored one by one.
      const overfill = (em) =>
        assert.rejects(
          em.transaction(() => em.createNativeQuery(OVERFILL).executeUpdate(), { propagation: 'NESTED' }),
          /full/,
        );
      for (const when of ['before', 'after'])
        await rig.trial(`a nested transaction that fills the file ${when} the changes`, { [when]: overfill });
    },
    (site) => site.properties({ pragmas: { max_page_count: MAX_PAGES } }),
  );

/** Another program writes, which stops BEGIN; or, without WAL, it reads, which stops COMMIT. */
async function lockedFile(settings) {
  const locks = [
    ['WAL', 'BEGIN IMMEDIATE', 'BEGIN'],
    ['DELETE', 'BEGIN; SELECT * FROM journal', 'COMMIT'],
  ];
  let trials = 0;
  for (const [journal_mode, lock, stopped] of locks) {
    trials += await Rig.use(
      settings,
      (rig) => {
        const fault = { start: () => rig.site.run(lock), stop: () => rig.site.run('ROLLBACK') };
        return fail(rig, stopped, fault, p.LockTimeoutError);
      },
      (site) => site.properties({ pragmas: { journal_mode, busy_timeout: 10 } }),
    );
  }
  return trials;
}

/** The one fault here that is simulated: better-sqlite3 reports that the disk failed, after it has committed. */
const failingDisk = (settings) =>
  Rig.use(settings, async (rig) => {
    const probe = new (require('better-sqlite3'))(':memory:');
    const statement = Object.getPrototypeOf(probe.prepare('SELECT 1'));
    probe.close();
    const { run } = statement;
    function failing(...params) {
      const result = run.apply(this, params);
      if (this.source !== 'COMMIT') return result;
      throw Object.assign(new Error('disk I/O error'), { code: 'SQLITE_IOERR_FSYNC' });
    }
    const fault = { start: () => void (statement.run = failing), stop: () => void (statement.run = run) };
    for (const form of rig.forms()) await rig.trial('a failed sync', { ...fault, form, outcome: 'unknown' });
  });

const exhaustedPool = (settings) =>
  Rig.use(
    settings,
    async (rig) => {
      // SQLite's writer comes on top of Max.
      const hogs = Array.from({ length: rig.emf.getStatistics().pool.max }, () => rig.emf.createEntityManager());
      const select = (em) => em.createNativeQuery('SELECT 1').getResultList();
      const held = {
        async start() {
          for (const hog of hogs) await hog.getTransaction().begin({ isolation: 'SERIALIZABLE', readOnly: true });
          await Promise.all(hogs.map(select));
        },
        stop: () => Promise.all(hogs.map((hog) => hog.getTransaction().rollback())),
        outcome: 'nothing',
      };
      const options = { timeout: 30 };
      await rig.trial('a full pool, and a time limit', { ...held, options, error: p.TransactionTimeoutError });
      // An AcquireTimeout that a quick test could wait for would also end a slow connect.
      if (!settings.thorough) return;
      for (const form of rig.forms())
        await rig.trial('a full pool', { ...held, form, error: p.ConnectionError, pendingAgain: true });
      await rig.trial('a full pool, and a second transaction inside the first', {
        after: (em) => em.flush().then(() => rig.emf.transaction(select, { propagation: 'REQUIRES_NEW' })),
        outcome: rig.site.postgres ? 'nothing' : 'stored',
        error: p.ConnectionError,
      });
    },
    (site) => ({ ...site.properties(), ConnectionPool: { Max: 1, AcquireTimeout: settings.thorough ? 1000 : 30_000 } }),
  );

module.exports = { everyStatement, exhaustedPool, failingDisk, fullFile, lockedFile };

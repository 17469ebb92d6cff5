// PostgreSQL goes away. `settings.startProxy(url)` gives the proxy of packages/sql/test.
const assert = require('node:assert/strict');
const p = require('perdure');
const { startPostgres } = require('../../.ci/jest/throwaway-postgres');
const { assertSeen, Journal, load, openJournal } = require('./journal');
const { Rig } = require('./rig');
const { until } = require('./site');

async function behindProxy(settings, work, properties) {
  const proxy = await settings.startProxy(process.env.PERDURE_TEST_POSTGRES_URL);
  const propertiesOf = (site) => ({ ...site.properties({ server: proxy.url }), ...properties });
  return Rig.use(settings, (rig) => work(rig, proxy), propertiesOf).finally(() => proxy.close());
}

/** Matches the `count`th statement with this text, until it is switched off. */
function nth(sql, count) {
  const pattern = { on: true, test: (text) => pattern.on && text === sql && --count === 0 };
  return pattern;
}

const cutAtEveryStatement = (settings) =>
  behindProxy(settings, async (rig, proxy) => {
    const cutAt = async (cut, sql, count, form, outcome) => {
      const pattern = nth(sql, count);
      const { stored, sent } = await rig.trial(`${cut} ${sql}, number ${count}`, {
        form,
        outcome,
        error: outcome === 'unknown' ? p.CommitOutcomeUnknownError : p.ConnectionError,
        pendingAgain: true,
        start: () => void proxy[cut](pattern),
        stop: () => void (pattern.on = false),
      });
      return { stored, wasCut: sent.some(({ error }) => error) };
    };
    const statements = await rig.statements();
    for (const [index, sql] of statements.entries()) {
      const count = statements.slice(0, index + 1).filter((each) => each === sql).length;
      const isLast = index === statements.length - 1;
      for (const cut of isLast ? ['cutBefore', 'cutAfter'] : rig.forms(['cutBefore', 'cutAfter'])) {
        for (const form of isLast ? ['callback', 'by hand', 'flush'] : rig.forms()) {
          // Only the last COMMIT leaves anything in doubt. The one before it reserves a block of ids.
          const { stored, wasCut } = await cutAt(cut, sql, count, form, isLast ? 'unknown' : undefined);
          if (isLast) assert.equal(stored, cut === 'cutAfter');
          if (!sql.startsWith('SELECT')) assert.ok(wasCut, `Nothing was cut at ${sql}.`);
        }
      }
    }
    await rig.trial('a cut between the flush and COMMIT', {
      after: (em) => em.flush().then(() => proxy.cutAll()),
      error: (error) => error instanceof p.ConnectionError || error instanceof p.CommitOutcomeUnknownError,
    });
  });

/** Runs `interrupt` while the server is working on a COMMIT, which then waits until the trial's `stop`. */
async function duringCommit(rig, form, interrupt, beforeItGoesOn) {
  const { site } = rig;
  const key = `hashtext('${site.name}')`;
  await site.run(`
    CREATE OR REPLACE FUNCTION stall() RETURNS trigger LANGUAGE plpgsql
      AS $$BEGIN PERFORM pg_advisory_xact_lock(${key}); RETURN NULL; END$$;
    DROP TRIGGER IF EXISTS stall ON receipt;
    CREATE CONSTRAINT TRIGGER stall AFTER INSERT ON receipt INITIALLY DEFERRED FOR EACH ROW EXECUTE FUNCTION stall()`);
  let interrupted;
  return rig.trial('a loss during COMMIT', {
    form,
    outcome: 'unknown',
    async start() {
      await site.run(`SELECT pg_advisory_lock(${key})`);
      interrupted = until(() => site.backends("wait_event = 'advisory'"), 'COMMIT is waiting').then(interrupt);
    },
    async stop() {
      await interrupted;
      await beforeItGoesOn?.();
      await site.run('SELECT pg_advisory_unlock_all()');
    },
  });
}

const cutDuringCommit = (settings) =>
  behindProxy(settings, async (rig, proxy) => {
    for (const form of rig.forms()) {
      // What is read after the caller has had its error, and before the commit is stored, must not stay in the cache.
      const read = () => assertSeen(rig.emf, rig.step);
      assert.ok((await duringCommit(rig, form, () => proxy.cutAll(), read)).stored);
    }
  });

/** A transaction inside another, and a statement outside any, have outcomes of their own. */
const cutOtherWrites = (settings) =>
  behindProxy(
    settings,
    async (rig, proxy) => {
      const { site, emf } = rig;
      await site.run('CREATE TABLE tally (mark int)');
      const mark = (em) => em.createNativeQuery('INSERT INTO tally VALUES (1)').executeUpdate();
      const marks = async () => (await site.rows('SELECT mark FROM tally')).length;
      const unknown = (write) => () => assert.rejects(write(), { name: 'CommitOutcomeUnknownError' });

      // SQL gets a transaction of its own, unless it cannot run in one.
      const vacuum = () => emf.createEntityManager().createNativeQuery('VACUUM tally').executeUpdate();
      for (const [pattern, write] of [
        [/^COMMIT/, () => mark(emf.createEntityManager())],
        [/^VACUUM/, vacuum],
      ]) {
        void proxy.cutAfter(pattern);
        await rig.trial(`a lone write, cut after ${pattern}`, { start: unknown(write), outcome: 'stored' });
      }
      assert.equal(await marks(), 1);

      const hooks = [];
      const outer = (em) => {
        em.afterRollback(() => hooks.push('outer'));
        return emf.transaction((inner) => (inner.afterRollback(() => hooks.push('inner')), mark(inner)), {
          propagation: 'REQUIRES_NEW',
          retries: 2,
        });
      };
      void proxy.cutAfter(/^COMMIT/);
      const start = unknown(() => emf.transaction(outer, { retries: 2 }));
      await rig.trial('a cut inner transaction', { start, outcome: 'stored' });
      assert.deepEqual([await marks(), ...hooks], [2, 'outer']);

      // With a provider, a second statement tells the other nodes of such a write. Its loss is made up for.
      if (!settings.cache) return;
      const other = await openJournal({ ...rig.properties, ...site.properties() });
      try {
        await load(other.createEntityManager());
        assert.ok(await other.getCache().contains(Journal, 1));
        void proxy.cutBefore(/pg_notify/);
        await vacuum();
        await until(async () => !(await other.getCache().contains(Journal, 1)), 'the other node has heard');
      } finally {
        await other.close();
      }
    },
    settings.cache && { RemoteCommitProvider: 'postgres' },
  );

/** On a server of its own, with both caches off and then on. */
async function restartedServer(settings) {
  const server = await startPostgres();
  let trials = 0;
  try {
    for (const cache of [false, true]) {
      trials += await Rig.use(
        { ...settings, cache, server: server.url },
        async (rig) => {
          const halt = (mode) => server.halt(mode).then(() => rig.site.disconnect());
          const stop = () => server.start();
          for (const mode of settings.thorough ? ['fast', 'immediate'] : [cache ? 'immediate' : 'fast']) {
            await rig.trial(`a ${mode} stop after the flush`, {
              after: (em) => em.flush().then(() => halt(mode)),
              stop,
            });
            if (!settings.thorough) continue;
            await rig.trial(`a ${mode} restart`, { start: () => halt(mode).then(stop), outcome: 'stored' });
            const down = { start: () => halt(mode), stop, outcome: 'nothing', error: p.ConnectionError };
            for (const form of rig.forms()) await rig.trial(`a ${mode} stop`, { ...down, form, pendingAgain: true });
            await duringCommit(rig, 'callback', () => halt(mode), stop);
          }
        },
        (site) => site.properties({ durable: true }),
      );
    }
  } finally {
    server.stop();
  }
  return trials;
}

module.exports = { cutAtEveryStatement, cutDuringCommit, cutOtherWrites, restartedServer };

// The one checker of what must hold after any fault.
const assert = require('node:assert/strict');
const { setImmediate: nextTurn } = require('node:timers/promises');
const { CommitOutcomeUnknownError } = require('perdure');
const { advance, assertSeen, begin, openJournal, storedStep } = require('./journal');
const { CACHES, Site, until } = require('./site');

/** The ways to write. Each runs `work` and ends it; `held.em` is a manager that outlives the transaction. */
const FORMS = {
  callback: (emf, work, _held, options) => emf.transaction(work, { retries: 2, ...options }),
  async 'by hand'(emf, work, held, options) {
    const transaction = (held.em = emf.createEntityManager()).getTransaction();
    await transaction.begin(options);
    try {
      await work(held.em);
    } catch (error) {
      await transaction.rollback();
      throw error;
    }
    await transaction.commit();
  },
  async flush(emf, work, held) {
    await work((held.em = emf.createEntityManager()), false);
    held.flushing = true;
    await held.em.flush();
  },
};

const HOOKS = { stored: ['commit'], nothing: ['rollback'], unknown: [] };

/** A factory on a journal, which goes through one trial after another. */
class Rig {
  trials = 0;
  #unhandled = [];
  #turn = 0;

  constructor(site, settings, properties) {
    this.site = site;
    this.settings = settings;
    this.properties = { Log: 'none', ...(settings.cache && CACHES), ...properties };
  }

  /**
   * Runs `work` with a rig, and gives the number of its trials. `settings` are `target`, `cache`, `thorough` and
   * optionally `server`. `propertiesOf` gives those of the factory for a site.
   */
  static use(settings, work, propertiesOf = (site) => site.properties()) {
    const use = async (site) => {
      const rig = new Rig(site, settings, propertiesOf(site));
      // Under Jest, which keeps this event to itself, an unhandled rejection fails the test anyway.
      const note = (reason) => rig.#unhandled.push(reason);
      process.on('unhandledRejection', note);
      try {
        rig.emf = await openJournal({ ...rig.properties, SynchronizeMappings: 'buildSchema' });
        await rig.emf.transaction(begin);
        await rig.#nextRequest(1);
        await work(rig);
        return rig.trials;
      } finally {
        await rig.emf?.close();
        process.off('unhandledRejection', note);
      }
    };
    return Site.use(settings.target, use, settings.server);
  }

  /** The forms in which to try a fault: all of them, or in a quick run each in turn. */
  forms(names = Object.keys(FORMS)) {
    return this.settings.thorough ? names : [names[this.#turn++ % names.length]];
  }

  /** The SQL of one step that nothing disturbs. */
  async statements() {
    return (await this.trial('nothing', { outcome: 'stored' })).sent.map(({ sql }) => sql);
  }

  /**
   * Goes to the next step under a fault, which has any of:
   * - `start()` and `stop()`, which bring it about and end it;
   * - `before(em)` and `after(em)`, which run in the transaction around the changes;
   * - `onStatement(event, index)`, the `form` of writing and the transaction's `options`;
   * - `outcome`, which is `stored`, `nothing` or `unknown`, and `error`, a class or a test of the error;
   * - `pendingAgain`, if a later flush is to store what a failed flush left pending.
   */
  async trial(name, fault) {
    this.trials++;
    try {
      return await this.#try(fault);
    } catch (cause) {
      const { target, cache } = this.settings;
      const place = `${name} (${target}, ${fault.form ?? 'callback'}, cache ${cache ? 'on' : 'off'})`;
      throw new Error(`${place}: ${cause.message}`, { cause });
    }
  }

  async #try(fault) {
    const before = this.step;
    const { outcome, error, held, hooks, sent } = await this.#attempt(fault);
    const said = `It ended with ${error ?? 'success'}`;
    if (fault.outcome) assert.equal(outcome, fault.outcome, `${said}, where the outcome should be "${fault.outcome}".`);
    if (fault.error && error) {
      const fits = fault.error.prototype instanceof Error ? error instanceof fault.error : fault.error(error);
      assert.ok(fits, `${said}, which is the wrong error.`);
    }
    if (hooks) assert.deepEqual(hooks, HOOKS[outcome], `${said}, and these hooks ran: [${hooks}].`);

    await this.#untilReleased();
    let step = await storedStep(this.site);
    const allowed = { stored: [1], nothing: [0], unknown: [0, 1] }[outcome];
    assert.ok(allowed.includes(step - before), `${said}, and ${step - before} steps were stored.`);
    const stored = step > before;

    const writesLater = held.flushing && outcome === 'nothing';
    if (held.em && this.emf.isOpen() && (writesLater ? fault.pendingAgain : fault.form !== 'flush' || held.flushing)) {
      await held.em.flush();
      if (writesLater) step++;
      assert.equal(await storedStep(this.site), step, `${said}, and a later flush stored the wrong thing.`);
    }
    await held.em?.close();

    if (!this.emf.isOpen()) this.emf = await openJournal(this.properties);
    await this.#nextRequest(step);
    await nextTurn();
    assert.deepEqual(this.#unhandled.splice(0).map(String), [], 'A rejection was not handled.');
    return { outcome, error, sent, stored };
  }

  async #attempt({ form = 'callback', options, start, stop, before, after, onStatement }) {
    const { emf } = this;
    const result = { outcome: 'stored', held: {}, sent: [] };
    let tries = 0;
    const work = async (em, hasTransaction = true) => {
      tries++;
      if (hasTransaction) {
        const hooks = [];
        em.afterCommit(() => hooks.push('commit'));
        em.afterRollback(() => hooks.push('rollback'));
        result.hooks = hooks;
      }
      await before?.(em);
      await advance(em);
      await after?.(em);
    };
    const listener = (event) => {
      result.sent.push(event);
      return onStatement?.(event, result.sent.length - 1);
    };
    await start?.();
    emf.on('statement', listener);
    try {
      await FORMS[form](emf, work, result.held, options);
    } catch (error) {
      Object.assign(result, { error, outcome: error instanceof CommitOutcomeUnknownError ? 'unknown' : 'nothing' });
    }
    emf.off('statement', listener);
    await stop?.();
    if (result.outcome === 'unknown') assert.equal(tries, 1, 'A transaction whose outcome is unknown was tried again.');
    return result;
  }

  async #untilReleased() {
    await until(() => {
      const { inUse, waiting } = this.emf.getStatistics().pool;
      return inUse + waiting === 0;
    }, 'every connection is back in the pool');
    await this.site.untilIdle();
  }

  /** It ends with a read, so that the next trial starts with a full cache. */
  async #nextRequest(step) {
    await assertSeen(this.emf, step);
    this.step = await this.emf.transaction(advance);
    assert.equal(await storedStep(this.site), step + 1, 'The next request was not stored.');
    await assertSeen(this.emf, this.step);
  }
}

module.exports = { Rig };

const p = require('perdure');
const { parseJPQL, parsePluginList, parsePluginString } = require('perdure/spi');
const { JDOQL, JPQL, NATIVE, PLUGIN, sentence } = require('./grammars');
const { Book } = require('./shop');

const VALUES = { text: 't1', number: 2, list: ['t1', 't2'] };
const REFUSALS = [p.QuerySyntaxError, p.IllegalArgumentError, p.InvalidValueError];
const isRefusal = (error) =>
  REFUSALS.some((type) => error instanceof type) ||
  (error instanceof p.IllegalStateError && /has no value/.test(error.message));

/** The database may refuse a value, as in an overflow, but never the SQL that we wrote. */
const isAboutValues = (error) =>
  error instanceof p.ConstraintViolationError ||
  (error instanceof p.DatabaseError && (/^2[12]/.test(error.sqlState) || /^integer overflow/.test(error.message)));

const valuesIn = (text) => Object.entries(VALUES).filter(([name]) => new RegExp(`:${name}(?![\\w$])`).test(text));
const bound = (query, text) => valuesIn(text).reduce((each, [name, value]) => each.setParameter(name, value), query);

/** Each gives a result or throws, and says which errors are its own. */
const TARGETS = {
  jpql: {
    grammar: JPQL,
    async run(em, text) {
      const { kind } = parseJPQL(text);
      const query = bound(em.createQuery(text), text);
      if (kind !== 'update' && kind !== 'delete') return query.getResultList();
      await em.getTransaction().begin();
      return query.executeUpdate().finally(() => em.getTransaction().isActive() && em.getTransaction().rollback());
    },
    allows: (error) => isRefusal(error) || isAboutValues(error),
  },
  jdoql: {
    grammar: JDOQL,
    run: (em, text) =>
      em
        .select(Book)
        .filter(text, Object.fromEntries(valuesIn(text)))
        .getResultList(),
    allows: (error) => TARGETS.jpql.allows(error),
  },
  native: {
    grammar: NATIVE,
    run: (em, text) => bound(em.createNativeQuery(text), text).toSQL(),
    allows: isRefusal,
  },
  plugin: {
    grammar: PLUGIN,
    run: (_em, text) => (parsePluginList(text).length === 1 ? parsePluginString(text) : undefined),
    allows: (error) => error instanceof p.ConfigurationError,
  },
};

/** Feeds each parser one text a round while `goesOn(round)`. Counts the outcomes, and lists the errors that are not allowed. */
async function fuzz(emf, dice, goesOn) {
  const counts = Object.fromEntries(Object.keys(TARGETS).map((name) => [name, { accepted: 0, refused: 0 }]));
  const findings = new Map();
  for (let round = 0; goesOn(round); round++) {
    for (const [name, { grammar, run, allows }] of Object.entries(TARGETS)) {
      const text = sentence(grammar, dice);
      const em = emf.createEntityManager();
      try {
        await run(em, text);
        counts[name].accepted++;
      } catch (error) {
        counts[name].refused++;
        // The shortest text for each kind of error.
        const kind = `${name}: ${String(error).split(', in:')[0].slice(0, 120)}`;
        if (!allows(error) && !(findings.get(kind)?.length < text.length)) findings.set(kind, text);
      } finally {
        await em.close();
      }
    }
  }
  return { counts, findings: [...findings].map(([kind, text]) => `${kind}\n  ${JSON.stringify(text)}`) };
}

module.exports = { fuzz };

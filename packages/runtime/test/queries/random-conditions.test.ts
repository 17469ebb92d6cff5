import fc from 'fast-check';
import * as q from 'perdure';
import {
  Column,
  type Condition,
  ElementCollection,
  Entity,
  type Expr,
  Id,
  jpql,
  type JpqlTemplate,
  ManyToOne,
  type PathExpr,
} from 'perdure';
import { make, onEachDatabase } from '../support/databases';
import { listOf } from './answers';

@Entity()
class Sample {
  @Id() @Column({ type: 'int' }) id!: number;
  @Column({ type: 'int', nullable: true }) amount!: number | null;
  @Column({ type: 'string', nullable: true }) label!: string | null;
  @Column({ type: 'decimal', precision: 6, scale: 2, nullable: true }) price!: string | null;
  @ManyToOne(() => Sample, { optional: true }) parent: Sample | null = null;
  @ElementCollection({ type: 'int' }) marks!: number[];
}

/** One expression in its three forms. In JavaScript, `null` is SQL's null and unknown. */
interface Said<V> {
  jpql: JpqlTemplate;
  built(s: PathExpr<Sample>): Expr<V | null>;
  value(s: Sample): V | null;
}
type Truth = boolean | null;

const whole = fc.integer({ min: -2, max: 3 });
const word = fc.string({ unit: fc.constantFrom('a', 'A', 'é', 'É', '%', '_', '\\', '*', '['), maxLength: 2 });
const money = fc.constantFrom('-1.50', '0.00', '2.00', '9.99', '10.00', '100.10');

const both = <A, B, V>(a: A | null, b: B | null, apply: (a: A, b: B) => V): V | null =>
  a === null || b === null ? null : apply(a, b);
const allOf = (truths: Truth[]): Truth => (truths.includes(false) ? false : truths.includes(null) ? null : true);
const anyOf = (truths: Truth[]): Truth => (truths.includes(true) ? true : truths.includes(null) ? null : false);
const given = <V extends string | number>(value: V): Said<V> => ({
  jpql: jpql`${value}`,
  built: () => q.param(value) as Expr<never>,
  value: () => value,
});

// The JPQL joins the parent with LEFT JOIN, which is what a builder's path does.
const numberField = fc.constantFrom<Said<number>[]>(
  { jpql: jpql`s.amount`, built: (s) => s.amount, value: (s) => s.amount },
  { jpql: jpql`p.amount`, built: (s) => s.parent.amount, value: (s) => s.parent?.amount ?? null },
  { jpql: jpql`SIZE(s.marks)`, built: (s) => q.size(s.marks), value: (s) => s.marks.length },
  { jpql: jpql`LENGTH(s.label)`, built: (s) => q.length(s.label), value: (s) => s.label?.length ?? null },
);
const numberOperand = fc.oneof(numberField, whole.map(given<number>));
const number = fc.oneof(
  numberField,
  ...[
    (a: Said<number>, b: Said<number>): Said<number> => ({
      jpql: jpql`(${a.jpql} - ${b.jpql})`,
      built: (s) => q.subtract(a.built(s), b.built(s)),
      value: (s) => both(a.value(s), b.value(s), (x, y) => x - y),
    }),
    (a: Said<number>, b: Said<number>): Said<number> => ({
      jpql: jpql`COALESCE(${a.jpql}, ${b.jpql})`,
      built: (s) => q.coalesce(a.built(s), b.built(s)),
      value: (s) => a.value(s) ?? b.value(s),
    }),
    (a: Said<number>, b: Said<number>): Said<number> => ({
      jpql: jpql`${a.jpql} / NULLIF(${b.jpql}, 0)`,
      built: (s) => q.divide(a.built(s), q.nullIf(b.built(s), 0)),
      value: (s) => both(a.value(s), b.value(s) || null, (x, y) => Math.trunc(x / y)),
    }),
  ].map((combine) => fc.tuple(numberField, numberOperand).map(([a, b]) => combine(a, b))),
);
const text = fc.constantFrom<Said<string>[]>(
  { jpql: jpql`s.label`, built: (s) => s.label, value: (s) => s.label },
  { jpql: jpql`UPPER(s.label)`, built: (s) => q.upper(s.label), value: (s) => s.label?.toUpperCase() ?? null },
  {
    jpql: jpql`s.label || p.label`,
    built: (s) => q.concat(s.label, s.parent.label),
    value: (s) => both(s.label, s.parent?.label ?? null, (a, b) => a + b),
  },
);
const price: Said<string> = { jpql: jpql`s.price`, built: (s) => s.price, value: (s) => s.price };

const COMPARATORS: [JpqlTemplate, (a: any, b: any) => Condition, (a: any, b: any) => boolean][] = [
  [jpql`=`, q.eq, (a, b) => a === b],
  [jpql`<>`, q.ne, (a, b) => a !== b],
  [jpql`<`, q.lt, (a, b) => a < b],
  [jpql`>=`, q.gte, (a, b) => a >= b],
];

function comparison<V>(
  left: fc.Arbitrary<Said<V>>,
  right: fc.Arbitrary<Said<V>>,
  comparators = COMPARATORS,
  read = (value: V): unknown => value,
) {
  return fc
    .tuple(left, fc.constantFrom(...comparators), right)
    .map(([a, [symbol, build, holds], b]): Said<boolean> => ({
      jpql: jpql`${a.jpql} ${symbol} ${b.jpql}`,
      built: (s) => build(a.built(s), b.built(s)),
      value: (s) => both(a.value(s), b.value(s), (x, y) => holds(read(x), read(y))),
    }));
}

const likeExpression = (pattern: string) =>
  new RegExp(
    `^${pattern.replace(/[%_\\*[]/g, (character) => ({ '%': '.*', _: '.' })[character] ?? `\\${character}`)}$`,
  );

const simple = fc.oneof(
  comparison(number, numberOperand),
  comparison(text, word.map(given<string>), COMPARATORS.slice(0, 2)),
  comparison(fc.constant(price), money.map(given<string>), COMPARATORS, Number),
  fc.oneof(number, text).map((a): Said<boolean> => ({
    jpql: jpql`${a.jpql} IS NULL`,
    built: (s) => q.isNull(a.built(s)),
    value: (s) => a.value(s) === null,
  })),
  fc.tuple(number, numberOperand, numberOperand).map(([a, low, high]): Said<boolean> => ({
    jpql: jpql`${a.jpql} BETWEEN ${low.jpql} AND ${high.jpql}`,
    built: (s) => q.between(a.built(s), low.built(s), high.built(s)),
    value: (s) =>
      allOf([both(a.value(s), low.value(s), (x, y) => x >= y), both(a.value(s), high.value(s), (x, y) => x <= y)]),
  })),
  fc.tuple(number, fc.array(fc.option(whole), { maxLength: 3 })).map(([a, list]): Said<boolean> => ({
    jpql: jpql`${a.jpql} IN ${list}`,
    built: (s) => q.isIn(a.built(s), list),
    value: (s) => anyOf(list.map((item) => both(a.value(s), item, (x, y) => x === y))),
  })),
  fc.tuple(text, word).map(([a, pattern]): Said<boolean> => ({
    jpql: jpql`${a.jpql} LIKE ${pattern}`,
    built: (s) => q.like(a.built(s), pattern),
    value: (s) => both(a.value(s), likeExpression(pattern), (x, y) => y.test(x)),
  })),
  fc.tuple(text, word).map(([a, part]): Said<boolean> => ({
    jpql: jpql`LOCATE(${part}, ${a.jpql}) > 0`,
    built: (s) => q.contains(a.built(s), part),
    value: (s) => a.value(s)?.includes(part) ?? null,
  })),
  numberField.map((a): Said<boolean> => ({
    jpql: jpql`${a.jpql} MEMBER OF s.marks`,
    built: (s) => q.memberOf(a.built(s), s.marks),
    value: (s) => anyOf(s.marks.map((mark) => both(a.value(s), mark, (x, y) => x === y))),
  })),
  fc
    .tuple(numberField, fc.constantFrom(...COMPARATORS), fc.boolean())
    .map(([a, [symbol, build, holds], every]): Said<boolean> => ({
      jpql: jpql`${a.jpql} ${symbol} ${every ? jpql`ALL` : jpql`ANY`} (SELECT c.amount FROM Sample c WHERE c.parent = s)`,
      built: (s) =>
        build(
          a.built(s),
          (every ? q.all : q.any)(
            q
              .subquery(Sample)
              .where((c) => q.eq(c.parent, s))
              .project((c) => c.amount),
          ),
        ),
      value: (s) =>
        (every ? allOf : anyOf)(
          SAMPLES.filter(({ parent }) => parent === s).map((c) => both(a.value(s), c.amount, holds)),
        ),
    })),
);

const { condition } = fc.letrec<{ condition: Said<boolean> }>((tie) => ({
  condition: fc.oneof(
    { maxDepth: 3 },
    simple,
    tie('condition').map((a): Said<boolean> => ({
      jpql: jpql`NOT (${a.jpql})`,
      built: (s) => q.not(a.built(s)),
      value: (s) => both(a.value(s), true, (x) => !x),
    })),
    fc.tuple(tie('condition'), tie('condition'), fc.boolean()).map(([a, b, and]): Said<boolean> => ({
      jpql: and ? jpql`${a.jpql} AND ${b.jpql}` : jpql`(${a.jpql} OR ${b.jpql})`,
      built: (s) => (and ? q.and : q.or)(a.built(s), b.built(s)),
      value: (s) => (and ? allOf : anyOf)([a.value(s), b.value(s)]),
    })),
  ),
}));

const row = fc.record({
  amount: fc.option(whole, { freq: 3 }),
  label: fc.option(word),
  price: fc.option(money),
  marks: fc.uniqueArray(whole, { maxLength: 3 }),
});
const SAMPLES = fc.sample(row, { seed: 1, numRuns: 40 }).map((fields, id) => make(Sample, { ...fields, id }));
for (const sample of SAMPLES) if (sample.id % 4 > 0) sample.parent = SAMPLES[sample.id >> 1];

onEachDatabase((db) => {
  it('selects the same rows through JPQL, the builder and JavaScript', async () => {
    const emf = await db.open([Sample]);
    await emf.transaction((em) => {
      for (const sample of SAMPLES)
        em.persist(make(Sample, { ...sample, parent: sample.parent && em.getReference(Sample, sample.parent.id) }));
    });
    const em = emf.createEntityManager();
    await fc.assert(
      fc.asyncProperty(condition, async (said) => {
        const expected = SAMPLES.filter((sample) => said.value(sample) === true).map(({ id }) => id);
        const written = em.createQuery(
          jpql`SELECT s.id FROM Sample s LEFT JOIN s.parent p WHERE ${said.jpql} ORDER BY s.id`,
        );
        const built = em
          .select(Sample)
          .where(said.built)
          .orderBy('id')
          .project((s) => s.id);
        expect({ ...written.toSQL(), ids: await listOf(written) }).toEqual({ ...written.toSQL(), ids: expected });
        expect({ ...built.toSQL(), ids: await listOf(built) }).toEqual({ ...built.toSQL(), ids: expected });
      }),
      { seed: 32, numRuns: 400 },
    );
  });
});

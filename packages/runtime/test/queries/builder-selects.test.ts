import * as q from 'perdure';
import { and, type Condition, eq, gt, lt, or, type PathExpr, subquery } from 'perdure';
import { onEachDatabase } from '../support/databases';
import { expectAnswers } from './answers';
import { Article, Frequency, Magazine, openNewsstand, Publisher, Topic } from './newsstand';

onEachDatabase((db) => {
  it('tests values', async () => {
    const { em } = await openNewsstand(db);
    const where = (condition: (m: PathExpr<Magazine>) => Condition) => em.select(Magazine).where(condition);
    const many = Array.from({ length: 1200 }, (_, index) => index + 4);
    await expectAnswers({
      'a decimal and a path': [where((m) => and(lt(m.price, '10'), eq(m.publisher.name, 'Adventure'))), [2]],
      'a path through a null relation': [where((m) => or(eq(m.publisher.name, 'Nast'), eq(m.id, 4))), [1, 4, 5]],
      'a second condition with OR': [where((m) => m.glossy).where((m) => or(eq(m.id, 1), eq(m.id, 2))), [1]],
      'equalities, then a lambda': [
        em
          .select(Magazine)
          .where({ issue: 7, publisher: null })
          .where((m) => q.not(m.glossy)),
        [4],
      ],
      'an embeddable': [em.select(Publisher).where({ address: { city: 'Paris', zip: null } }), [2]],
      'an entity': [where((m) => eq(m.publisher, em.getReference(Publisher, 1))), [2, 3]],
      'an enum': [where((m) => q.ne(m.frequency, Frequency.Weekly)), [1, 2]],
      'eq null': [where((m) => eq(m.issue, null)), [3, 5]],
      'ne null': [where((m) => q.ne(m.issue, null)), [1, 2, 4]],
      'two fields': [where((m) => q.lte(m.id, m.publisher.id)), [1]],
      between: [where((m) => q.between(m.printed, new Date('2024-01-01'), q.currentTimestamp())), [1]],
      'a list': [where((m) => q.isIn(m.price, new Set(['4.25', '100']))), [2, 4, 5]],
      'a list with a field': [where((m) => q.isIn(m.id, [4, q.add(m.publisher.id, 1)])), [2, 4]],
      'an empty list': [where((m) => q.isIn(m.issue, [])), []],
      'not in an empty list': [where((m) => q.notIn(m.issue, [])), [1, 2, 3, 4, 5]],
      'an empty and': [where(() => and()), [1, 2, 3, 4, 5]],
      'an empty or': [where(() => or()), []],
      '1,200 ors, added one at a time': [
        where((m) => many.reduce((sofar, id) => or(sofar, eq(m.id, id)), or())),
        [4, 5],
      ],
      like: [where((m) => q.like(m.name, '%!_1', '!')), [4]],
      'contains %': [where((m) => q.contains(m.name, '0%')), [3]],
      'contains _': [where((m) => q.contains(m.name, '_')), [4]],
      'contains a backslash': [where((m) => q.contains(m.name, '\\')), []],
      'starts with %': [where((m) => q.startsWith(m.name, '%')), []],
      'starts with, by case': [where((m) => q.startsWith(m.name, 'v')), []],
      'ends with': [where((m) => q.endsWith(q.upper(m.name), 'VÉLO')), [3]],
      json: [where((m) => q.gte(m.extra.size.width, 21)), [1]],
    });
  });

  it('tests collections and runs subqueries', async () => {
    const { em } = await openNewsstand(db);
    const where = (condition: (m: PathExpr<Magazine>) => Condition) => em.select(Magazine).where(condition);
    const siblingPrices = (m: PathExpr<Magazine>) =>
      subquery(Magazine)
        .where((o) => eq(o.publisher, m.publisher))
        .project((o) => o.price);
    await expectAnswers({
      empty: [where((m) => q.isEmpty(m.articles)), [4, 5]],
      size: [where((m) => and(q.isNotEmpty(m.sales), eq(q.size(m.topics), 2))), [2]],
      'a member value': [where((m) => q.memberOf('Ann', m.editors)), [1]],
      'a member entity': [where((m) => q.memberOf(em.getReference(Topic, 'style'), m.topics)), [1, 2]],
      some: [where((m) => q.some(m.articles, (a) => gt(a.words, 250))), [1, 2]],
      'some, through a relation': [where((m) => q.some(m.publisher.magazines, (o) => gt(o.price, m.price))), [1, 2]],
      'some key': [where((m) => q.some(m.sales, (s) => and(eq(q.mapKeyOf(s), 'uk'), lt(s, 10)))), [2]],
      every: [where((m) => q.every(m.articles, (a) => gt(a.words, 150))), [2, 3, 4, 5]],
      'every, with unknowns': [em.select(Publisher).where((p) => q.every(p.magazines, (m) => gt(m.issue, 0))), [3]],
      exists: [
        where((m) =>
          q.exists(
            em
              .select(Article)
              .where({ words: 200 })
              .where((a) => eq(a.magazine, m)),
          ),
        ),
        [3],
      ],
      'in a subquery': [
        where((m) =>
          q.isIn(
            m,
            subquery(Article)
              .where((a) => lt(a.words, 250))
              .project((a) => a.magazine),
          ),
        ),
        [1, 3],
      ],
      all: [where((m) => q.gte(m.price, q.all(siblingPrices(m)))), [3, 4, 5]],
      any: [where((m) => gt(m.price, q.any(siblingPrices(m)))), [3, 5]],
      'one value': [
        where((m) =>
          gt(
            subquery(m.articles).project((a) => q.sum(a.words)),
            300,
          ),
        ),
        [1, 2],
      ],
      'a grouped subquery with a join': [
        where((m) =>
          q.isIn(
            m.publisher,
            subquery(Publisher)
              .join((p) => p.magazines)
              .join((_, o) => o.articles)
              .groupBy((p) => p)
              .having(() => gt(q.count(), 2)),
          ),
        ),
        [2, 3],
      ],
    });
  });

  it('projects values, tuples and objects', async () => {
    const { em } = await openNewsstand(db);
    const vogue = em.select(Magazine).where({ id: 1 });
    await expectAnswers({
      'one value': [vogue.project((m) => m.price), ['9.50']],
      'a tuple of one': [vogue.project((m) => [m.name]), [['Vogue']]],
      'a nested object': [
        vogue.project((m) => ({ name: m.name, by: { at: [m.publisher.address.city] } })),
        [{ name: 'Vogue', by: { at: ['Paris'] } }],
      ],
      'a null relation': [
        em
          .select(Magazine)
          .where({ id: 4 })
          .project((m) => [m, m.publisher, m.publisher.name]),
        [[4, null, null]],
      ],
      strings: [
        vogue.project(({ name }) => [
          q.concat(name, '!'),
          q.substring(name, 2, 3),
          q.left(name, 1),
          q.right(name, 1),
          q.locate('u', name),
          q.length(name),
          q.replace(q.lower(name), 'o', 'a'),
          q.trim(name, { side: 'trailing', character: 'e' }),
        ]),
        [['Vogue!', 'ogu', 'V', 'e', 4, 5, 'vague', 'Vogu']],
      ],
      arithmetic: [
        vogue.project(({ issue, price }) => [
          q.add(price, 0.25),
          q.subtract(1, issue),
          q.multiply(issue, 0.5),
          q.divide(issue, 7),
          q.mod(issue, 7),
          q.abs(q.negate(price)),
        ]),
        [['9.75', -1199, 600, 171, 3, '9.50']],
      ],
      mathematics: [
        vogue.project(({ id, publisher: { revenue } }) => [
          q.ceiling(revenue),
          q.floor(revenue),
          q.round(revenue),
          q.sign(revenue),
          q.sqrt(id),
          q.ln(id),
          q.exp(0),
          q.power(2, id),
        ]),
        [[501, 500, 501, 1, 1, 0, 1, 2]],
      ],
      dates: [
        vogue.project((m) => [
          q.extract('year', m.founded),
          q.extract('time', m.printed),
          lt(m.founded, q.currentDate()),
        ]),
        [[1892, '10:20:30', true]],
      ],
      choices: [
        vogue.project((m) => [
          q.when(lt(m.price, '5'), 'cheap').when(m.glossy, 'shiny').otherwise(null),
          q.coalesce(m.publisher.address.zip, 'none'),
          q.nullIf(m.id, 1),
        ]),
        [['shiny', 'none', null]],
      ],
      others: [
        vogue.project((m) => [
          q.cast(m.issue, 'string'),
          q.param(5),
          q.sqlFunction('lower', m.name),
          q.idOf(m),
          q.versionOf(m),
        ]),
        [['1200', 5, 'vogue', 1, 1]],
      ],
      'a subquery': [vogue.project((m) => subquery(m.sales).project((s) => q.max(s))), [70]],
    });
  });

  it('joins, groups and orders', async () => {
    const { em } = await openNewsstand(db);
    const [magazines, publishers, articles] = [em.select(Magazine), em.select(Publisher), em.select(Article)];
    const band = (a: PathExpr<Article>) => q.divide(a.words, 400);
    await expectAnswers({
      'an inner join': [magazines.join((m) => m.articles), [1, 1, 2, 2, 3]],
      'distinct, in order': [
        magazines
          .join((m) => m.articles)
          .distinct()
          .orderBy('price'),
        [2, 1, 3],
      ],
      'a left join': [
        publishers
          .leftJoin(
            (p) => p.magazines,
            (_, m) => m.glossy,
          )
          .project((p, m) => [p, m]),
        [
          [1, 3],
          [2, 1],
          [3, null],
        ],
      ],
      'an entity join': [
        publishers
          .leftJoin(Article, (p, a) => gt(a.words, p.revenue))
          .groupBy((p) => p)
          .project((p, a) => [p, q.count(a)]),
        [
          [1, 0],
          [2, 1],
          [3, 5],
        ],
      ],
      positions: [
        magazines
          .join((m) => m.editors)
          .where((_, e) => eq(e, 'Bo'))
          .project((m, e) => [m, q.indexOf(e)]),
        [
          [1, 1],
          [2, 0],
        ],
      ],
      aggregates: [
        magazines.project((m) => [
          q.count(),
          q.count(m.price, { distinct: true }),
          q.sum(m.price),
          q.min(m.founded),
          q.avg(m.id),
        ]),
        [[5, 4, '128.00', '1892-12-17', 3]],
      ],
      'groups by an expression with a value, in order': [
        articles
          .project((a) => [band(a), q.count()])
          .groupBy(band)
          .having((a) => lt(band(a), 2))
          .orderBy((a) => q.desc(band(a))),
        [
          [1, 1],
          [0, 3],
        ],
      ],
      'distinct expressions, in order': [
        articles
          .project(band)
          .distinct()
          .orderBy((a) => q.desc(band(a))),
        [2, 1, 0],
      ],
      'nulls last in order': [magazines.orderBy((m) => [q.desc(m.issue, { nulls: 'last' }), m.id]), [1, 2, 4, 3, 5]],
      'nulls first in order': [
        magazines.orderBy((m) => q.asc(m.publisher.name, { nulls: 'first' })).orderBy({ id: 'desc' }),
        [4, 3, 2, 5, 1],
      ],
    });
  });

  it('combines queries as sets', async () => {
    const { em } = await openNewsstand(db);
    const magazines = em.select(Magazine);
    const [glossy, weekly] = [magazines.where({ glossy: true }), magazines.where({ frequency: Frequency.Weekly })];
    const owners = em.select(Article).project((a) => a.magazine.id);
    const names = glossy
      .project((m) => ({ id: m.id, name: m.name }))
      .unionAll(em.select(Publisher).project((p) => ({ name: p.name, id: p.id })));
    await expectAnswers({
      'entities in order': [glossy.union(weekly).orderBy((m) => q.desc(m.price)), [5, 3, 1, 4]],
      intersect: [glossy.intersect(weekly), [3]],
      'left to right': [glossy.union(weekly).except(glossy), [4, 5]],
      nested: [glossy.union(weekly.except(glossy)), [1, 3, 4, 5]],
      'except all': [owners.exceptAll(magazines.project((m) => m.id)), [1, 2]],
      'intersect all': [owners.intersectAll(owners).orderBy((id) => id), [1, 1, 2, 2, 3]],
      'objects matched by name, in order': [
        names.orderBy((row) => [q.desc(row.id), row.name]).limit(2),
        [
          { id: 3, name: '100% Vélo' },
          { id: 3, name: 'Idle' },
        ],
      ],
      'as a subquery': [em.select(Magazine).where((m) => q.notIn(m, glossy.union(weekly))), [2]],
    });
    expect(await names.count()).toBe(5);
    const [fetched] = await glossy.intersect(weekly).fetch('articles').getResultList();
    expect(fetched.articles).toMatchObject([{ title: 'Gears' }]);
  });

  it('updates and deletes in bulk', async () => {
    const { emf } = await openNewsstand(db);
    const counts = await emf.transaction(async (em) => [
      await em
        .select(Magazine)
        .where((m) => eq(m.publisher.name, 'Nast'))
        .update((m) => ({ price: q.multiply(m.price, 2), issue: null, publisher: em.getReference(Publisher, 3) }))
        .executeUpdate(),
      await em
        .select(Publisher)
        .where({ id: 1 })
        .update({ address: { city: 'Bergen' } })
        .executeUpdate(),
      await em.select(Article).filter('magazine.id == 2').delete().executeUpdate(),
      await em
        .select(Magazine)
        .where((m) => q.isEmpty(m.articles))
        .where({ issue: 7 })
        .delete()
        .executeUpdate(),
    ]);
    expect(counts).toEqual([2, 1, 2, 2]);
    expect(
      await db.rows('SELECT id, CAST(price AS DOUBLE PRECISION), issue, publisher_id FROM magazine ORDER BY id'),
    ).toEqual([
      [1, 19, null, 3],
      [3, 10, null, 1],
      [5, 200, null, 3],
    ]);
    expect(await db.rows('SELECT address_city, address_zip FROM publisher WHERE id = 1')).toEqual([['Bergen', '0150']]);
    expect(await db.column('SELECT magazine_id FROM magazine_topics')).toEqual([1]);
  });
});

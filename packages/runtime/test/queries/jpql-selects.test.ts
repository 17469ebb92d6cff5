import { onEachDatabase } from '../support/databases';
import { expectJpql } from './answers';
import { openNewsstand } from './newsstand';

const where = (cases: Record<string, number[]>) =>
  Object.fromEntries(
    Object.entries(cases).map(([condition, ids]) => [`SELECT m FROM Magazine m WHERE ${condition}`, ids]),
  );
const ofVogue = (cases: Record<string, unknown>) =>
  Object.fromEntries(
    Object.entries(cases).map(([item, value]) => [`SELECT ${item} FROM Magazine m WHERE m.id = 1`, [value]]),
  );

onEachDatabase((db) => {
  it('tests values by the rules of SQL', async () => {
    const { em } = await openNewsstand(db);
    await expectJpql(
      em,
      where({
        'm.price < 10': [1, 2, 4],
        'm.price = 4.250': [2, 4],
        'm.price NOT BETWEEN 5 AND 10': [2, 4, 5],
        'm.issue <> 7': [1],
        'NOT (m.issue = 7)': [1],
        'm.issue NOT IN (7, NULL)': [],
        'm.issue IS NULL': [3, 5],
        'm.issue > 6.5': [1, 2, 4],
        'm.glossy': [1, 3],
        'm.glossy = FALSE': [2, 4, 5],
        'm.frequency = Frequency.Monthly': [1, 2],
        "m.founded < {d '1900-01-01'}": [1],
        "m.printed = {ts '2023-12-31 23:59:59.5'}": [2],
        'm.printed < CURRENT_TIMESTAMP AND m.founded < LOCAL DATE': [1, 2],
        "m.name LIKE '%!%%' ESCAPE '!'": [3],
        "m.name LIKE 'V%'": [1, 5],
        "m.name LIKE 'v%'": [],
        "m.name LIKE '%V_lo'": [3],
        "UPPER(m.name) LIKE '%VÉLO%'": [3, 5],
        "LOWER(m.name) = 'vélo 1000'": [5],
        "m.extra.colour = 'red'": [1],
        'm.extra.size.width > 20': [1],
        'm.extra.size IS NULL': [2, 3, 4, 5],
        "m.publisher.address.city = 'Oslo'": [2, 3],
        'm.publisher IS NULL': [4],
        "m.publisher.name = 'Nast' OR m.id = 4": [1, 5],
        'ID(M) = 2 AND VERSION(m) = 1': [2],
        [Array.from({ length: 5000 }, (_, index) => `m.id = ${index + 4}`).join(' OR ')]: [4, 5],
      }),
    );
  });

  it('tests collections and runs subqueries', async () => {
    const { em } = await openNewsstand(db);
    await expectJpql(
      em,
      where({
        'm.articles IS EMPTY': [4, 5],
        'm.sales IS NOT EMPTY': [1, 2],
        'SIZE(m.topics) = 2': [2],
        'm.publisher.magazines IS EMPTY OR SIZE(m.publisher.magazines) = 0': [],
        "'Ann' MEMBER OF m.editors": [1],
        "'Ann' NOT MEMBER OF m.editors": [2, 3, 4, 5],
        'EXISTS (SELECT a FROM m.articles a WHERE a.words > 400)': [2],
        'NOT EXISTS (SELECT a FROM Article a WHERE a.magazine = m)': [4, 5],
        'm IN (SELECT a.magazine FROM Article a WHERE a.words < 250)': [1, 3],
        'm.price >= ALL (SELECT o.price FROM Magazine o)': [5],
        'm.issue >= ALL (SELECT o.issue FROM Magazine o)': [],
        'm.issue > ALL (SELECT o.issue FROM Magazine o WHERE o.id > 9)': [1, 2, 3, 4, 5],
        'm.price > ANY (SELECT o.price FROM Magazine o WHERE o.publisher = m.publisher)': [3, 5],
        '(SELECT SUM(a.words) FROM m.articles a) > 300': [1, 2],
        'm.id IN (SELECT p.id FROM Publisher p EXCEPT SELECT a.id FROM Article a WHERE a.words > 250)': [2],
      }),
    );
  });

  it('computes the same values on every database', async () => {
    const { em } = await openNewsstand(db);
    await expectJpql(
      em,
      ofVogue({
        "m.name || '-' || m.publisher.name": 'Vogue-Nast',
        'CONCAT(m.name, NULL)': null,
        'SUBSTRING(m.name, 2, 3), SUBSTRING(m.name, 4), LEFT(m.name, 2), RIGHT(m.name, 2)': ['ogu', 'ue', 'Vo', 'ue'],
        "LOCATE('u', m.name), LOCATE('o', m.name, 3), LENGTH('é😀')": [4, 0, 2],
        "REPLACE(m.name, 'o', 'a'), TRIM(LEADING 'V' FROM m.name), TRIM('  a ')": ['Vague', 'ogue', 'a'],
        'm.issue / 7, MOD(m.issue, 7), -m.issue + 1, 2 - -1': [171, 3, -1199, 3],
        'm.price * 3, m.price + 0.1, 0.1 + 0.2': ['28.50', '9.60', '0.3'],
        'ABS(-2), SIGN(-m.price), SQRT(16), POWER(2, 10), EXP(0), LN(1)': [2, -1, 4, 1024, 1, 0],
        'CEILING(1.5D), FLOOR(-1.5D), ROUND(1.26D, 1), ROUND(m.price, 0)': [2, -2, 1.3, '10.00'],
        "CAST(m.issue AS STRING), CAST('12' AS INTEGER), CAST(m.price AS DOUBLE)": ['1200', 12, 9.5],
        'EXTRACT(YEAR FROM m.founded), EXTRACT(QUARTER FROM m.founded), EXTRACT(WEEK FROM m.printed)': [1892, 4, 10],
        'EXTRACT(HOUR FROM m.printed), EXTRACT(SECOND FROM m.printed), EXTRACT(DATE FROM m.printed)': [
          10,
          30,
          '2024-03-05',
        ],
        "CASE WHEN m.price > 9 THEN 'dear' ELSE 'cheap' END, CASE m.issue WHEN 7 THEN 1 ELSE 0 END": ['dear', 0],
        "COALESCE(m.publisher.address.zip, 'none'), NULLIF(m.issue, 1200)": ['none', null],
        "FUNCTION('lower', m.name)": 'vogue',
        '9007199254740993': 9007199254740993n,
        'm.printed, m.glossy, m.frequency, m.extra.colour': [new Date('2024-03-05T10:20:30Z'), true, 'monthly', 'red'],
        'm.publisher.address': { city: 'Paris', zip: null },
      }),
    );
  });

  it('groups and orders by subqueries', async () => {
    const { em } = await openNewsstand(db);
    await expectJpql(em, {
      'SELECT SIZE(m.articles), COUNT(m) FROM Magazine m GROUP BY SIZE(m.articles) ORDER BY SIZE(m.articles)': [
        [0, 2],
        [1, 1],
        [2, 2],
      ],
      'SELECT DISTINCT SIZE(m.topics) FROM Magazine m ORDER BY SIZE(m.topics) DESC': [2, 1, 0],
      'SELECT m, SIZE(m.topics) FROM Magazine m JOIN m.articles a GROUP BY m HAVING COUNT(a) > SIZE(m.topics)': [
        [1, 1],
        [3, 0],
      ],
      'SELECT m.price, (SELECT COUNT(o) FROM Magazine o WHERE o.price < m.price) FROM Magazine m WHERE m.id < 5 GROUP BY m.price':
        [
          ['4.25', 0],
          ['9.50', 2],
          ['10.00', 3],
        ],
      'SELECT a.magazine, SIZE(a.magazine.topics) FROM Article a GROUP BY a.magazine': [
        [1, 1],
        [2, 2],
        [3, 0],
      ],
      'SELECT m.issue FROM Magazine m GROUP BY m.issue HAVING EXISTS (SELECT a FROM Article a WHERE a.words > m.issue)':
        [7],
      'SELECT m.glossy FROM Magazine m GROUP BY m.glossy HAVING COUNT(m) > (SELECT COUNT(t) FROM Topic t)': [false],
    });
    for (const text of [
      'SELECT SIZE(m.articles) FROM Magazine m GROUP BY m.price',
      'SELECT m.price FROM Magazine m GROUP BY m.price HAVING EXISTS (SELECT a FROM Article a WHERE a.words = m.issue)',
      'SELECT SIZE(m.topics) FROM Magazine m GROUP BY SIZE(m.articles)',
    ]) {
      expect(() => em.createQuery(text)).toThrow('must be in GROUP BY');
    }
    expect(() => em.createQuery('SELECT DISTINCT m.price FROM Magazine m ORDER BY SIZE(m.articles)')).toThrow(
      'cannot be ordered',
    );
  });

  it('follows paths inside ON clauses and subqueries without losing outer rows', async () => {
    const { em } = await openNewsstand(db);
    await expectJpql(em, {
      'SELECT m, a FROM Magazine m LEFT JOIN Article a ON a.words > m.publisher.revenue': [
        [1, 3],
        [2, null],
        [3, null],
        [4, null],
        [5, 3],
      ],
      "SELECT p, a FROM Publisher p LEFT JOIN Article a ON a.magazine.publisher = p AND a.magazine.name = 'Byte'": [
        [1, 3],
        [1, 4],
        [2, null],
        [3, null],
      ],
      "SELECT m, t FROM Magazine m LEFT JOIN m.topics t ON t.id = 'code' AND SIZE(m.articles) > 0 WHERE m.id < 3": [
        [1, null],
        [2, 'code'],
      ],
      "SELECT m, p FROM Magazine m LEFT JOIN m.publisher p ON p.address.city = 'Oslo' WHERE m.id < 3": [
        [1, null],
        [2, 1],
      ],
      'SELECT m, t FROM Magazine m, Topic t LEFT JOIN m.publisher p WHERE p.revenue < 1000 AND t MEMBER OF m.topics': [
        [1, 'style'],
      ],
      'SELECT m FROM Magazine m WHERE NOT EXISTS (SELECT a FROM Article a WHERE a.words < m.publisher.revenue)': [4],
      'SELECT p FROM Publisher p WHERE EXISTS (SELECT m FROM p.magazines m WHERE EXISTS (SELECT a FROM m.articles a WHERE a.id = p.id))':
        [2],
      'SELECT p, COUNT(a) FROM Publisher p LEFT JOIN p.magazines m LEFT JOIN m.articles a GROUP BY p': [
        [1, 3],
        [2, 2],
        [3, 0],
      ],
      'SELECT m.publisher FROM Magazine m WHERE m.id > 3': [2, null],
      'SELECT m FROM Magazine m ORDER BY m.publisher.revenue, m.id': [1, 5, 2, 3, 4],
      'SELECT ENTRY(s) FROM Magazine m JOIN m.sales s WHERE m.id = 2': [{ key: 'uk', value: 5 }],
    });
  });

  it('joins, groups, combines and orders', async () => {
    const { em } = await openNewsstand(db);
    await expectJpql(em, {
      'FROM Magazine WHERE price > 9 ORDER BY price DESC': [5, 3, 1],
      "SELECT this.name FROM Magazine JOIN publisher p WHERE p.name = 'Nast'": ['Vogue', 'VÉLO 1000'],
      'SELECT m FROM Magazine m JOIN m.articles a': [1, 1, 2, 2, 3],
      'SELECT DISTINCT m FROM Magazine m, IN(m.articles) a ORDER BY m.price': [2, 1, 3],
      'SELECT p, m FROM Publisher p LEFT JOIN p.magazines m ON m.glossy = TRUE': [
        [1, 3],
        [2, 1],
        [3, null],
      ],
      'SELECT p, a FROM Publisher p JOIN Article a ON a.words > p.revenue': [
        [2, 3],
        [3, 1],
        [3, 2],
        [3, 3],
        [3, 4],
        [3, 5],
      ],
      "SELECT m, INDEX(e) FROM Magazine m JOIN m.editors e WHERE e = 'Bo'": [
        [1, 1],
        [2, 0],
      ],
      'SELECT KEY(s), SUM(VALUE(s)) FROM Magazine m JOIN m.sales s GROUP BY KEY(s)': [
        ['fr', 70],
        ['uk', 35],
      ],
      'SELECT COUNT(*), COUNT(m.issue), COUNT(DISTINCT m.price), SUM(m.price), MIN(m.price), MAX(m.price) FROM Magazine m':
        [[5, 3, 4, '128.00', '4.25', '100.00']],
      'SELECT COUNT(a), SUM(a.words), AVG(a.words) FROM Article a WHERE a.id > 9': [[0, null, null]],
      'SELECT a.magazine, AVG(a.words) AS mean FROM Article a GROUP BY a.magazine HAVING COUNT(a) > 1 ORDER BY mean DESC':
        [
          [2, 700],
          [1, 200],
        ],
      'SELECT m FROM Magazine m ORDER BY m.issue, m.id DESC': [4, 2, 1, 5, 3],
      'SELECT m FROM Magazine m ORDER BY m.issue DESC NULLS LAST, m.id': [1, 2, 4, 3, 5],
      'SELECT m.id AS n FROM Magazine m WHERE m.glossy UNION ALL SELECT p.id FROM Publisher p ORDER BY n DESC': [
        3, 3, 2, 1, 1,
      ],
      'FROM Magazine WHERE id = 5 UNION FROM Magazine WHERE id < 3 INTERSECT FROM Magazine WHERE glossy ORDER BY price DESC':
        [5, 1],
      '(FROM Magazine WHERE id = 5 UNION FROM Magazine WHERE id < 3) INTERSECT FROM Magazine WHERE glossy': [1],
      'SELECT a.magazine.id FROM Article a EXCEPT ALL SELECT p.id FROM Publisher p': [1, 2],
    });
  });
});

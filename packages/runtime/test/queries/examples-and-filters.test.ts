import { QuerySyntaxError } from 'perdure';
import { make, onEachDatabase } from '../support/databases';
import { expectAnswers } from './answers';
import { Address, Article, Frequency, Magazine, NEWSSTAND, openNewsstand, Publisher } from './newsstand';

onEachDatabase((db) => {
  it('finds by example', async () => {
    const { em } = await openNewsstand(db);
    const magazines = em.select(Magazine);
    const circular = make(Magazine, { glossy: true });
    circular.articles.push(make(Article, { words: 200, magazine: circular }));
    await expectAnswers({
      'an empty instance': [magazines.example(new Magazine()), [1, 2, 3, 4, 5]],
      'false is a value': [magazines.example(make(Magazine, { glossy: false, price: '4.25' })), [2, 4]],
      'null in a plain object': [magazines.example({ issue: null }), [3, 5]],
      'a relation and an embeddable': [
        magazines.example({ publisher: make(Publisher, { address: make(Address, { city: 'Oslo' }) }) }),
        [2, 3],
      ],
      'a reference': [magazines.example({ publisher: em.getReference(Publisher, 2) }), [1, 5]],
      'a loaded entity': [magazines.example((await em.find(Magazine, 1))!), [1]],
      'each element': [magazines.example({ topics: [{ id: 'code' }, { id: 'style' }], editors: ['Bo'] }), [2]],
      'a map': [magazines.example({ sales: new Map([['uk', 30]]) }), [1]],
      'a document': [magazines.example({ extra: { size: { width: 21 } } }), [1]],
      'a cycle': [magazines.example(circular), [3]],
      'no wildcards unless asked': [magazines.example({ name: 'V%' }), []],
      like: [magazines.example({ name: 'V%', frequency: Frequency.Weekly }, { like: true }), [5]],
      ignoreCase: [magazines.example({ name: 'vélo 1000' }, { ignoreCase: true }), [5]],
      'both, through a collection': [
        magazines.example({ articles: [{ title: 'jdo%' }] }, { like: true, ignoreCase: true }),
        [1, 2],
      ],
    });
    expect(() => magazines.example({ name: undefined })).toThrow('undefined');
    expect(() => magazines.example({ publisher: { nmae: 'x' } } as never)).toThrow('Did you mean "name"?');
    expect(() => magazines.example({}, { ignorecase: true } as never)).toThrow('Did you mean "ignoreCase"?');
  });

  it('filters in JDOQL', async () => {
    const { em } = await openNewsstand(db);
    const cases: [string, number[], Record<string, unknown>?][] = [
      ['true', [1, 2, 3, 4, 5]],
      ['price < 5.0', [2, 4]],
      ["name == 'Byte' || issue > 1000", [1, 2]],
      ['name.startsWith("V") && !glossy', [5]],
      ["publisher.name == 'Nast' || publisher.revenue > 1000000 || this.id == 4", [1, 2, 3, 4, 5]],
      ["articles.contains(art) && art.title.startsWith('JDO')", [1, 2]],
      ["publisher.magazines.contains(mag) && mag.articles.contains(art) && art.title.startsWith('Next Gen')", [2, 3]],
      ['a.words > 400 && (glossy == false && articles.contains(a))', [2]],
      ['articles.contains(a) && articles.contains(b) && a.words == b.words * 3', [1]],
      ['!(articles.contains(a) && a.words > 250)', [3, 4, 5]],
      ['(articles.contains(a) && a.words == 200) || id == 4', [3, 4]],
      ['publisher == null', [4]],
      ['null != issue & issue % 2 == 1', [2, 4]],
      ['issue == :issue', [3, 5], { issue: null }],
      ['issue == :issue && price <= :max', [2, 4], { issue: 7, max: '4.25' }],
      ['publisher == :p && frequency == :f', [5], { p: em.getReference(Publisher, 2), f: Frequency.Weekly }],
      [':ids.contains(id)', [1, 4], { ids: [1, 4, 9] }],
      ["editors.contains('Ann') || articles.isEmpty()", [1, 4, 5]],
      ['topics.size() == 2', [2]],
      ["sales.containsKey('fr') || sales.containsValue(5)", [1, 2]],
      ["sales.containsKey(k) && k.endsWith('r')", [1]],
      ["name.contains('%') || name.endsWith('_1')", [3, 4]],
      ["name.matches('V.g.*')", [1]],
      ["name.matches('(?i).*vélo.*')", [3, 5]],
      ["name.matches('100%.*') || name.matches('Byt_') || name.matches('Byt\\.')", [3]],
      ["name.toUpperCase().substring(1, 3) == 'OG' && name.indexOf('g') == 2 && name.charAt(0) == 'V'", [1]],
      ["name.indexOf('q') == -1 && name.trim().length() == 4 && !name.isEmpty()", [2]],
      ["name.equalsIgnoreCase('BYTE') || name.toLowerCase().equals('vogue')", [1, 2]],
      ["name + '/' + publisher.name == 'Byte/Adventur\\u0065'", [2]],
      ['Math.abs(issue - 10) == 3 && founded.getYear() == 1975', [2]],
      ["extra.colour == 'blue'", [2]],
    ];
    await expectAnswers(
      Object.fromEntries(
        cases.map(([text, ids, values]) => [text, [() => em.select(Magazine).filter(text, values), ids]]),
      ),
    );
  });

  it('points at what is wrong in a filter', async () => {
    const magazines = (await db.open(NEWSSTAND)).createEntityManager().select(Magazine);
    for (const [text, message] of [
      ["publisher.nmae == 'x'", /Did you mean "name"\?.*column 11/],
      ["name = 'x'", 'Compare with =='],
      ["name == 'x' and glossy", '&& or ||'],
      ["name.startWith('x')", 'Did you mean "startsWith"?'],
      ['name.startsWith()', 'takes 1 argument'],
      ["articles.title == 'x'", 'articles.contains(x)'],
      ['editors.contains(nmae)', 'Did you mean "name"?'],
      ['(articles.contains(a) && a.id == 1) || a.id == 2', 'no persistent field "a"'],
      ["name.matches('[a-z]+')", 'understands only'],
      ['('.repeat(50_000), 'levels deep'],
      [`name${'.trim()'.repeat(5000)}`, 'levels deep'],
    ] as const) {
      expect(() => magazines.filter(text)).toThrow(QuerySyntaxError);
      expect(() => magazines.filter(text)).toThrow(message);
    }
    expect(() => magazines.filter('id == :id')).toThrow(':id has no value');
    expect(() => magazines.filter('id == :id', { id: undefined })).toThrow('undefined');
    expect(() => magazines.filter('id == :id', { id: 1, other: 2 })).toThrow('no parameter "other"');
  });
});

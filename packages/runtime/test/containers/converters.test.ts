import { randomUUID } from 'node:crypto';
import {
  type AttributeConverter,
  Basic,
  Column,
  Convert,
  ElementCollection,
  Embeddable,
  Embedded,
  Entity,
  Enumerated,
  Id,
  MapKeyColumn,
  MapKeyEnumerated,
} from 'perdure';
import { make, onEachDatabase, writesOf } from '../support/databases';
import { change, reload, store } from './support';

enum Level {
  Low = 10,
  High = 20,
}

enum Suit {
  Hearts = 'H',
  Spades = 'S',
}

@Entity()
class Card {
  @Id({ type: 'int' }) id = 1;
  @Column({ enum: Level }) level = Level.High;
  @Column({ enum: Suit }) suit = Suit.Spades;
  @Column({ enum: Level }) @Enumerated('STRING') named = Level.High;
  @Column({ enum: Suit }) @Enumerated('ORDINAL') counted = Suit.Spades;
  @Column({ enum: ['up', 'down'], array: true }) turns = ['down', 'up'];
  @ElementCollection({ enum: Suit })
  @Enumerated()
  @MapKeyColumn({ enum: Level })
  @MapKeyEnumerated('STRING')
  trumps = new Map([[Level.Low, Suit.Spades]]);
}

class UrlConverter implements AttributeConverter<URL, string> {
  convertToDatabaseColumn(url: URL): string {
    return url.href;
  }

  convertToEntityAttribute(stored: string): URL {
    return new URL(stored);
  }

  fromJSON(input: unknown): URL {
    return new URL(String(input));
  }
}

/** Never gives the same text twice, as a cipher would not. */
const salted: AttributeConverter<object, string> = {
  convertToDatabaseColumn: (value) => randomUUID() + JSON.stringify(value),
  convertToEntityAttribute: (stored) => JSON.parse(stored.slice(36)),
};

const yesNo: AttributeConverter<boolean, string> = {
  convertToDatabaseColumn: (flag) => new Map([true, false].map((each) => [each, each ? 'Y' : 'N'])).get(flag)!,
  convertToEntityAttribute: (stored) => ({ Y: true, N: false })[stored]!,
};

@Embeddable()
class Consent {
  @Column({ type: 'string' }) given = true;
}

@Entity()
class Site {
  @Id({ type: 'int' }) id = 1;
  @Convert({ converter: UrlConverter }) @Column({ nullable: true }) home: URL | null = new URL('https://example.com/');
  @Convert({ converter: salted }) secret = { pins: [1] };
  @Embedded(() => Consent) @Convert({ attributeName: 'given', converter: yesNo }) consent = new Consent();
  @ElementCollection()
  @MapKeyColumn()
  @Convert({ attributeName: 'key', converter: yesNo })
  @Convert({ converter: UrlConverter })
  exits = new Map([[false, new URL('https://example.com/no')]]);
}

onEachDatabase((db) => {
  it('stores an enum by its value, name or position, wherever it stands', async () => {
    const emf = await db.open([Card]);
    await store(emf, new Card());
    expect(await db.rows('SELECT level, suit, named, counted, trumps_key, trumps FROM card, card_trumps')).toEqual([
      [20, 'S', 'High', 1, 'Low', 1],
    ]);
    expect(await reload(emf, Card, 'trumps')).toEqual(new Card());
    const query = emf.createEntityManager().select(Card);
    expect(await query.where({ named: Level.High, counted: Suit.Spades }).count()).toBe(1);
  });

  it('stores enums by position under StoreEnumOrdinal, unless they say otherwise', async () => {
    await store(await db.open([Card], { MappingDefaults: 'default(StoreEnumOrdinal=true)' }), new Card());
    expect(await db.rows('SELECT level, suit, named FROM card')).toEqual([[1, 1, 'High']]);
  });

  it('merges enum values from JSON, and refuses those outside the enum both ways', async () => {
    const emf = await db.open([Card]);
    await emf.transaction((em) => em.merge(Card, { id: 1, named: 10, trumps: { 20: 'H' } }));
    expect(await db.rows('SELECT named, trumps_key, trumps FROM card, card_trumps')).toEqual([['Low', 'High', 0]]);
    const outside = change(emf, Card, [], (card) => (card.suit = 'X' as Suit));
    await expect(outside).rejects.toThrow(/Card\.suit: .*X.* not one of/);
    await db.run('UPDATE card SET counted = 2');
    await expect(reload(emf, Card)).rejects.toThrow(/Card\.counted: 2 is not one of/);
  });

  it('converts fields, embedded fields, map keys and values, and query arguments', async () => {
    const emf = await db.open([Site]);
    await store(emf, new Site(), make(Site, { id: 2, home: null, exits: new Map() }));
    expect(await db.rows('SELECT home, consent_given FROM site ORDER BY id')).toEqual([
      ['https://example.com/', 'Y'],
      [null, 'Y'],
    ]);
    expect(await db.rows('SELECT exits_key, exits FROM site_exits')).toEqual([['N', 'https://example.com/no']]);
    const query = emf.createEntityManager().select(Site).fetch('exits');
    expect(await query.where({ home: new URL('https://example.com') }).getResultList()).toEqual([new Site()]);
  });

  it("leaves a map's values to their own handler when only its keys are converted", async () => {
    @Entity()
    class Ballot {
      @Id({ type: 'int' }) id = 1;
      @ElementCollection({ type: 'xml' })
      @MapKeyColumn()
      @Convert({ attributeName: 'key', converter: yesNo })
      reasons = new Map([[true, { text: 'why not' }]]);
    }
    await store(await db.open([Ballot]), new Ballot());
    expect(await db.rows('SELECT reasons_key, reasons FROM ballot_reasons')).toEqual([
      ['Y', '<reasons><text>why not</text></reasons>'],
    ]);
  });

  it('saves an edit inside a converted value, and nothing for an untouched one however it is spelled', async () => {
    const emf = await db.open([Site]);
    await store(emf, new Site());
    await db.run("UPDATE site SET home = 'HTTPS://EXAMPLE.COM'");
    expect(await change(emf, Site, ['exits'], () => undefined)).toEqual([]);
    await change(emf, Site, [], ({ home, secret }) => [(home!.pathname = '/new'), secret.pins.push(2)]);
    const { home, secret } = await reload(emf, Site);
    expect([home!.href, secret]).toEqual(['https://example.com/new', { pins: [1, 2] }]);
  });

  it('takes the column type of a converted field from whichever decorator states it', async () => {
    const seconds: AttributeConverter<Date, number> = {
      convertToDatabaseColumn: (date) => date.getTime() / 1000,
      convertToEntityAttribute: (stored) => new Date(stored * 1000),
    };
    @Entity()
    class Visit {
      @Id({ type: 'int' }) id = 1;
      @Basic({ type: 'int' }) @Column({ name: 'unix_time' }) @Convert({ converter: seconds }) at = new Date(5000);
    }
    await store(await db.open([Visit]), new Visit());
    expect(await db.column('SELECT unix_time FROM visit')).toEqual([5]);
  });

  it("merges through a converter's fromJSON", async () => {
    const emf = await db.open([Site]);
    const site = await emf.transaction((em) => em.merge(Site, { id: 1, home: 'https://example.org' }));
    expect([site.home!.host, await db.column('SELECT home FROM site')]).toEqual([
      'example.org',
      ['https://example.org/'],
    ]);
  });

  it('names the field when a converter throws or has no answer, and never takes that for null', async () => {
    const emf = await db.open([Site]);
    await store(emf, new Site());
    const unknown = change(emf, Site, [], ({ consent }) => (consent.given = 'maybe' as never));
    await expect(unknown).rejects.toThrow(/Site\.consent\.given: .*undefined/);
    await db.run("UPDATE site SET consent_given = '?'");
    await expect(reload(emf, Site)).rejects.toThrow(/Site\.consent\.given: .*undefined/);
    await db.run("UPDATE site SET consent_given = 'Y', home = 'nowhere'");
    await expect(reload(emf, Site)).rejects.toThrow(/Site\.home: .*Invalid URL/);
  });

  it('leaves a reference as it was when its row cannot be converted', async () => {
    const emf = await db.open([Site]);
    await store(emf, new Site());
    await db.run("UPDATE site SET home = 'nowhere'");
    const em = emf.createEntityManager();
    const site = em.getReference(Site, 1);
    await expect(em.load(site)).rejects.toThrow('Invalid URL');
    expect([em.isLoaded(site), await writesOf(emf, () => em.flush())]).toEqual([false, []]);
  });

  it('refuses at start-up the enums and converters that cannot work', async () => {
    @Entity()
    class Wrong {
      @Id({ type: 'int' }) id!: number;
      @Column({ enum: Suit, type: 'int' }) mistyped!: Suit;
      @Column({ enum: Suit, length: 3 }) @Enumerated('STRING') short!: Suit;
      @Column({ enum: [1, '1'] }) alike!: 1 | '1';
      @Enumerated('STRING') unnamed!: Suit;
      @Convert({ converter: {} as never }) halfway!: string;
    }
    const message = await db.refusal([Wrong]);
    expect(message).toMatch(/Wrong\.mistyped: .*does not fit its column/);
    expect(message).toMatch(/Wrong\.short: .*does not fit its column/);
    expect(message).toMatch(/Wrong\.alike: Two members/);
    expect(message).toMatch(/Wrong\.unnamed: Name its enum/);
    expect(message).toMatch(/Wrong\.halfway: .*convertToDatabaseColumn/);
  });
});

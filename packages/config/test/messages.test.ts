import { describeValue, redactUrl, suggest } from '@perdure/config';

describe('suggest', () => {
  it.each([
    ['titel', 'title'],
    ['TITLE', 'title'],
    ['URL', 'ConnectionURL'],
    ['conectionurl', 'ConnectionURL'],
  ])('takes %s for %s', (name, meant) => {
    expect(suggest(name, new Set(['id', 'title', 'ConnectionURL']))).toBe(` Did you mean "${meant}"?`);
  });

  it.each(['publisher', 'x', ''])('has nothing to offer for "%s"', (name) => {
    expect(suggest(name, ['id', 'y', 'title'])).toBe('');
  });
});

describe('describeValue', () => {
  class Book {}
  const revoked = Proxy.revocable({}, {});
  revoked.revoke();

  it('is short, never throws, and shows nothing inside an object', () => {
    const values = [
      'a\n',
      1n,
      null,
      Symbol('s'),
      [1],
      new Date(NaN),
      new Book(),
      Book,
      { password: 'x' },
      Object.create(null),
      revoked.proxy,
    ];
    expect(values.map(describeValue)).toEqual([
      '"a\\n"',
      '1n',
      'null',
      'Symbol(s)',
      'an array of 1 item',
      'an invalid Date',
      'an instance of Book',
      'the class Book',
      'an object',
      'an object',
      'an object',
    ]);
    expect(describeValue('x'.repeat(1e6)).length).toBeLessThan(70);
  });
});

describe('redactUrl', () => {
  it.each([
    ['postgres://ann:hunter2@db:5432/shop', 'postgres://ann:***@db:5432/shop'],
    ['postgres://ann:hu@n/t#er:2@db/shop', 'postgres://ann:***@db/shop'],
    ['postgres://ann:my-password=2@db/shop', 'postgres://ann:***'],
    ['jdbc:postgresql://db/shop?password=hunter2&ssl=true', 'jdbc:postgresql://db/shop?password=***&ssl=true'],
    ['postgres://db:5432/shop?password=hun@ter2', 'postgres://db:***'],
    ['postgres://db/shop?password=hun&ter2==', 'postgres://db/shop?password=***'],
    ['redis://hunter2@cache:6379', 'redis://***@cache:6379'],
    ['{"password":"hunter2"}', '{"password":***'],
    ['postgres%3A%2F%2Fann%3Ahunter2%40db', 'postgres%3A%2F%2F***'],
    ['ann:hunter2@db/shop', 'ann:***@db/shop'],
    ['postgres://ann@db:5432/shop', 'postgres://ann@db:5432/shop'],
    ['sqlite:mail/ann@home.db', 'sqlite:mail/ann@home.db'],
  ])('shows %s as %s', (url, shown) => {
    expect(redactUrl(url)).toBe(shown);
  });
});

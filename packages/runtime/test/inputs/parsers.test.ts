const { fuzz } = require('../../../../soak/inputs/fuzz');
const { diceOf } = require('../../../../soak/inputs/harness');
const { DATABASES, withShop } = require('../../../../soak/inputs/shop');

test.each(DATABASES as string[])('random and damaged text gives a result or our own error, on %s', async (database) => {
  const { counts, findings } = await withShop(database, (emf: unknown) =>
    fuzz(emf, diceOf(7), (round: number) => round < 250),
  );
  expect(findings).toEqual([]);
  // Every parser was tried on both sides of its grammar.
  const outcomes = Object.values<Record<string, number>>(counts).flatMap((each) => Object.values(each));
  expect(Math.min(...outcomes)).toBeGreaterThan(20);
});

export {};

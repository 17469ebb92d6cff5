import fc from 'fast-check';
import { IdentityMap } from '../src/context/identity-map';
import type { StateManager } from '../src/context/state-manager';

const keys = fc.oneof(
  fc.integer({ min: -20, max: 60 }),
  fc.integer({ min: 0, max: 30 }).map((each) => each * 2 ** 26),
  fc
    .integer({ min: 0, max: 20 })
    .chain((each) => fc.constantFrom(String(each), BigInt(each), each + 0.5, 2 ** 40 + each)),
);
const steps = fc.array(fc.tuple(fc.constantFrom('set', 'set', 'delete', 'reserve'), keys), {
  minLength: 200,
  maxLength: 600,
});

test('holds what a Map would, in the same order, whatever the keys', () => {
  const agrees = fc.property(steps, (all) => {
    const [map, model] = [new IdentityMap(), new Map<unknown, StateManager>()];
    for (const [operation, key] of all) {
      const state = { key } as StateManager;
      if (operation === 'set') {
        map.set(state);
        model.set(key, state);
      } else if (operation === 'delete') {
        map.delete(model.get(key) ?? state);
        model.delete(key);
      } else {
        map.delete(state);
        map.reserve(all.length % 40);
      }
    }
    const inOrder = [...model.values()];
    return (
      map.size === model.size &&
      all.every(([, key]) => map.get(key) === model.get(key)) &&
      map.values().every((state, at) => state === inOrder[at])
    );
  });
  expect(fc.check(agrees, { seed: 1, numRuns: 100 }).counterexample).toBeNull();
});

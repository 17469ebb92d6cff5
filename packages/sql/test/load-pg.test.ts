import { loadPg } from '../src/postgres/load-pg';

test('loading pg leaves the globals as they were', () => {
  const before = Object.getOwnPropertyDescriptor(globalThis, 'navigator');
  expect(loadPg()).toHaveProperty('Client');
  expect(Object.getOwnPropertyDescriptor(globalThis, 'navigator')).toEqual(before);
});

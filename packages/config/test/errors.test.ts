import * as config from '@perdure/config';
import { ConstraintViolationError, MetadataError, OptimisticLockError, PersistenceError } from '@perdure/config';

describe('errors', () => {
  const classes = Object.entries(config).filter(([name]) => name.endsWith('Error') && name !== 'MetadataError') as [
    string,
    new (message: string, details: object) => PersistenceError,
  ][];

  it.each(classes)('%s carries its name, cause and place', (name, errorClass) => {
    const cause = new Error('below');
    const error = new errorClass('went wrong', { cause, entity: 'Book', field: 'title' });
    expect(error).toBeInstanceOf(PersistenceError);
    expect(error).toMatchObject({ name, message: 'went wrong', cause, entity: 'Book', field: 'title' });
    expect(error.stack).toMatch(new RegExp(`^${name}: went wrong`));
  });

  it('gives every class a code of its own', () => {
    const codes = classes.map(([, errorClass]) => new errorClass('', {}).code);
    expect(new Set(codes).size).toBe(classes.length);
  });

  it('treats a serialization failure as an optimistic conflict', () => {
    const error = new config.SerializationFailureError('retry', { id: 7 });
    expect(error).toBeInstanceOf(OptimisticLockError);
    expect(error).toMatchObject({ code: 'SERIALIZATION_FAILURE', id: 7 });
  });

  it('exposes the violated constraint', () => {
    const details = { kind: 'unique', constraint: 'u_title', table: 'book', columns: ['title'] } as const;
    expect(new ConstraintViolationError('taken', details)).toMatchObject(details);
  });

  it('lists every mapping problem with its place', () => {
    const problems = [
      { entity: 'Book', field: 'title', message: 'has no type' },
      { entity: 'Author', message: 'has no id' },
      { message: 'two tables share a name' },
    ];
    const error = new MetadataError(problems);
    expect(error.problems).toEqual(problems);
    expect(error.message).toBe(
      'The mapping has 3 problems:\n  - Book.title: has no type\n  - Author: has no id\n  - two tables share a name',
    );
    expect(new MetadataError([problems[0]])).toMatchObject({ message: 'Book.title: has no type', entity: 'Book' });
  });
});

import { Entity, GeneratedValue, Id, SequenceGenerator } from 'perdure';
import { getSequences, OverwriteError, runSequenceAction, setSequence } from 'perdure/tools';
import { connection, onEachDatabase, projectOf } from './support/projects';

@Entity()
@SequenceGenerator({ name: 'numbers', allocationSize: 1 })
class Invoice {
  @Id() @GeneratedValue({ strategy: 'TABLE' }) id!: number;
  @GeneratedValue({ generator: 'numbers' }) number!: number;
}

onEachDatabase((db) => {
  const options = () => ({ unit: { entities: [Invoice], properties: connection(db) } });
  const values = async () =>
    Object.fromEntries((await getSequences(options())).map(({ name, value }) => [name, value]));

  test('counters and sequences are created, set and read', async () => {
    await runSequenceAction('add', options());
    expect(await db.tables()).toEqual(['perdure_sequences_table']);
    expect(await values()).toEqual({ numbers: null, Invoice: null, 'Invoice.number': null });

    await setSequence({ ...options(), name: 'Invoice', value: 500 });
    await setSequence({ ...options(), name: 'numbers', value: '70' });
    const emf = await db.open([Invoice]);
    expect(await emf.transaction((em) => em.persist(new Invoice()))).toEqual({ id: 501, number: 71 });
    expect(await values()).toEqual({ numbers: 71n, Invoice: 550n, 'Invoice.number': 71n });
  });

  test.each(['Invoice', 'numbers'])('%s is lowered only by force', async (name) => {
    await runSequenceAction('add', options());
    await setSequence({ ...options(), name, value: 9 });
    await expect(setSequence({ ...options(), name, value: 3 })).rejects.toThrow(OverwriteError);
    expect((await values())[name]).toBe(9n);
    await setSequence({ ...options(), name, value: 3, force: true });
    expect((await values())[name]).toBe(3n);
  });

  test('the command works on the system sequence, which outlasts deleted rows and is dropped only with consent', async () => {
    const run = projectOf(db, '@Entity() export class A { @Id() @GeneratedValue() id!: number; }', {
      Sequence: 'table',
    });
    await run('seq', 'add');
    await run('seq', 'set', '41');
    await run('mapping', 'build-schema');
    await run('schema', 'delete-contents', '--allow-data-loss');
    expect((await run('seq', 'get', 'system')).stdout).toBe('41\n');
    expect(await run('seq', 'get', 'sistem')).toMatchObject({ code: 2, stderr: expect.stringContaining('system') });
    expect((await run('seq', 'get', 'A', '-p', 'sequence=identity')).stderr).toContain('Identity columns');
    expect((await run('seq', 'drop')).code).toBe(4);
    await run('seq', 'drop', '--allow-data-loss');
    expect(await db.tables()).toEqual(['a']);
  });
});

import { join } from 'node:path';
import { generateMigration, migrateDown, migrateUp, runSchemaAction } from '@perdure/schema';
import { type ColumnType, quoteName, type SchemaGroup } from '@perdure/sql';
import fc from 'fast-check';
import { type ColumnSpec, ID, modelOf, onEachTarget, pending } from './support';

/** Each holds the numbers that the rows are filled with. */
const TYPES: ColumnType[] = [
  { type: 'int' },
  { type: 'long' },
  { type: 'double' },
  { type: 'decimal', precision: 9, scale: 0 },
  { type: 'string', length: 8 },
  { type: 'string', length: 40 },
  { type: 'text' },
];
const ROWS = [1, 2, 3];

const column = fc.record({
  type: fc.constantFrom(...TYPES),
  nullable: fc.boolean(),
  defaultSql: fc.constantFrom(undefined, "'5'", "'6'"),
  unique: fc.boolean(),
  index: fc.boolean(),
  check: fc.constantFrom(undefined, "<> '0'", "NOT IN ('-1', '-2')"),
});
const names = (pool: string[], count: number): fc.Arbitrary<string[]> =>
  fc.shuffledSubarray(pool, { minLength: count, maxLength: count });
const some = <T>(item: fc.Arbitrary<T>, count: number): fc.Arbitrary<(T | null)[]> =>
  fc.array(fc.option(item, { freq: 4 }), { minLength: count, maxLength: count });

/** A table or column is the same one in two models when it has the same position. Few names make for swaps. */
const table = fc.record({
  names: names(['a', 'b', 'Order', 'x y', 'é"'], 3),
  columns: some(column, 3),
  link: fc.option(fc.record({ to: fc.nat(2), onDelete: fc.constantFrom('NO_ACTION', 'CASCADE', 'SET_NULL') })),
});
const model = fc.record({ names: names(['t', 'u', 'Select', 'v w'], 3), tables: some(table, 3) });
type Model = typeof model extends fc.Arbitrary<infer T> ? T : never;

const NOTHING: Model = { names: [], tables: [] };
const valueOf = (i: number, j: number): number => 100 * (i + 1) + 10 * j;

onEachTarget((t) => {
  /** A link goes to an earlier table or its own, which must have its rows by the time this one has. */
  function targetOf(model: Model, before: Model, i: number): string | undefined {
    const to = model.tables[i]?.link?.to;
    return to !== undefined && to <= i && model.tables[to] && (before.tables[to] || !before.tables[i])
      ? model.names[to]
      : undefined;
  }

  function groupOf(model: Model, before: Model): SchemaGroup {
    const tables = model.tables.flatMap((table, i) => {
      if (!table) return [];
      const columns: Record<string, ColumnSpec> = {
        id: ID,
        link: { type: 'long', to: targetOf(model, before, i), onDelete: table.link?.onDelete },
      };
      table.columns.forEach((column, j) => column && (columns[table.names[j]] = { ...column, ...column.type }));
      return [[model.names[i], columns] as const];
    });
    return modelOf(t, Object.fromEntries(tables));
  }

  function changesOf(before: Model, after: Model): { renames: Record<string, string>; fill: Record<string, string> } {
    const [renames, fill]: Record<string, string>[] = [{}, {}];
    after.tables.forEach((table, i) => {
      const old = before.tables[i];
      if (!table || !old) return;
      renames[before.names[i]] = after.names[i];
      table.columns.forEach((column, j) => {
        if (column && old.columns[j]) renames[`${before.names[i]}.${old.names[j]}`] = table.names[j];
        else if (column) fill[`${after.names[i]}.${table.names[j]}`] = `id + ${valueOf(i, j)}`;
      });
    });
    return { renames, fill };
  }

  /** Without a rename, a name that stays would mean the same table or column, so a new one must not take it. */
  function distinguish(before: Model, after: Model): Model {
    const isFreed = (names: string[], olds: unknown[], news: unknown[], name: string): boolean =>
      names.every((other, k) => other !== name || !olds[k] || news[k]);
    return {
      names: after.names.map((name, i) =>
        before.tables[i] || isFreed(before.names, before.tables, after.tables, name) ? name : `${name}+${i}`,
      ),
      tables: after.tables.map((table, i) => {
        const old = before.tables[i];
        if (!table || !old) return table;
        const names = table.names.map((name, j) =>
          old.columns[j] || isFreed(old.names, old.columns, table.columns, name) ? name : `${name}+${j}`,
        );
        return { ...table, names };
      }),
    };
  }

  /** Fills the tables that are new, and checks the rows of all. */
  async function expectRows(model: Model, before: Model, kept = model): Promise<void> {
    for (const [i, table] of model.tables.entries()) {
      if (!table) continue;
      const positions = [0, 1, 2].filter((j) => table.columns[j] && kept.tables[i]?.columns[j]);
      const list = ['id', 'link', ...positions.map((j) => table.names[j])].map(quoteName).join(', ');
      const rows = ROWS.map((id) => [id, id, ...positions.map((j) => id + valueOf(i, j))]);
      const name = quoteName(model.names[i]);
      if (!before.tables[i])
        await t.run(`INSERT INTO ${name} (${list}) VALUES ${rows.map((row) => `('${row.join("', '")}')`).join(', ')}`);
      const stored = await t.db.session().query(`SELECT ${list} FROM ${name} ORDER BY id`, []);
      expect(Array.from(stored, (row) => Array.from(row, String))).toEqual(rows.map((row) => row.map(String)));
    }
  }

  test('filled databases migrate between random models with their rows kept and no difference left', async () => {
    let run = 0;
    const property = fc.asyncProperty(fc.array(model, { minLength: 4, maxLength: 4 }), async (models) => {
      const options = {
        directory: join(t.folder, `run${++run}`),
        table: `history${run}`,
        name: 'step',
        allowDataLoss: true,
      };
      let [before, previous] = [NOTHING, modelOf(t, {})];
      for (const each of models) {
        const after = distinguish(before, each);
        const group = groupOf(after, before);
        const { file } = await generateMigration(t.db, group, { ...options, ...changesOf(before, after) });
        await migrateUp(t.db, options);
        expect((await generateMigration(t.db, group, options)).changes).toEqual([]);
        // A table that comes back has no rows for others to refer to, nor a column values to keep unique.
        const losesNothing = before.tables.every(
          (old, i) => !old || old.columns.every((one, j) => after.tables[i] && (!one || after.tables[i].columns[j])),
        );
        if (file && losesNothing) {
          await migrateDown(t.db, options);
          expect(await pending(t, previous)).toEqual([]);
          await expectRows(before, before);
          await migrateUp(t.db, options);
        }
        await expectRows(after, before);
        [before, previous] = [after, group];
      }
      await runSchemaAction(t.db, 'drop', previous, { allowDataLoss: true });
    });
    await fc.assert(property, { seed: 20_261_220, numRuns: t.postgres ? 4 : 8, endOnFailure: true });
  }, 90_000);
});

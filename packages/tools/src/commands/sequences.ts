import { IllegalArgumentError, suggest } from '@perdure/config';
import type { Seq } from '@perdure/kernel';
import { type SeqStorage, storageOf } from '@perdure/mapping';
import type { ClassMetaData } from '@perdure/metadata';
import type { MappedUnit } from '@perdure/runtime/unit';
import { describeGroup, runSchemaAction, type SchemaPlan } from '@perdure/schema';
import { OverwriteError } from '../overwrite-error';
import type { UnitOptions } from '../unit/unit-options';
import { type Needs, withUnit } from '../unit/with-unit';

export interface SequenceOptions extends UnitOptions {
  /** A declared generator, `system`, an entity (for its id) or `Entity.field`. By default, every one. */
  readonly name?: string;
}

export interface SequenceState {
  readonly name: string;
  /** The sequence, or the table and row. */
  readonly storage: string;
  /** The last value that was reserved; `null` before the first. */
  readonly value: bigint | null;
}

interface Stored {
  readonly name: string;
  readonly storage: SeqStorage;
}

function storedSequences({ repository, mappings: { sequences } }: MappedUnit, wanted: string | undefined): Stored[] {
  const all = new Map<string, [Seq | undefined, ClassMetaData?]>();
  for (const name of ['system', ...repository.generators.keys()]) all.set(name, [sequences.named(name)]);
  for (const field of repository.entities.flatMap((type) => type.slots).filter(({ generation }) => generation)) {
    const { entity } = field;
    all.set(entity.identity.single === field ? entity.name : field.fullName, [sequences.of(field), entity]);
  }
  const stored = [...all].flatMap(([name, [sequence, type]]) => {
    const storage = storageOf(sequence, type);
    return storage ? { name, storage } : [];
  });
  const found = stored.filter(({ name }) => wanted === undefined || name === wanted);
  if (found.length > 0) return found;
  const names = stored.map(({ name }) => name);
  const why = 'Identity columns, UUIDs and generators of your own keep no counter that this tool can reach.';
  if (wanted === undefined) throw new IllegalArgumentError(`The unit uses no counter table or sequence. ${why}`);
  if (all.has(wanted)) throw new IllegalArgumentError(`"${wanted}" uses no counter table or sequence. ${why}`);
  const hint = suggest(wanted, names) || ` There are: ${names.join(', ') || 'none'}.`;
  throw new IllegalArgumentError(`No generator is named "${wanted}".${hint}`);
}

function withSequences<T>(
  options: SequenceOptions,
  needs: Omit<Needs, 'entities'>,
  work: (stored: Stored[], mapped: MappedUnit) => Promise<T>,
): Promise<T> {
  return withUnit(options, { ...needs, entities: true }, async (parts) => {
    const mapped = await parts.map();
    return work(storedSequences(mapped, options.name), mapped);
  });
}

/** Creates or drops counter tables and sequences. Dropping a table drops every counter in it. */
export function runSequenceAction(
  action: 'add' | 'drop',
  options: SequenceOptions & { readonly dryRun?: boolean; readonly allowDataLoss?: boolean } = {},
): Promise<SchemaPlan> {
  if (action !== 'add' && action !== 'drop')
    return Promise.reject(new IllegalArgumentError(`The action is "add" or "drop", not "${String(action)}".`));
  return withSequences(options, { existing: action === 'drop' }, (stored, { database, mappings }) => {
    const { group } = mappings.repository;
    const model = describeGroup(group);
    const isChosen = (object: object): boolean => stored.some(({ storage }) => storage.object === object);
    const tables = model.tables.filter((_, index) => isChosen(group.tables[index]));
    const sequences = model.sequences.filter((_, index) => isChosen(group.sequences[index]));
    const { dryRun, allowDataLoss } = options;
    return runSchemaAction(database, action, { ...model, tables, sequences }, { dryRun, allowDataLoss });
  });
}

/** Reads counters and sequences, without taking a value. */
export function getSequences(options: SequenceOptions = {}): Promise<SequenceState[]> {
  return withSequences(options, { existing: true }, async (stored, { database }) => {
    const states: SequenceState[] = [];
    for (const { name, storage } of stored)
      states.push({ name, storage: storage.description, value: await storage.read(database.session()) });
    return states;
  });
}

/** Sets the last value reserved, so that the next is above it. Only `force` lowers one, as ids may then repeat. */
export function setSequence(
  options: SequenceOptions & { readonly value: bigint | number | string; readonly force?: boolean },
): Promise<SequenceState> {
  return withSequences(options, { existing: true }, async (stored, { database }) => {
    if (
      !/^\d+$/.test(String(options.value)) ||
      (typeof options.value === 'number' && !Number.isSafeInteger(options.value))
    )
      throw new IllegalArgumentError(`The value must be a whole number of at least 0, not "${options.value}".`);
    if (new Set(stored.map(({ storage }) => storage.description)).size > 1)
      throw new IllegalArgumentError(`Name the generator to set: ${stored.map(({ name }) => name).join(', ')}.`);
    const [{ name, storage }] = stored;
    const wanted = BigInt(options.value);
    const value = await database.autonomous((session) => storage.write(session, wanted, options.force ?? false));
    if (value === wanted) return { name, storage: storage.description, value };
    throw new OverwriteError(
      `"${name}" is at ${value}. Lowering it to ${wanted} would issue values again; add --force if that is meant.`,
    );
  });
}

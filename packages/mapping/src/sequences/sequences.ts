import { isModuleReference, parsePluginString, type PluginClass, readOptions, suggest } from '@perdure/config';
import { type Seq, UuidV4Seq, UuidV7Seq } from '@perdure/kernel';
import { type FieldMetaData, type GeneratorMetaData, type MetaDataRepository, refuse } from '@perdure/metadata';
import type { Database } from '@perdure/sql';
import type { Mapper } from '../resolve/mapper';
import { ClassTableSeq, TimeSeq, ValueTableSeq } from './named-table-seqs';
import { NativeSeq } from './native-seq';
import type { SequenceSetup } from './sequence-context';
import { TableSeq } from './table-seq';

/** `identity`: no values of its own. It marks the fields that the database's identity column fills. */
class IdentitySeq implements Seq {
  static readonly keys = {};

  next(): never {
    throw new Error('An identity column has no values to hand out.');
  }
}

export const SEQUENCE_PLUGINS: Readonly<Record<string, PluginClass>> = {
  identity: IdentitySeq,
  native: NativeSeq,
  table: TableSeq,
  'class-table': ClassTableSeq,
  'value-table': ValueTableSeq,
  time: TimeSeq,
  uuid: UuidV4Seq,
  'uuid-v4': UuidV4Seq,
  'uuid-v7': UuidV7Seq,
};

const NUMBERS = ['int', 'long', 'bigint'];
const TEXTS = ['string', 'text'];

/** A factory's generators, and which one fills each generated field. */
export class Sequences {
  readonly #named = new Map<string, Seq>();
  readonly #byField = new Map<FieldMetaData, Seq>();
  readonly #byPluginString = new Map<string, Seq>();
  readonly #setup: SequenceSetup;
  #system!: Seq;

  constructor(
    private readonly mapper: Mapper,
    database: Database,
    private readonly model: MetaDataRepository,
  ) {
    this.#setup = { database, mapper };
  }

  named(name: string): Seq | undefined {
    const sequence = this.#named.get(name) ?? (name === 'system' ? this.#system : undefined);
    return sequence instanceof IdentitySeq ? undefined : sequence;
  }

  of(field: FieldMetaData): Seq | undefined {
    return this.#byField.get(field);
  }

  async resolve(system: unknown): Promise<void> {
    const { mapper, model } = this;
    this.#system = await this.#create(system ?? 'identity');
    for (const generator of model.generators.values()) {
      await mapper.guard(
        model.entity(generator.entity),
        async () => void this.#named.set(generator.name, await this.#declared(generator)),
      );
    }
    for (const field of new Set(model.entities.flatMap((type) => type.slots))) {
      if (field.generation) await mapper.guard(field, () => this.#assign(field));
    }
  }

  async #assign(field: FieldMetaData): Promise<void> {
    const { entity, value } = field;
    const storage = value.type.storage ?? value.type.name;
    const mapping = this.mapper.repository.of(entity);
    let sequence = await this.#choose(field, storage);
    if (sequence instanceof IdentitySeq) {
      // Ids must be unique across the tables of a hierarchy, and a table has one identity column at most.
      const fits = entity.identity.single === field && mapping.branches.length === 1 && NUMBERS.includes(storage);
      if (fits) {
        mapping.stored.tables[0].keyColumns[0].identity = true;
        return;
      }
      if (field.generation!.strategy === 'IDENTITY') {
        refuse(
          "IDENTITY serves only a single whole-number id of classes that share one table. Use strategy 'SEQUENCE' or 'TABLE'.",
        );
      }
      sequence = await this.#ownSequence(field);
    }
    const makesUuids = sequence instanceof UuidV4Seq || sequence instanceof UuidV7Seq;
    const makesNumbers = sequence instanceof TableSeq || sequence instanceof NativeSeq;
    if (
      (makesUuids && ![...TEXTS, 'uuid'].includes(storage)) ||
      (makesNumbers && ![...NUMBERS, ...TEXTS, 'decimal', 'double'].includes(storage))
    ) {
      refuse(`Its generator makes ${makesUuids ? 'UUIDs' : 'numbers'}, which its type '${storage}' cannot hold.`);
    }
    if (sequence instanceof TimeSeq && storage === 'int')
      refuse("The values of the time generator are too large for 'int'. Use 'long'.");
    this.#byField.set(field, sequence);
  }

  async #choose(field: FieldMetaData, storage: string): Promise<Seq> {
    const { strategy, generator } = field.generation!;
    const { generators } = this.model;
    if (generator !== undefined && strategy === 'IDENTITY') refuse('An identity column takes no "generator".');
    const unnamed =
      strategy !== 'IDENTITY' && strategy !== 'UUID' && generators.has(field.entity.name)
        ? field.entity.name
        : undefined;
    const name = generator ?? unnamed;
    if (name === 'system') return this.#system;
    if (name !== undefined && generators.has(name)) {
      this.mapper.problems.require(this.model.entity(generators.get(name)!.entity));
      return this.#named.get(name)!;
    }
    if (name !== undefined) {
      const { alias = '' } = parsePluginString(name, '"generator"');
      if (this.mapper.plugins.has('Sequence', alias) || isModuleReference(alias)) return this.#shared(name);
      const known = [...generators.keys(), ...Object.keys(SEQUENCE_PLUGINS)];
      refuse(
        `No generator is named "${name}". Declare it with @SequenceGenerator or @TableGenerator.${suggest(name, known)}`,
      );
    }
    if (strategy === 'IDENTITY') return new IdentitySeq();
    if (strategy === 'TABLE') return this.#shared('class-table');
    if (strategy === 'SEQUENCE') return this.#ownSequence(field);
    const systemMakesNumbers = [IdentitySeq, TableSeq, NativeSeq].some((kind) => this.#system instanceof kind);
    const wantsUuid =
      storage === 'uuid' ? systemMakesNumbers : TEXTS.includes(storage) && this.#system instanceof IdentitySeq;
    return strategy === 'UUID' || wantsUuid ? this.#shared('uuid') : this.#system;
  }

  #declared({ name, ...generator }: GeneratorMetaData): Promise<Seq> {
    const { schema, initialValue, allocationSize } = generator.options;
    const common = { Schema: schema, Allocate: allocationSize };
    if (generator.kind === 'table') {
      const { table, pkColumnName, valueColumnName, pkColumnValue } = generator.options;
      const keys = {
        ...common,
        PrimaryKeyColumn: pkColumnName,
        SequenceColumn: valueColumnName,
        PrimaryKeyValue: pkColumnValue,
        InitialValue: initialValue === undefined ? undefined : initialValue + 1,
      };
      if (table?.includes('(')) return this.#create(withKeys(table, keys));
      return this.#create(withKeys('value-table', { ...keys, Table: table, PrimaryKeyValue: pkColumnValue ?? name }));
    }
    const { sequenceName } = generator.options;
    const keys = { ...common, InitialValue: initialValue };
    if (sequenceName !== undefined && (sequenceName.includes('(') || sequenceName.includes('#')))
      return this.#create(withKeys(sequenceName, keys));
    const fallback = name === generator.entity ? `${this.mapper.defaults.databaseName(name)}_seq` : name;
    return this.#native(fallback, { ...keys, Sequence: sequenceName });
  }

  #ownSequence(field: FieldMetaData): Promise<Seq> {
    const { defaults, repository } = this.mapper;
    const root = repository.of(field.entity);
    const table = root.layout === 'none' ? defaults.tableName(root.type) : root.table.name.name;
    const name = field.entity.identity.single === field ? `${table}_seq` : `${table}_${defaults.columnName(field)}_seq`;
    return this.#native(name, {});
  }

  #native(defaultName: string, keys: object): Promise<Seq> {
    const sequence = new NativeSeq(defaultName);
    sequence.configure(readOptions('@SequenceGenerator', NativeSeq.keys, keys), this.#setup);
    return Promise.resolve(sequence);
  }

  /** Fields that name the same plugin string draw from the same blocks. */
  async #shared(pluginString: string): Promise<Seq> {
    if (!this.#byPluginString.has(pluginString))
      this.#byPluginString.set(pluginString, await this.#create(pluginString));
    return this.#byPluginString.get(pluginString)!;
  }

  #create(value: unknown): Promise<Seq> {
    return this.mapper.plugins.create<Seq>('Sequence', value, { context: this.#setup, requires: ['next'] });
  }
}

/** A plugin string with the keys that an annotation's own options stand for. */
function withKeys(pluginString: string, keys: Record<string, string | number | undefined>): unknown {
  const spec = parsePluginString(pluginString, 'A generator');
  const added = Object.entries(keys).flatMap(([key, value]) =>
    value === undefined ? [] : [[key, String(value)] as const],
  );
  return { alias: spec.alias, properties: [...spec.properties, ...added] };
}

import { describeValue, IllegalArgumentError, InvalidValueError } from '@perdure/config';
import { locateError, type StateRow } from '@perdure/metadata';
import type { EntityItem } from '@perdure/query';
import { type Column, type ColumnType, type DBDictionary, Select } from '@perdure/sql';
import type { ClassMapping } from '../model/class-mapping';
import { keyReader } from '../model/join';
import { claimsOn } from '../model/mapping-repository';
import { versionReader } from '../select/entity-reader';
import { asFunction, type ColumnRead, type Reader, ReadScope, rowReader } from '../select/read-scope';
import { aliasesOf, discriminatorColumnOf, originalOf } from './entity-columns';
import type { ResultColumns } from './result-columns';

/** The application's statement cannot give a class's state, so it is read by key afterwards. */
class NotInResult extends Error {}

/** Stands in for the statement, to which a strategy can add nothing. */
class ClosedSelect extends Select {
  override column(): never {
    throw new NotInResult();
  }

  override nextAlias(): never {
    throw new NotInResult();
  }
}

/** Lets the strategies read from columns that are there already. */
class NativeScope extends ReadScope {
  constructor(
    dictionary: DBDictionary,
    private readonly locate: (column: Column, type: ColumnType) => ColumnRead,
  ) {
    super(new ClosedSelect(dictionary), (column) => column.sql);
  }

  override read(column: Column, type: ColumnType = column): ColumnRead {
    return this.locate(originalOf(column), type);
  }
}

/** Reads an entity from a native result. A row that has only a class and a key so far goes to `deferred`. */
export class NativeEntityReader {
  readonly #aliases: ReadonlyMap<Column, string>;
  readonly #keyColumns: ReadonlySet<Column>;

  constructor(
    private readonly mapping: ClassMapping,
    item: EntityItem,
    private readonly columns: ResultColumns,
  ) {
    this.#aliases = aliasesOf(mapping, item);
    this.#keyColumns = new Set(
      mapping.hierarchy.flatMap(({ tables }) => tables.flatMap(({ keyColumns }) => keyColumns)),
    );
  }

  build(): Reader {
    const { mapping } = this;
    const keyColumns = this.#resultKey();
    const readKey = this.#keyReader(keyColumns);
    const byKey: Reader = (raw, deferred) => {
      const row: StateRow = [mapping.type, readKey(raw, deferred)];
      deferred.push(row);
      return row;
    };
    const classOf = this.#classReader();
    const classes = classOf ? mapping.hierarchy.filter(({ type }) => !type.abstract) : [];
    const readers = new Map(classes.map((each) => [each, this.#stateReader(each, keyColumns, readKey) ?? byKey]));
    // So that a result which lacks the class's own columns is refused however its rows are read.
    if (!readers.has(mapping) && mapping.layout !== 'none') this.#stateReader(mapping, keyColumns, readKey);
    return (raw, deferred) => {
      if (readKey(raw, deferred) === null) return null;
      return (classOf ? readers.get(classOf(raw))! : byKey)(raw, deferred);
    };
  }

  /** Each of an entity's tables has the key, perhaps under another name, and any one will do. */
  #resultKey(): readonly Column[] {
    const keys = this.mapping.stored.tables.filter(({ optional }) => !optional).map(({ keyColumns }) => keyColumns);
    const isGiven = (key: readonly Column[]): boolean => key.some((column) => this.#aliases.has(column));
    return keys.find(isGiven) ?? keys.find((key) => key.every((column) => this.#find(column).length > 0)) ?? keys[0];
  }

  #keyReader(keyColumns: readonly Column[]): Reader {
    const { mapping, columns } = this;
    const { type } = mapping;
    // `SELECT *` over an entity's joined tables repeats the key, which is harmless as long as the copies agree.
    const mayRepeat = mapping.hierarchy.some(({ tables }) => tables.length > 1);
    const copies = keyColumns.map((column) => (mayRepeat ? this.#require(column) : [this.#only(column)]));
    const scope = new NativeScope(columns.dictionary, (column, as) => ({
      at: this.#require(column)[0],
      decode: columns.decoder(as),
    }));
    const read = asFunction(keyReader(scope, type, keyColumns));
    return (raw, deferred) => {
      if (mayRepeat) {
        const differs = copies.findIndex((places) =>
          places.some((at) => raw[at] !== null && String(raw[at]) !== String(raw[places[0]])),
        );
        if (differs >= 0) throw this.#ambiguous(keyColumns[differs]);
      }
      try {
        return read(raw, deferred);
      } catch (error) {
        throw locateError(error, type.name, type.identity.fields[0].path);
      }
    };
  }

  /** Undefined when only the tables that have a row for the key can tell the class. */
  #classReader(): ((raw: readonly unknown[]) => ClassMapping) | undefined {
    const { mapping } = this;
    if (mapping.layout === 'none' || mapping.branches.length > 1) return undefined;
    const column = discriminatorColumnOf(mapping);
    const isOnlyClass = mapping.subclasses.length === 0 && mapping.layout !== 'shared' && !mapping.type.abstract;
    if (isOnlyClass && (!column || this.#find(column).length === 0)) return () => mapping;
    if (!column) return undefined;
    const at = this.#only(column);
    const discriminator = mapping.base.discriminator!;
    const classes = mapping.hierarchy.filter(({ type }) => !type.abstract);
    const byValue = new Map(classes.map((each) => [String(discriminator.valueFor(each)), each]));
    return (raw) => {
      const found = byValue.get(String(raw[at])) ?? byValue.get(String(raw[at]).trimEnd());
      if (found) return found;
      const { name } = mapping.type;
      throw new InvalidValueError(
        `The native query gave a row with the discriminator ${describeValue(raw[at])}, which is no ${name}. Select only the rows of ${name} and its subclasses.`,
        { entity: name },
      );
    };
  }

  #stateReader(each: ClassMapping, keyColumns: readonly Column[], key: Reader): Reader | undefined {
    const used = new Map<number, Column>();
    let complete = true;
    const scope = new NativeScope(this.columns.dictionary, (asked, type) => {
      const part = Math.max(...each.tables.map((table) => table.keyColumns.indexOf(asked)));
      const at = part >= 0 ? this.#require(keyColumns[part])[0] : this.#position(asked);
      const rival = used.get(at) ?? asked;
      if (part < 0 && rival !== asked && !(this.#aliases.has(rival) && this.#aliases.has(asked)))
        throw this.#ambiguous(asked);
      if (part < 0) used.set(at, asked);
      return { at, decode: this.columns.decoder(type) };
    });
    const attempt = <T>(read: () => T): T | undefined => {
      try {
        return read();
      } catch (error) {
        if (!(error instanceof NotInResult)) throw error;
        complete = false;
        return undefined;
      }
    };
    const slots = each.type.slots.map((field) =>
      field.eager || field.reference ? attempt(() => each.strategyOf(field).select?.(scope, undefined)) : undefined,
    );
    const version = attempt(() => versionReader(scope, each));
    return complete ? rowReader(each.type, key, version, slots) : undefined;
  }

  /** The columns of a table that only subclasses have are optional, and are trusted only if no other has their name. */
  #position(column: Column): number {
    const { mapping } = this;
    if (this.#aliases.has(column) || mapping.tables.some(({ table }) => table === column.table))
      return this.#only(column);
    const found = this.#find(column);
    const name = column.name.name.toLowerCase();
    const hasNamesake = mapping.hierarchy.some(({ tables }) =>
      tables.some(({ table }) =>
        table.columns.some((other) => other !== column && other.name.name.toLowerCase() === name),
      ),
    );
    if (found.length !== 1 || hasNamesake) throw new NotInResult();
    return found[0];
  }

  #only(column: Column): number {
    const [at, other] = this.#require(column);
    if (other !== undefined) throw this.#ambiguous(column);
    return at;
  }

  #require(column: Column): number[] {
    const found = this.#find(column);
    if (found.length > 0) return found;
    const name = this.#nameOf(column);
    throw this.#error(
      column,
      `has no column "${name}"`,
      `${this.columns.hint(name)} Select it, or name its column in a result mapping.`,
    );
  }

  #ambiguous(column: Column): IllegalArgumentError {
    const problem = `has no single column "${this.#nameOf(column)}" that is clearly the one`;
    return this.#error(
      column,
      problem,
      ' Select only the columns of its own table, as in b.*, or rename them with AS and a result mapping.',
    );
  }

  #error(column: Column, problem: string, remedy: string): IllegalArgumentError {
    const { type } = this.mapping;
    const claims = claimsOn(column);
    const field = claims.find((claim) => claim.field)?.field;
    const purpose =
      field?.fullName ?? `the ${this.#keyColumns.has(column) ? 'id' : (claims[0]?.label ?? 'state')} of ${type.name}`;
    return new IllegalArgumentError(`The native query's result ${problem} for ${purpose}.${remedy}`, {
      entity: type.name,
      field: field?.path,
    });
  }

  #find(column: Column): number[] {
    return this.columns.find(this.#nameOf(column));
  }

  #nameOf(column: Column): string {
    return this.#aliases.get(originalOf(column)) ?? this.columns.dictionary.storedName(column.name);
  }
}

import { ConfigurationError, describeValue } from '@perdure/config';
import {
  type ColumnInfo,
  displayName,
  type ForeignKeyInfo,
  type IndexInfo,
  type KeyInfo,
  type QualifiedName,
  type TableInfo,
} from '@perdure/sql';
import type { ClassCode, Declaration, FieldCode } from '../code/code-model';
import type { IdPart } from '../code/identity-class';
import { isIdentifier, NameScope, RESERVED_CLASS_NAMES } from '../code/names';
import type { ReverseCustomizer, ReverseField, TableRole } from './customizer';
import type { TypeMap } from './type-map';

/** Something that the generated code leaves out, or that needs a look. */
export interface ReverseNote {
  /** The table or column. */
  readonly object: string;
  readonly message: string;
}

/** A table, and what it is to become. */
export interface TablePlan {
  readonly table: TableInfo;
  role: TableRole;
  /** The columns that identify a row; none if that is not known. */
  readonly key: readonly string[];
  /** The foreign keys that can be relations. */
  joins: PlannedJoin[];
  /** For a subclass, secondary or collection table: the join to the class that it belongs to. */
  owner?: PlannedJoin;
  className?: string;
}

export interface PlannedJoin {
  readonly from: TablePlan;
  readonly to: TablePlan;
  readonly key: ForeignKeyInfo;
}

/** A class in the making. */
export interface EntityDraft {
  readonly plan: TablePlan;
  readonly code: ClassCode;
  /** Shared by a hierarchy. */
  readonly names: NameScope;
  /** The id's columns, in the order that the mapping will give them. */
  readonly keyColumns: readonly string[];
  readonly idJoins: readonly PlannedJoin[];
  readonly idParts: IdPart[];
  idClass?: string;
  readonly root?: EntityDraft;
}

export interface ReverseSettings {
  readonly customizer: ReverseCustomizer;
  readonly typeMap: TypeMap;
  readonly inverseRelations: boolean;
  readonly useSchemaName: boolean;
  readonly useForeignKeyName: boolean;
  readonly datastoreIdentity: boolean;
  readonly idClasses: boolean;
  /** The ids that a look at their rows gave the views. */
  readonly viewKeys: ReadonlyMap<TableInfo, readonly string[]>;
}

export const isView = ({ kind }: TableInfo): boolean => kind === 'view' || kind === 'materialized-view';
export const nameKey = ({ schema, name }: QualifiedName): string => JSON.stringify([schema, name]);
export const hasAll = (all: readonly string[], some: readonly string[]): boolean =>
  some.every((name) => all.includes(name));
export const sameSet = (a: readonly string[], b: readonly string[]): boolean => a.length === b.length && hasAll(a, b);
export const columnOf = (table: TableInfo, name: string): ColumnInfo =>
  table.columns.find((column) => column.name === name)!;

/** The sets of columns that no two rows share, besides the primary key. */
export function uniqueKeysOf(table: TableInfo): (readonly string[])[] {
  const indexes = table.indexes.filter(({ unique, where, invalid }) => unique && where === undefined && !invalid);
  return [
    ...table.uniques.map(({ columns }) => columns),
    ...indexes
      .filter(({ parts }) => parts.every(({ column }) => column))
      .map(({ parts }) => parts.map((p) => p.column!)),
  ];
}

export const isPlainUnique = ({ deferred, logical }: KeyInfo): boolean => !deferred && !logical;

/** What `columnList` would read as a direction, or trim. */
const MISREAD = /^\s|\s$|\s(?:asc|desc)$/i;

/** The unique indexes that a mapping can state. */
export function declarableIndexes({ indexes }: TableInfo): IndexInfo[] {
  return indexes
    .filter(({ unique, where, invalid, definition }) => unique && !invalid && (where ?? definition) === undefined)
    .filter(({ parts }) => parts.every(({ column }) => column && !MISREAD.test(column)));
}

/** What the steps of one run share. */
export class ReverseContext {
  readonly notes: ReverseNote[] = [];
  readonly classNames = new NameScope(RESERVED_CLASS_NAMES);
  readonly entities = new Map<TablePlan, EntityDraft>();
  /** Enums, identity classes and the base of views, each by what it stands for. */
  readonly helpers = new Map<string, Declaration>();
  /** The columns that have a field, with its name where it is a plain value. */
  readonly #mapped = new Map<TablePlan, Map<string, string | undefined>>();

  constructor(readonly settings: ReverseSettings) {}

  note(table: QualifiedName, columns: readonly string[], message: string): void {
    const suffix = columns.length === 0 ? '' : columns.length === 1 ? `.${columns[0]}` : `(${columns.join(', ')})`;
    this.notes.push({ object: displayName(table) + suffix, message });
  }

  mappedIn(plan: TablePlan): Map<string, string | undefined> {
    if (!this.#mapped.has(plan)) this.#mapped.set(plan, new Map());
    return this.#mapped.get(plan)!;
  }

  /** Names a field, with the customizer's last word. Undefined when that leaves it out. */
  nameField(
    entity: EntityDraft,
    table: TableInfo,
    columns: readonly string[],
    candidates: [string, ...string[]],
  ): ReverseField | undefined {
    const field = { className: entity.code.name, name: entity.names.claim(...candidates), table, columns };
    const chosen = this.settings.customizer.fieldName?.(field);
    const name = rename(entity.names, field.name, chosen, `${field.className}.${field.name}`);
    return name === undefined ? undefined : { ...field, name };
  }

  /** Adds what every kind of field has. */
  finishField(field: ReverseField, code: Omit<FieldCode, 'name'>): FieldCode {
    const readonly = isView(field.table) && field.columns.length > 0;
    const initial = this.settings.customizer.initialValue?.(field) ?? (readonly ? undefined : code.initial);
    return { ...code, name: field.name, initial, readonly };
  }
}

/** Exchanges a claimed name for the one that a customizer chose. */
export function rename(
  scope: NameScope,
  name: string,
  chosen: string | null | undefined,
  subject: string,
): string | undefined {
  if (chosen === undefined) return name;
  scope.release(name);
  return chosen === null ? undefined : claimChosen(scope, chosen, subject);
}

export function claimChosen(scope: NameScope, chosen: string, subject: string): string {
  if (isIdentifier(chosen) && scope.claim(chosen) === chosen) return chosen;
  const reason = isIdentifier(chosen) ? 'is taken or reserved' : 'is not an identifier';
  throw new ConfigurationError(`The customizer names ${subject} ${describeValue(chosen)}, which ${reason}.`);
}

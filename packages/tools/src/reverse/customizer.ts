import { resolve } from 'node:path';
import { ConfigurationError, describeValue, loadExport, readTextFile, suggest } from '@perdure/config';
import type { TableInfo } from '@perdure/sql';
import { loadTypeScriptFor } from '../unit/typescript-loader';
import { PropertiesCustomizer } from './properties-customizer';

export const TABLE_ROLES = [
  'base',
  'secondary',
  'secondary-outer',
  'association',
  'collection',
  'subclass',
  'none',
] as const;

/** What a table becomes: a class, a part of another table's class, or nothing. */
export type TableRole = (typeof TABLE_ROLES)[number];

/** A field that is about to be generated. */
export interface ReverseField {
  readonly className: string;
  readonly name: string;
  /** The table that holds it. An inverse side has no columns. */
  readonly table: TableInfo;
  readonly columns: readonly string[];
}

/** Changes what reverse mapping would choose. A method that gives `undefined` accepts the suggestion. */
export interface ReverseCustomizer {
  tableType?(table: TableInfo, suggested: TableRole): TableRole | undefined;
  /** The columns that identify a row, for a view or a table without a primary key. */
  primaryKey?(table: TableInfo): readonly string[] | undefined;
  /** `null` leaves the table unmapped. */
  className?(table: TableInfo, suggested: string): string | null | undefined;
  /** `'datastore'`, `'builtin'`, or the name of an identity class to generate. */
  identity?(className: string): string | undefined;
  /** `null` leaves the field out. */
  fieldName?(field: ReverseField): string | null | undefined;
  /** A built-in type, such as `'bigint'`. */
  fieldType?(field: ReverseField): string | undefined;
  /** TypeScript, placed after the field's `=` as it is. */
  initialValue?(field: ReverseField): string | undefined;
}

const METHODS = ['tableType', 'primaryKey', 'className', 'identity', 'fieldName', 'fieldType', 'initialValue'];

/** Loads a properties file, or a module whose export is a customizer or its class. */
export async function loadCustomizer(source: string | ReverseCustomizer = {}): Promise<ReverseCustomizer> {
  if (typeof source !== 'string') return checked(source);
  if (!/\.[cm]?[jt]s(?:#[^/\\]+)?$/.test(source))
    return new PropertiesCustomizer(readTextFile(source, 'properties'), source);
  await loadTypeScriptFor(process.cwd());
  const exported = await loadExport(resolve(source), process.cwd(), 'The customizer');
  return checked(typeof exported === 'function' ? new (exported as new () => object)() : exported);
}

function checked(customizer: unknown): ReverseCustomizer {
  if (typeof customizer !== 'object' || customizer === null)
    throw new ConfigurationError(`A customizer is an object or a class, not ${describeValue(customizer)}.`);
  for (const [name, member] of Object.entries(customizer)) {
    if (typeof member !== 'function' || METHODS.includes(name)) continue;
    const hint = suggest(name, METHODS) || ` The methods are: ${METHODS.join(', ')}.`;
    throw new ConfigurationError(`The customizer has a method "${name}", which would never be called.${hint}`);
  }
  return customizer;
}

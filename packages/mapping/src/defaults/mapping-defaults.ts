import type { KeySchema, OptionsOf, Plugin } from '@perdure/config';
import type { ClassMetaData, FieldMetaData, ModelDefaults } from '@perdure/metadata';
import { DBIdentifier } from '@perdure/sql';

const ACTIONS = ['no-action', 'restrict', 'cascade', 'null', 'default', 'none'] as const;

export const MAPPING_DEFAULTS_KEYS = {
  DefaultMissingInfo: { type: 'boolean', default: true },
  RemoveHungarianNotation: { type: 'boolean', default: false },
  BaseClassStrategy: { type: 'string', default: 'full' },
  SubclassStrategy: { type: 'string', default: 'flat' },
  VersionStrategy: { type: 'string', default: 'none' },
  DiscriminatorStrategy: { type: 'string' },
  FieldStrategies: { type: 'string' },
  ForeignKeyDeleteAction: { type: 'choice', choices: ACTIONS, default: 'no-action' },
  JoinForeignKeyDeleteAction: { type: 'choice', choices: ACTIONS, default: 'no-action' },
  DeferConstraints: { type: 'boolean', default: false },
  IndexPhysicalForeignKeys: { type: 'boolean', default: true },
  IndexLogicalForeignKeys: { type: 'boolean', default: true },
  IndexDiscriminator: { type: 'boolean', default: true },
  IndexVersion: { type: 'boolean', default: false },
  DataStoreIdColumnName: { type: 'string' },
  DiscriminatorColumnName: { type: 'string' },
  VersionColumnName: { type: 'string' },
  NullIndicatorColumnName: { type: 'string' },
  OrderColumnName: { type: 'string' },
  AddNullIndicator: { type: 'boolean', default: false },
  OrderLists: { type: 'boolean', default: false },
  StoreEnumOrdinal: { type: 'boolean', default: false },
} as const satisfies KeySchema;

export type MappingDefaultsOptions = OptionsOf<typeof MAPPING_DEFAULTS_KEYS>;

/**
 * Decides whatever a mapping leaves open. This class is the `default` plugin; extend it to name things your own
 * way. Stored schemas depend on the names that it gives, so they never change.
 */
export class MappingDefaults implements Plugin, ModelDefaults {
  static readonly keys: KeySchema = MAPPING_DEFAULTS_KEYS;
  readonly nullable: boolean = false;
  readonly eagerToOne: boolean = false;
  options!: MappingDefaultsOptions;

  configure(options: object): void {
    this.options = options as MappingDefaultsOptions;
  }

  /** How to read a name that the user wrote. */
  identifier(name: string): DBIdentifier {
    return DBIdentifier.exact(name);
  }

  /** How to read a name that one of the methods below gave. */
  generatedIdentifier(name: string): DBIdentifier {
    return DBIdentifier.generated(name);
  }

  /** Spells a class or field name as a database name. The other naming methods build on it. */
  databaseName(name: string): string {
    return name
      .replace(/(\p{Lu})(\p{Lu}\p{Ll})/gu, '$1_$2')
      .replace(/([\p{Ll}\d])(\p{Lu})/gu, '$1_$2')
      .toLowerCase();
  }

  tableName(type: ClassMetaData): string {
    return this.databaseName(type.name);
  }

  columnName(field: FieldMetaData): string {
    const name = this.options.removeHungarianNotation ? field.name.replace(/^\p{Ll}+(?=\p{Lu})/u, '') : field.name;
    return this.embeddedPrefix(field) + this.databaseName(name);
  }

  /** A to-one relation's column for one column of its target. */
  joinColumnName(field: FieldMetaData, targetColumn: string): string {
    return `${this.columnName(field)}_${targetColumn}`;
  }

  /** A join table; `targetTable` is absent for a table of values or embeddables. */
  containerTableName(field: FieldMetaData, ownerTable: string, _targetTable: string | undefined): string {
    return `${ownerTable}_${this.columnName(field)}`;
  }

  /** The column that points at a collection's owner, from a container table or from the elements' own. */
  ownerColumnName(_field: FieldMetaData, ownerTable: string, ownerColumn: string): string {
    return `${ownerTable}_${ownerColumn}`;
  }

  /** The column of a join table that points at an element. */
  elementColumnName(field: FieldMetaData, targetTable: string, targetColumn: string): string {
    const selfReferring = field.value.target!.root === field.entity.root;
    return `${selfReferring ? this.columnName(field) : targetTable}_${targetColumn}`;
  }

  keyColumnName(field: FieldMetaData): string {
    return `${this.columnName(field)}_key`;
  }

  /** For a map keyed by entities, the column for one column of their key. */
  keyJoinColumnName(field: FieldMetaData, targetColumn: string): string {
    return `${this.keyColumnName(field)}_${targetColumn}`;
  }

  orderColumnName(field: FieldMetaData): string {
    return `${this.columnName(field)}_order`;
  }

  nullIndicatorColumnName(field: FieldMetaData): string {
    return `${this.columnName(field)}_present`;
  }

  /** Columns that no field stands for. */
  surrogateColumnName(kind: 'id' | 'version' | 'discriminator'): string {
    return kind === 'discriminator' ? 'dtype' : kind;
  }

  protected embeddedPrefix({ parent, declaringType }: FieldMetaData): string {
    if (!parent) return declaringType.embeddedIn?.role === 'key' ? 'key_' : '';
    const prefix = parent.annotations.get('Embedded')?.prefix;
    if (prefix !== undefined) return this.embeddedPrefix(parent) + prefix;
    return this.prefixesEmbedded(parent) ? `${this.columnName(parent)}_` : this.embeddedPrefix(parent);
  }

  protected prefixesEmbedded(embedded: FieldMetaData): boolean {
    return !embedded.id;
  }
}

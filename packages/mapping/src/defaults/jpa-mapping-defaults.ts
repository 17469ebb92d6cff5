import type { KeySchema } from '@perdure/config';
import type { FieldMetaData } from '@perdure/metadata';
import { DBIdentifier } from '@perdure/sql';
import { MAPPING_DEFAULTS_KEYS, MappingDefaults } from './mapping-defaults';

/** The `jpa` plugin: the names, case folding, nullability and fetch types of Jakarta Persistence. */
export class JpaMappingDefaults extends MappingDefaults {
  static override readonly keys: KeySchema = {
    ...MAPPING_DEFAULTS_KEYS,
    PrependFieldNameToJoinTableInverseJoinColumns: { type: 'boolean', default: true },
  };
  override readonly nullable: boolean = true;
  override readonly eagerToOne: boolean = true;

  override identifier(name: string): DBIdentifier {
    return DBIdentifier.parse(name);
  }

  override generatedIdentifier(name: string): DBIdentifier {
    return DBIdentifier.generated(name, false);
  }

  override databaseName(name: string): string {
    return name;
  }

  override containerTableName(field: FieldMetaData, ownerTable: string, targetTable: string | undefined): string {
    return targetTable === undefined
      ? `${field.entity.name}_${this.columnName(field)}`
      : `${ownerTable}_${targetTable}`;
  }

  override ownerColumnName(field: FieldMetaData, _ownerTable: string, ownerColumn: string): string {
    const { annotations } = field;
    const inElementsTable =
      !annotations.has('JoinTable') && (annotations.has('JoinColumn') || annotations.has('ElementJoinColumn'));
    if (field.relation === 'one-to-many' && inElementsTable) return `${field.name}_${ownerColumn}`;
    const inverse = field.inverses.find((other) => other.mappedBy === field);
    return `${inverse?.name ?? field.entity.name}_${ownerColumn}`;
  }

  override elementColumnName(field: FieldMetaData, _targetTable: string, targetColumn: string): string {
    const options = this.options as { prependFieldNameToJoinTableInverseJoinColumns?: boolean };
    return options.prependFieldNameToJoinTableInverseJoinColumns === false
      ? targetColumn
      : `${field.name}_${targetColumn}`;
  }

  override keyColumnName(field: FieldMetaData): string {
    return `${field.name}_KEY`;
  }

  override keyJoinColumnName(field: FieldMetaData, targetColumn: string): string {
    const isComposite = field.key!.target!.identity.parts.length > 1;
    return isComposite ? super.keyJoinColumnName(field, targetColumn) : this.keyColumnName(field);
  }

  override orderColumnName(field: FieldMetaData): string {
    return `${field.name}_ORDER`;
  }

  override surrogateColumnName(kind: 'id' | 'version' | 'discriminator'): string {
    return { id: 'ID', version: 'VERSN', discriminator: 'DTYPE' }[kind];
  }

  protected override embeddedPrefix(field: FieldMetaData): string {
    return field.parent ? super.embeddedPrefix(field) : '';
  }

  protected override prefixesEmbedded(): boolean {
    return false;
  }
}

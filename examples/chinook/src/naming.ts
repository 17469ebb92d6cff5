import { type DBIdentifier, type FieldMetaData, MappingDefaults } from 'perdure/spi';

/** Chinook's names on PostgreSQL. They are Perdure's own snake_case but for keys and the join table. */
export class SnakeCaseNames extends MappingDefaults {
  /** `Album.id` is `album_id`. */
  override columnName(field: FieldMetaData): string {
    return field.id ? `${this.tableName(field.entity)}_id` : super.columnName(field);
  }

  /** `Customer.supportRep` is `support_rep_id`. One foreign key breaks that rule. */
  override joinColumnName(field: FieldMetaData): string {
    return this.columnName(field) + (field.name === 'reportsTo' ? '' : '_id');
  }

  /** `Playlist.tracks` is `playlist_track`, and its columns are named as the keys they point to. */
  override containerTableName(_field: FieldMetaData, ownerTable: string, targetTable: string | undefined): string {
    return `${ownerTable}_${targetTable}`;
  }

  override ownerColumnName(_field: FieldMetaData, _ownerTable: string, ownerColumn: string): string {
    return ownerColumn;
  }

  override elementColumnName(_field: FieldMetaData, _targetTable: string, targetColumn: string): string {
    return targetColumn;
  }
}

/** Chinook's names on SQLite: the same words, as `SupportRepId`. Every default name passes through this method. */
export class PascalCaseNames extends SnakeCaseNames {
  override generatedIdentifier(name: string): DBIdentifier {
    return super.generatedIdentifier(name.replace(/(?:^|_)(.)/g, (_, letter: string) => letter.toUpperCase()));
  }
}

import { type ColumnInfo, type DdlWriter, isInteger, isTextual, type NearestType, wordsOf } from '@perdure/sql';

/** A column that names its database type must have just that one. Any other is content with what serves its type. */
export function servesAs(ddl: DdlWriter, actual: ColumnInfo, wanted: ColumnInfo): boolean {
  if (wanted.typeName) return ddl.typeKey(wanted.typeName) === ddl.typeKey(typeNameOf(ddl, actual));
  if (ddl.stores(actual, wanted)) return true;
  if (!actual.array !== !wanted.array) return false;
  if (isTextual(actual) && isTextual(wanted))
    return actual.opaque === true || actual.enumType !== undefined || actual.length === wanted.length;
  if (family(actual) !== family(wanted)) return false;
  return actual.precision === wanted.precision && (actual.scale ?? 0) === (wanted.scale ?? 0);
}

export function typeNameOf(ddl: DdlWriter, column: ColumnInfo): string {
  return column.typeName ?? ddl.typeName(column);
}

/** Equal for types that differ at most in their limits. */
export function family(type: NearestType): string {
  const name = isTextual(type) ? 'text' : type.type === 'bigint' ? 'long' : type.type;
  return `${type.opaque ? 'opaque' : name}${type.array ? '[]' : ''}`;
}

const DIGITS: Readonly<Record<string, number | undefined>> = { int: 10, long: 19, bigint: 19 };

/** Whether every value of one type is sure to come through as one of the other. */
export function isWidening(from: NearestType, to: NearestType): boolean {
  if (!from.array !== !to.array || to.opaque) return false;
  const digits = DIGITS[from.type];
  if (isTextual(to)) {
    if (to.length === undefined) return from.type !== 'binary';
    return to.length >= (digits === undefined ? (from.length ?? Infinity) : digits + 1);
  }
  if (to.type === 'decimal') {
    if (digits === undefined && from.type !== 'decimal') return false;
    if (to.precision === undefined) return true;
    const whole = digits ?? (from.precision ?? Infinity) - (from.scale ?? 0);
    return (to.scale ?? 0) >= (from.scale ?? 0) && to.precision - (to.scale ?? 0) >= whole;
  }
  if (isInteger(to)) return from.type === 'boolean' || (digits !== undefined && digits <= DIGITS[to.type]!);
  return (from.type === 'int' && to.type === 'double') || (from.type === 'date' && to.type === 'timestamp');
}

/** Whether the database gives the column a value where an insert does not. */
export function fillsItself(column: ColumnInfo): boolean {
  if (column.identity || column.defaultSql !== undefined || column.generatedSql !== undefined) return true;
  return [...wordsOf(column.definition ?? '')].some((word) => /^(?:default|generated|as|\w*serial\d?)$/.test(word));
}

export function needsValue(column: ColumnInfo): boolean {
  return !column.nullable && !fillsItself(column);
}

const JAVA_NAMES = {
  string: 'java.lang.String java.lang.Character char.class',
  int: 'java.lang.Integer java.lang.Short java.lang.Byte int.class short.class byte.class',
  long: 'java.lang.Long long.class',
  double: 'java.lang.Double java.lang.Float double.class float.class',
  boolean: 'java.lang.Boolean boolean.class',
  bigint: 'java.math.BigInteger',
  decimal: 'java.math.BigDecimal',
  uuid: 'java.util.UUID',
  date: 'java.sql.Date java.time.LocalDate',
  time: 'java.sql.Time java.time.LocalTime',
  timestamp:
    'java.util.Date java.util.Calendar java.sql.Timestamp java.time.Instant java.time.LocalDateTime ' +
    'java.time.OffsetDateTime',
};

/** Perdure's type for each Java class that has one. */
export const JAVA_TYPES = new Map(
  Object.entries(JAVA_NAMES).flatMap(([type, names]) => names.split(' ').map((name) => [name, type] as const)),
);

/** The JavaScript classes that decorators accept in place of a type's name. */
export const BUILT_IN_CLASSES = new Map<string, unknown>(
  Object.entries({ String, Number, Boolean, BigInt, Date, Buffer, Uint8Array }),
);

/** By name, as the class may be another realm's. */
export const isBuiltInClass = (value: unknown): boolean =>
  typeof value === 'function' && value.prototype !== undefined && BUILT_IN_CLASSES.has(value.name);

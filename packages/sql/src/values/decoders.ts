import type { ColumnType } from '../model/column';
import { type Converter, unchanged, unreadable } from './codec';
import { decimalDecoder, plainDecimal, toScale } from './decimals';
import { DAY, formatTimestamp, parseTimestamp, utcYear } from './timestamps';

/** What a database adds to the decoders that all share. */
export interface DecoderDialect {
  /** Epoch milliseconds of a stored time, or NaN. */
  instant(value: unknown): number;
  binary: Converter;
}

/** Decoders take text and numbers alike, because a legacy column may have any type. */
export function scalarDecoder(type: ColumnType, dialect: DecoderDialect): Converter {
  switch (type.type) {
    case 'string':
    case 'text':
    case 'xml':
      return decodeString;
    case 'uuid':
      return decodeUuid;
    case 'time':
      return decodeTime;
    case 'int':
    case 'long':
      return decodeInteger;
    case 'double':
      return decodeDouble;
    case 'bigint':
      return decodeBigint;
    case 'decimal':
      return decimalDecoder(type.scale);
    case 'timestamp':
      return type.verbatim ? unchanged : timestampDecoder(dialect);
    case 'date':
      return dateDecoder(dialect);
    case 'boolean':
      return decodeBoolean;
    case 'binary':
      return dialect.binary;
    case 'json':
      return decodeJson;
  }
}

function decodeString(value: unknown): string | null {
  if (typeof value === 'string' || value === null) return value;
  if (typeof value === 'number') {
    // The driver has already rounded an integer this large.
    if (Math.abs(value) > Number.MAX_SAFE_INTEGER) throw unreadable(value, 'string', "Map the column as 'bigint'.");
    return String(value);
  }
  const text = String(value);
  if (!Buffer.isBuffer(value) || !value.equals(Buffer.from(text))) throw unreadable(value, 'string');
  return text;
}

const UUID = /^[\da-f]{8}-[\da-f]{4}-[\da-f]{4}-[\da-f]{4}-[\da-f]{12}$/i;

function decodeUuid(value: unknown): string | null {
  if (value === null) return null;
  if (typeof value !== 'string' || !UUID.test(value)) throw unreadable(value, 'uuid');
  return value.toLowerCase();
}

const TIME = /^([01]\d|2[0-4]):([0-5]\d)(?::([0-5]\d)(?:\.(\d{0,6}?)0*)?)?(?:Z|\+00(?::00)?)?$/;

function decodeTime(value: unknown): string | null {
  if (value === null) return null;
  const match = typeof value === 'string' ? TIME.exec(value) : null;
  if (!match) throw unreadable(value, 'time');
  return `${match[1]}:${match[2]}:${match[3] ?? '00'}${match[4] ? `.${match[4]}` : ''}`;
}

/** The digits of a whole number, however it is spelled. */
function wholeDigits(text: string): string | undefined {
  const plain = plainDecimal(text);
  const digits = plain && toScale(plain, 0);
  return digits?.includes('.') ? undefined : digits;
}

function decodeInteger(value: unknown): number | null {
  let number = value;
  if (typeof value === 'string') {
    const { length } = value;
    let sum = 0;
    let i = 0;
    for (; i < length; i++) {
      const digit = value.charCodeAt(i) - 48;
      if (digit < 0 || digit > 9) break;
      sum = sum * 10 + digit;
    }
    if (i === length && length > 0 && length < 16) return sum;
    number = Number(wholeDigits(value));
  }
  if (number === null || Number.isSafeInteger(number)) return number as number | null;
  const remedy = "Map the column as 'bigint' if it holds numbers past 2^53, or as 'decimal' or 'double' for fractions.";
  throw unreadable(value, 'long', remedy);
}

function decodeBigint(value: unknown): bigint | null {
  if (value === null) return null;
  if (Number.isSafeInteger(value)) return BigInt(value as number);
  const digits = typeof value === 'string' ? wholeDigits(value) : undefined;
  if (digits === undefined) throw unreadable(value, 'bigint');
  return BigInt(digits);
}

function decodeDouble(value: unknown): number | null {
  if (typeof value === 'number' || value === null) return value;
  if (typeof value !== 'string') throw unreadable(value, 'double');
  const number = Number(value);
  if (Number.isNaN(number) ? value !== 'NaN' : number === 0 && value.trim() === '') throw unreadable(value, 'double');
  // A float column prints large values with an exponent; plain digits come from an exact column.
  if (Math.abs(number) > Number.MAX_SAFE_INTEGER && /^-?\d+$/.test(value)) {
    const exact =
      plainDecimal(String(number)) === value || (Number.isFinite(number) && BigInt(number) === BigInt(value));
    if (!exact) throw unreadable(value, 'double', "Map the column as 'bigint' or 'decimal'.");
  }
  return number;
}

function decodeBoolean(value: unknown): boolean | null {
  if (value === 't' || value === 1) return true;
  if (value === 'f' || value === 0) return false;
  if (value === null) return null;
  if (typeof value === 'string') {
    if (/^(?:1|t|true|y|yes)$/i.test(value)) return true;
    if (/^(?:0|f|false|n|no)$/i.test(value)) return false;
  }
  throw unreadable(value, 'boolean');
}

export function decodeJson(value: unknown): unknown {
  // A column with numeric affinity turns the JSON text of a number into a number.
  if (value === null || typeof value === 'number') return value;
  try {
    return JSON.parse(String(value));
  } catch {
    throw unreadable(value, 'json');
  }
}

function timestampDecoder({ instant }: DecoderDialect): Converter {
  return (value) => {
    if (value === null) return null;
    const time = instant(value);
    if (Number.isNaN(time)) throw unreadable(value, 'timestamp');
    return time;
  };
}

function dateDecoder({ instant }: DecoderDialect): Converter {
  return (value) => {
    if (value === null) return null;
    const time = instant(value);
    if (Number.isNaN(time)) throw unreadable(value, 'date');
    if (time % DAY !== 0) throw unreadable(value, 'date', "It has a time of day: map the column as 'timestamp'.");
    if (typeof value === 'string' && value.length === 10) return value;
    const year = utcYear(time);
    if (year < 0 || year > 9999) throw unreadable(value, 'date');
    return formatTimestamp(time, year).slice(0, 10);
  };
}

export function textInstant(value: unknown): number {
  return typeof value === 'string' ? parseTimestamp(value) : NaN;
}

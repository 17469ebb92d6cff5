import { InvalidValueError } from '@perdure/config';
import { type ColumnType, elementType } from '../model/column';
import { type Converter, unchanged, unreadable } from '../values/codec';
import { DOUBLE_DIGITS, significantDigits } from '../values/decimals';
import { decodeJson, type DecoderDialect, scalarDecoder, textInstant } from '../values/decoders';
import { DAY, formatTimestamp, utcYear } from '../values/timestamps';

/** As seconds this is the year 5138, and as milliseconds 1973. */
export const SMALLEST_MILLISECONDS = 1e11;
/** The range in which SQLite's `auto` modifier takes a number for a Julian day. */
export const JULIAN_DAY_LIMIT = 5_373_484.5;
const JULIAN_EPOCH = 2_440_587.5;

const DIALECT: DecoderDialect = { instant, binary: decodeBytes };

/** Whether a decimal is stored as a number. Wider ones are text. */
export function fitsDouble(type: ColumnType): boolean {
  return type.precision !== undefined && type.precision <= DOUBLE_DIGITS;
}

export function sqliteDecoder(type: ColumnType): Converter {
  if (!type.array) return scalarDecoder(type, DIALECT);
  const decode = elementDecoder(elementType(type));
  return (value) => {
    const items = decodeJson(value);
    if (items === null) return null;
    if (!Array.isArray(items)) throw unreadable(value, 'array');
    return items.map(decode);
  };
}

export function sqliteEncoder(type: ColumnType): Converter {
  if (type.array) {
    const encode = elementEncoder(elementType(type));
    return (value) =>
      value === null ? null : JSON.stringify((value as unknown[]).map((item) => (item === null ? null : encode(item))));
  }
  switch (type.type) {
    case 'timestamp':
      return type.verbatim ? unchanged : encodeTimestamp;
    case 'double':
      return encodeDouble;
    case 'bigint':
      return encodeBigint;
    case 'decimal':
      return fitsDouble(type) ? encodeNarrowDecimal : unchanged;
    case 'boolean':
      return (value) => (value === null ? null : value ? 1 : 0);
    case 'json':
      return (value) => (value === null ? null : JSON.stringify(value));
    default:
      return unchanged;
  }
}

/** What JSON cannot hold goes as a string. */
function elementEncoder({ type }: ColumnType): Converter {
  if (type === 'timestamp') return encodeTimestamp;
  if (type === 'bigint') return String;
  if (type === 'binary') return (value) => (value as Buffer).toString('hex');
  if (type === 'double') return (value) => (Number.isFinite(value) ? value : String(value));
  return unchanged;
}

function elementDecoder(type: ColumnType): Converter {
  if (type.type === 'json') return unchanged;
  if (type.type === 'binary') return decodeHex;
  const decode = scalarDecoder(type, DIALECT);
  return type.type === 'boolean' ? (value) => (typeof value === 'boolean' ? value : decode(value)) : decode;
}

export function encodeTimestamp(value: unknown): string | null {
  if (value === null) return null;
  const year = utcYear(value as number);
  if (year >= 0 && year <= 9999) return formatTimestamp(value as number, year);
  throw new InvalidValueError(`SQLite's timestamps run from the year 0 to 9999, so one in ${year} cannot be stored.`);
}

function encodeDouble(value: unknown): unknown {
  if (Number.isNaN(value)) throw new InvalidValueError('SQLite would store NaN as NULL. Use null or a number.');
  return value;
}

function encodeBigint(value: unknown): unknown {
  if (typeof value !== 'bigint' || BigInt.asIntN(64, value) === value) return value;
  throw new InvalidValueError(`${value} does not fit a 64-bit integer column. Map the field as 'decimal'.`);
}

function encodeNarrowDecimal(value: unknown): unknown {
  if (typeof value !== 'string') return value;
  return value.length <= DOUBLE_DIGITS || significantDigits(value) <= DOUBLE_DIGITS ? Number(value) : value;
}

/** Text, a Julian day, Unix seconds, or the milliseconds that knex writes. */
function instant(value: unknown): number {
  if (typeof value !== 'number') {
    const time = textInstant(value);
    return Number.isNaN(time) && typeof value === 'string' && /^-?\d+(?:\.\d+)?$/.test(value)
      ? instant(Number(value))
      : time;
  }
  if (Math.abs(value) >= SMALLEST_MILLISECONDS) return Math.abs(value) <= 1e8 * DAY ? Math.round(value) : NaN;
  // Julian day 0 is in 4714 BC; a stored 0 means 1970.
  return Math.round(value > 0 && value < JULIAN_DAY_LIMIT ? (value - JULIAN_EPOCH) * DAY : value * 1000);
}

/** Both drivers copy a blob for each row. */
function decodeBytes(value: unknown): Buffer | null {
  if (value === null || Buffer.isBuffer(value)) return value;
  if (typeof value !== 'string') throw unreadable(value, 'binary');
  return Buffer.from(value);
}

function decodeHex(value: unknown): Buffer | null {
  if (value === null) return null;
  const bytes = typeof value === 'string' ? Buffer.from(value, 'hex') : undefined;
  if (!bytes || bytes.length * 2 !== (value as string).length) throw unreadable(value, 'binary');
  return bytes;
}

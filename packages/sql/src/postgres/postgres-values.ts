import { type ColumnType, elementType, type SqlType } from '../model/column';
import { type Converter, unchanged } from '../values/codec';
import { type DecoderDialect, scalarDecoder, textInstant } from '../values/decoders';
import { formatTimestamp, utcYear } from '../values/timestamps';
import { arrayLiteral, parseArray } from './postgres-arrays';
import { limitBinary, limitText } from './value-limits';

export const POSTGRES_TYPES: Readonly<Record<SqlType, string>> = {
  string: 'varchar',
  text: 'text',
  uuid: 'uuid',
  time: 'time',
  int: 'integer',
  long: 'bigint',
  double: 'double precision',
  bigint: 'bigint',
  decimal: 'numeric',
  timestamp: 'timestamptz',
  date: 'date',
  boolean: 'boolean',
  binary: 'bytea',
  json: 'jsonb',
  xml: 'xml',
};

const DIALECT: DecoderDialect = { instant: textInstant, binary: decodeBytes };

export function postgresDecoder(type: ColumnType): Converter {
  if (!type.array) return scalarDecoder(type, DIALECT);
  const decode = scalarDecoder(elementType(type), DIALECT);
  return (value) => (value === null ? null : parseArray(value as string).map(decode));
}

export function postgresEncoder(type: ColumnType): Converter {
  if (type.array) {
    const encode = postgresEncoder(elementType(type));
    return (value) => (value === null ? null : arrayLiteral((value as unknown[]).map(encode)));
  }
  switch (type.type) {
    case 'timestamp':
      return encodeTimestamp;
    case 'double':
      return (value) => (Object.is(value, -0) ? '-0' : value);
    case 'boolean':
      // As digits, they suit a legacy integer column too.
      return (value) => (value === null ? null : value ? 1 : 0);
    case 'json':
      return (value) => (value === null ? null : limitText(JSON.stringify(value)));
    case 'string':
    case 'text':
    case 'xml':
      return limitText;
    case 'binary':
      return limitBinary;
    default:
      return unchanged;
  }
}

/** A zoneless column ignores the offset, and so stores UTC. Text is a verbatim value on its way back. */
export function encodeTimestamp(value: unknown): unknown {
  if (typeof value !== 'number') return value;
  const year = utcYear(value);
  return year > 0 ? `${formatTimestamp(value, year)}+00` : `${formatTimestamp(value, 1 - year)}+00 BC`;
}

function decodeBytes(value: unknown): Buffer | null {
  if (value === null) return null;
  const text = value as string;
  if (text.startsWith('\\x')) return ownBuffer(text.slice(2), 'hex', (text.length - 2) / 2);
  // bytea_output = 'escape'
  const bytes = text.replace(/\\(\\|[0-7]{3})/g, (_, code: string) =>
    code === '\\' ? code : String.fromCharCode(parseInt(code, 8)),
  );
  return ownBuffer(bytes, 'latin1', bytes.length);
}

/** `Buffer.from` would hand out a slice of Node's shared slab, and keep all of it alive. */
function ownBuffer(text: string, encoding: BufferEncoding, length: number): Buffer {
  const buffer = Buffer.alloc(Math.floor(length));
  buffer.write(text, encoding);
  return buffer;
}

import { IllegalArgumentError } from '@perdure/config';

/** PostgreSQL's limit. Generated names keep to it everywhere, so that a schema is the same on every database. */
export const MAX_IDENTIFIER_BYTES = 63;

const QUALIFIED = /^(?:("(?:[^"]|"")+"(?=\s*\.)|[^".]+(?=\.))\s*\.\s*)?("(?:[^"]|"")+"|[^".\s][^".]*)$/;

/** The name of a table, column, constraint or sequence. A dictionary turns it into SQL. */
export class DBIdentifier {
  private constructor(
    readonly name: string,
    /** False when the name is folded as the database folds unquoted names. */
    readonly delimited: boolean,
    readonly schema?: DBIdentifier,
  ) {
    if (name === '' || name.includes('\0')) {
      throw new IllegalArgumentError(`${JSON.stringify(name)} is not a database name: it is empty or contains NUL.`);
    }
    Object.freeze(this);
  }

  /** A name that is used as it is. */
  static exact(name: string): DBIdentifier {
    return new DBIdentifier(name, true);
  }

  /** A name that means what it would mean unquoted, though it may be a reserved word. */
  static regular(name: string): DBIdentifier {
    return new DBIdentifier(name, false);
  }

  /** A name of our own making. A long one is cut, and ends in a hash of the whole so that it stays unique. */
  static generated(name: string, delimited = true): DBIdentifier {
    if (Buffer.byteLength(name) <= MAX_IDENTIFIER_BYTES) return new DBIdentifier(name, delimited);
    const suffix = `_${hash(name)}`;
    return new DBIdentifier(truncateBytes(name, MAX_IDENTIFIER_BYTES - suffix.length) + suffix, delimited);
  }

  /** Reads `name`, `"Name"` or `schema.name`, as JPA writes them. */
  static parse(text: string): DBIdentifier {
    const match = QUALIFIED.exec(text.trim());
    if (!match) {
      throw new IllegalArgumentError(
        `${JSON.stringify(text)} is not a database name. Write name or schema.name, with double quotes around a part ` +
          'that must keep its case or contains a dot.',
      );
    }
    return parsePart(match[2]).inSchema(match[1] === undefined ? undefined : parsePart(match[1]));
  }

  inSchema(schema: DBIdentifier | undefined): DBIdentifier {
    return schema === this.schema ? this : new DBIdentifier(this.name, this.delimited, schema);
  }

  toString(): string {
    return this.schema ? `${this.schema.name}.${this.name}` : this.name;
  }
}

function parsePart(part: string): DBIdentifier {
  return part.startsWith('"')
    ? DBIdentifier.exact(part.slice(1, -1).replaceAll('""', '"'))
    : DBIdentifier.regular(part.trim());
}

/** FNV-1a. Stored schemas depend on it, so it must never change. */
function hash(text: string): string {
  let value = 0x811c9dc5;
  for (const byte of Buffer.from(text)) value = Math.imul(value ^ byte, 0x01000193);
  return (value >>> 0).toString(16).padStart(8, '0');
}

/** Cuts between characters. */
export function truncateBytes(text: string, limit: number): string {
  if (Buffer.byteLength(text) <= limit) return text;
  const bytes = Buffer.from(text);
  let end = limit;
  while ((bytes[end] & 0xc0) === 0x80) end--;
  return bytes.toString('utf8', 0, end);
}

/** Both databases fold ASCII letters only. */
export function foldAscii(name: string): string {
  return name.replace(/[A-Z]+/g, (letters) => letters.toLowerCase());
}

export function quoteName(name: string): string {
  return `"${name.replaceAll('"', '""')}"`;
}

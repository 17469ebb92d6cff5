import { types } from 'node:util';
import { IllegalStateError } from '@perdure/config';
import type { PendingStream } from '@perdure/kernel';
import { type FieldMetaData, locateError, refuse, unfit } from '@perdure/metadata';
import {
  type Column,
  DBIdentifier,
  type InsertStatement,
  param,
  type RowStatement,
  sql,
  type SqlSession,
  type Statement,
  type Table,
} from '@perdure/sql';
import type { EntityWrite } from '../flush/entity-write';
import type { ClassMapping } from '../model/class-mapping';
import type { FieldStrategy } from '../model/strategies';
import { BasicValue, type ValueMapping } from '../model/value-mapping';
import { placeInEntity } from '../resolve/map-values';
import type { Mapper } from '../resolve/mapper';
import type { Read, ReadScope } from '../select/read-scope';

/**
 * As hexadecimal text a chunk still fits one read of a socket. A larger one makes the PostgreSQL driver join buffers,
 * and that garbage raises the peak of memory by 10 MB.
 */
const CHUNK_BYTES = 30 * 1024;

const chunkTables = new WeakSet<Table>();

/**
 * Bytes of any length, as numbered chunks in a table of their own. The entity's column holds the id of its current
 * content, and each write makes a new id, so a reader never mixes two contents.
 */
export class StreamFieldStrategy implements FieldStrategy {
  value!: ValueMapping;
  #field!: FieldMetaData;
  #insert!: InsertStatement;
  #delete!: RowStatement;
  #select!: Statement;
  #decode!: (raw: readonly unknown[]) => { data: Buffer; last: boolean };

  map(field: FieldMetaData, owner: ClassMapping, mapper: Mapper): void {
    const { dictionary, defaults } = mapper;
    const place = placeInEntity(mapper, owner, field);
    const given = field.annotations.get('Column');
    const name = mapper.name(given?.name, () => defaults.columnName(field));
    const claim = { label: field.fullName, type: field.entity, field, writes: true };
    const column = mapper.column(place.table(given?.table), name, { type: 'uuid', nullable: place.nullable }, claim);
    this.#field = field;
    this.value = new BasicValue([column]);

    const base = defaults.containerTableName(field, owner.table.name.name, undefined);
    const table = mapper.table(
      defaults.generatedIdentifier(`${base}_chunks`).inSchema(owner.table.name.schema ?? mapper.schema),
    );
    // Classes that share a table can share its chunks, as contents have ids of their own.
    if (table.columns.length > 0 && !chunkTables.has(table))
      refuse(`Its chunks go in table "${table.name.name}", which another mapping uses. Rename that, or the field.`);
    chunkTables.add(table);
    const add = (columnName: string, type: Column['type']): Column =>
      table.addColumn(DBIdentifier.exact(columnName), { type, nullable: false });
    const [content, position, last, data] = [
      add('content', 'uuid'),
      add('position', 'int'),
      add('last', 'boolean'),
      add('data', 'binary'),
    ];
    table.primaryKey = [content, position];
    this.#insert = dictionary.insertStatement(table, table.columns);
    this.#delete = dictionary.deleteStatement(table, [content]);
    const [id, index] = [param((args) => args[0]), param((args) => args[1])];
    this.#select = dictionary.render(
      sql`SELECT ${data.sql}, ${last.sql} FROM ${table.sql} WHERE ${content.sql} = ${id} AND ${position.sql} = ${index}`,
    );
    const [decodeData, decodeLast] = [dictionary.decoder(data), dictionary.decoder(last)];
    this.#decode = (raw) => ({ data: decodeData(raw[0]) as Buffer, last: decodeLast(raw[1]) as boolean });
  }

  select(scope: ReadScope): Read {
    return this.value.read(scope);
  }

  insert(write: EntityWrite, state: unknown): void {
    const id = state === null ? null : crypto.randomUUID();
    write.change.after[this.#field.slot] = id;
    this.value.write(id, write, write.related);
    if (id !== null) write.afterwards((session) => this.#store(session, id, state as PendingStream));
  }

  update(write: EntityWrite, state: unknown, before: unknown): void {
    this.insert(write, state);
    this.delete(write, before);
  }

  delete(write: EntityWrite, before: unknown): void {
    if (before === null) return;
    // After all new contents, as one of them may be a copy that is being read from this one.
    write.flush.later.push(() =>
      write.afterwards(async (session) => void (await this.#delete.run(session, [[before]], false))),
    );
  }

  async *read(session: SqlSession, id: unknown): AsyncGenerator<Buffer> {
    for (let position = 0, done = false; !done; position++) {
      const [raw] = await session.query(this.#select.text, this.#select.bind([id, position]));
      if (!raw) {
        const { fullName, entity, path } = this.#field;
        throw new IllegalStateError(
          `The content of ${fullName} was replaced or deleted before it was read to its end.`,
          { entity: entity.name, field: path },
        );
      }
      const { data, last } = this.#decode(raw);
      done = last;
      if (data.length > 0) yield data;
    }
  }

  async #store(session: SqlSession, id: string, { source }: PendingStream): Promise<void> {
    const chunk = Buffer.allocUnsafe(CHUNK_BYTES);
    let filled = 0;
    let position = 0;
    const send = (last: boolean): Promise<void> =>
      this.#insert.run(session, [[id, position++, last, chunk.subarray(0, filled)]]);
    for await (const bytes of this.#bytesOf(source)) {
      for (let offset = 0; offset < bytes.length;) {
        if (filled === CHUNK_BYTES) {
          await send(false);
          filled = 0;
        }
        const part = bytes.subarray(offset, offset + CHUNK_BYTES - filled);
        chunk.set(part, filled);
        filled += part.length;
        offset += part.length;
      }
    }
    await send(true);
  }

  async *#bytesOf(source: PendingStream['source']): AsyncGenerator<Uint8Array> {
    /** The first half of a character that a piece of text ended in. */
    let half = '';
    try {
      for await (const piece of source) {
        if (typeof piece === 'string') {
          const text = half + piece;
          half = /[\uD800-\uDBFF]/.test(text.slice(-1)) ? text.slice(-1) : '';
          yield utf8(half ? text.slice(0, -1) : text);
        } else {
          utf8(half);
          yield types.isUint8Array(piece) ? piece : unfit('a stream of bytes or text', piece);
        }
      }
      utf8(half);
    } catch (error) {
      throw locateError(error, this.#field.entity.name, this.#field.path);
    }
  }
}

function utf8(text: string): Buffer {
  return text.isWellFormed() ? Buffer.from(text) : unfit('text without half a surrogate pair', text);
}

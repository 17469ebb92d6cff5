import { randomUUID } from 'node:crypto';
import { statSync } from 'node:fs';
import { mkdir, readFile, rename, writeFile } from 'node:fs/promises';
import { dirname, resolve } from 'node:path';
import { type OptionsOf, readTextFile } from '@perdure/config';
import { type Database, DBIdentifier, describeGroup, SchemaGroup, type SchemaModel, type Table } from '@perdure/sql';
import { runSchemaAction } from '../actions/run-action';
import { underSchemaLock } from '../actions/schema-lock';
import { validateSchema } from '../actions/validate-schema';
import { reflectFor } from '../diff/diff-schema';
import type { CompareOptions } from '../diff/options';
import type { SchemaDifference } from '../errors';
import { readSchemaXml } from '../xml/read-schema-xml';
import { writeSchemaXml } from '../xml/write-schema-xml';
import type { SchemaFactory, SchemaFactoryContext } from './schema-factory';

/** Takes the mapping's word for it, and sends nothing. */
export class DynamicSchemaFactory {
  static readonly keys = {};
}

/** Checks the mapping against the database itself. */
export class NativeSchemaFactory implements SchemaFactory {
  static readonly keys = { ForeignKeys: { type: 'boolean', default: false } } as const;
  private foreignKeys = false;

  configure(options: OptionsOf<typeof NativeSchemaFactory.keys>): void {
    this.foreignKeys = options.foreignKeys;
  }

  validate(database: Database, group: SchemaGroup, options: CompareOptions): Promise<SchemaDifference[]> {
    return validateSchema(database, group, { ...options, foreignKeys: this.foreignKeys });
  }
}

/** Keeps the schema as XML in a file. */
export class FileSchemaFactory implements SchemaFactory {
  static readonly keys = { File: { type: 'string', default: 'package.schema', aliases: ['FileName'] } } as const;
  private path = '';

  configure({ file }: OptionsOf<typeof FileSchemaFactory.keys>, { baseDir }: SchemaFactoryContext): void {
    this.path = resolve(baseDir, file);
  }

  async readSchema(): Promise<SchemaModel | undefined> {
    if (!statSync(this.path, { throwIfNoEntry: false })) return undefined;
    return readSchemaXml(readTextFile(this.path, 'xml'), this.path);
  }

  async storeSchema(_database: Database, schema: SchemaModel): Promise<void> {
    const xml = writeSchemaXml(schema);
    if ((await readFile(this.path, 'utf8').catch(() => undefined)) === xml) return;
    // Another process may be reading it.
    const draft = `${this.path}.${randomUUID()}`;
    await mkdir(dirname(this.path), { recursive: true });
    await writeFile(draft, xml);
    await rename(draft, this.path);
  }
}

/** Keeps the schema as XML in the one row of a table. */
export class TableSchemaFactory implements SchemaFactory {
  static readonly keys = {
    Table: { type: 'string', default: 'perdure_schema', aliases: ['TableName'] },
    PrimaryKeyColumn: { type: 'string', default: 'id' },
    SchemaColumn: { type: 'string', default: 'schema_def' },
  } as const;
  private options!: OptionsOf<typeof TableSchemaFactory.keys>;

  configure(options: OptionsOf<typeof TableSchemaFactory.keys>): void {
    this.options = options;
  }

  async readSchema(database: Database): Promise<SchemaModel | undefined> {
    const table = this.table(database);
    const session = database.session();
    const model = describeGroup(table.group);
    const reflection = await reflectFor(session, database.dictionary, model, { onlyModel: true });
    if (!reflection.model.tables.some((found) => reflection.keyOf(found) === reflection.keyOf(model.tables[0])))
      return undefined;
    const [key, xml] = table.columns;
    const [row] = await session.query(`SELECT ${xml.sql} FROM ${table.sql} WHERE ${key.sql} = 0`, []);
    return row?.[0] ? readSchemaXml(row[0] as string, `the table ${table}`) : undefined;
  }

  async storeSchema(database: Database, schema: SchemaModel): Promise<void> {
    const table = this.table(database);
    await runSchemaAction(database, 'add', table.group);
    await underSchemaLock(database, async (session) => {
      await session.execute(`DELETE FROM ${table.sql} WHERE ${table.columns[0].sql} = 0`, []);
      await database.dictionary.insertStatement(table, table.columns).run(session, [[0, writeSchemaXml(schema)]]);
    });
  }

  private table({ dictionary }: Database): Table {
    const table = new SchemaGroup(dictionary).table(DBIdentifier.parse(this.options.table));
    table.primaryKey = [table.addColumn(DBIdentifier.parse(this.options.primaryKeyColumn), { type: 'int' })];
    table.addColumn(DBIdentifier.parse(this.options.schemaColumn), { type: 'text' });
    return table;
  }
}

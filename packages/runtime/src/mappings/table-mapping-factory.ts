import { ConfigurationError, DatabaseError, type KeySchema, type OptionsOf } from '@perdure/config';
import type * as Schema from '@perdure/schema';
import { type Column, type Database, DBIdentifier, param, SchemaGroup, sql, type Table } from '@perdure/sql';
import type { MappingFactory, MappingFactoryContext, StoredMapping } from './mapping-factory';

const KEYS = {
  Table: { type: 'string', default: 'perdure_mappings' },
  LogicalNameColumn: { type: 'string', default: 'logical_name' },
  NameColumn: { type: 'string', default: 'name' },
  MappingColumn: { type: 'string', default: 'mapping_def' },
} as const satisfies KeySchema;

/** `table`: a row for each class, query and generator of each logical name. */
export class TableMappingFactory implements MappingFactory {
  static readonly keys = KEYS;
  description!: string;
  #context!: MappingFactoryContext;
  #database!: Database;
  #table!: Table;

  async configure(options: OptionsOf<typeof KEYS>, context: MappingFactoryContext): Promise<void> {
    this.#context = context;
    this.#database = await context.connect();
    const given = DBIdentifier.parse(options.table);
    const schema = context.schema === undefined ? undefined : DBIdentifier.exact(context.schema);
    const table = (this.#table = new SchemaGroup(this.#database.dictionary).table(
      given.inSchema(given.schema ?? schema),
    ));
    const add = (name: string, type: 'string' | 'text'): Column =>
      table.addColumn(DBIdentifier.parse(name), { type, nullable: false });
    table.primaryKey = [add(options.logicalNameColumn, 'string'), add(options.nameColumn, 'string')];
    add(options.mappingColumn, 'text');
    if (table.columns.length < 3) throw new ConfigurationError('MappingFactory: its three columns need three names.');
    this.description = `table ${String(table.name)}`;
  }

  async load(): ReturnType<MappingFactory['load']> {
    const { mapping } = this.#context;
    const [logical, name, xml] = this.#table.columns.map((column) => column.sql);
    const select = this.#database.dictionary.render(
      sql`SELECT ${name}, ${xml} FROM ${this.#table.sql} WHERE ${logical} = ${param(() => mapping)}`,
    );
    let rows: string[][];
    try {
      rows = (await this.#database.session().query(select.text, select.bind([]))) as string[][];
    } catch (cause) {
      if (!(cause instanceof DatabaseError)) throw cause;
      throw new ConfigurationError(
        `MappingFactory: cannot read ${this.description}, which "perdure mapping import" creates: ${cause.message}`,
        { cause },
      );
    }
    // Sorted here, as the order must not depend on a collation.
    return rows
      .sort(([one], [other]) => (one < other ? -1 : 1))
      .map(([name, xml]) => ({ name, xml, source: `${String(this.#table.name)}[${mapping}/${name}]` }));
  }

  prepare(): Promise<void> {
    const { buildSchema } = require('@perdure/schema') as typeof Schema;
    return buildSchema(this.#database, this.#table.group, { foreignKeys: true, log: this.#context.log });
  }

  store(mappings: readonly StoredMapping[]): Promise<void> {
    const [logical, name, xml] = this.#table.columns.map((column) => column.sql);
    const [first, second, third] = [0, 1, 2].map((index) => param((args) => args[index]));
    const upsert = this.#database.dictionary.render(
      sql`INSERT INTO ${this.#table.sql} (${logical}, ${name}, ${xml}) VALUES (${first}, ${second}, ${third}) ON CONFLICT (${logical}, ${name}) DO UPDATE SET ${xml} = excluded.${xml}`,
    );
    return this.#database.autonomous(async (session) => {
      for (const each of mappings)
        await session.execute(upsert.text, upsert.bind([this.#context.mapping, each.name, each.xml]));
    });
  }
}

import {
  type CheckInfo,
  type ColumnInfo,
  compact,
  type ConstraintInfo,
  DBIdentifier,
  displayName,
  foldAscii,
  type ForeignKeyInfo,
  type IndexInfo,
  type KeyInfo,
  type QualifiedName,
  type SchemaModel,
  type TableInfo,
  unquote,
} from '@perdure/sql';
import { parseXml, type XmlElement } from './xml-element';
import { SQL_TYPES, XML_ACTIONS, XML_TYPES } from './xml-vocabulary';

/** Reads OpenJPA's schema format, and what `writeSchemaXml` adds to it. Names are used exactly as they are written. */
export function readSchemaXml(content: string | Uint8Array, fileName = 'schema.xml'): SchemaModel {
  const root = parseXml(content, fileName);
  if (root.name !== 'schemas') root.fail('is not the root of a schema file, which is <schemas>.');
  const model = new ModelReader(root).read();
  root.finish();
  return model;
}

/** In the same letter case if there is one, else in any. */
function findByName<T>(items: readonly T[], name: string, nameOf: (item: T) => string): T | undefined {
  return (
    items.find((item) => nameOf(item) === name) ?? items.find((item) => foldAscii(nameOf(item)) === foldAscii(name))
  );
}

class ModelReader {
  private readonly dialect: string | undefined;
  private readonly schemas: { element: XmlElement; schema: string | undefined }[];

  constructor(root: XmlElement) {
    this.dialect = root.text('dialect');
    this.schemas = root
      .children('schema')
      .map((element) => ({ element, schema: this.bare(element.text('name') || undefined) }));
  }

  read(): SchemaModel {
    const tables = this.each('table', (element, name) => ({ element, table: this.table(element, name) }));
    const all = tables.map(({ table }) => table);
    return compact({
      dialect: this.dialect,
      tables: tables.map(({ element, table }) => ({
        ...table,
        foreignKeys: element.children('fk').map((key) => this.foreignKey(key, table, all)),
      })),
      sequences: this.each('sequence', (element, name) =>
        compact({
          ...name,
          initialValue: element.digits('initial-value') ?? '1',
          increment: element.number('increment') ?? 1,
          allocate: element.number('allocate'),
          owned: element.flag('owned'),
        }),
      ),
      enums: this.each('enum', (element, name) => ({ ...name, values: values(element) })),
      domains: this.each('domain', (element, name) =>
        compact({
          ...name,
          typeName: element.required('type-name'),
          nullable: !element.flag('not-null'),
          defaultSql: element.text('default'),
          checks: this.checks(element),
        }),
      ),
    });
  }

  /** Other programs put quotes around a name that must keep its case. */
  private bare<T extends string | undefined>(name: T): T {
    return name?.startsWith('"') && name.endsWith('"') && this.dialect === undefined ? (unquote(name) as T) : name;
  }

  private each<T>(tag: string, read: (element: XmlElement, name: QualifiedName) => T): T[] {
    const seen = new Set<string>();
    return this.schemas.flatMap(({ element, schema }) =>
      element.children(tag).map((child) => {
        const name = compact({ schema, name: this.bare(child.required('name')) });
        if (seen.has(JSON.stringify(name))) child.fail(`${displayName(name)} is declared twice.`);
        seen.add(JSON.stringify(name));
        return read(child, name);
      }),
    );
  }

  private table(element: XmlElement, name: QualifiedName): TableInfo {
    const columns: ColumnInfo[] = [];
    for (const child of element.children('column')) {
      const column = this.column(child);
      if (columns.some((other) => other.name === column.name)) child.fail(`${column.name} is declared twice.`);
      columns.push(column);
    }
    const owner = { ...name, columns };
    const [primaryKey, second] = element.children('pk');
    second?.fail('is the second of its table.');
    const parents = element
      .children('parent')
      .map((parent) => reference(parent, 'table') ?? parent.fail('needs a table.'));
    return compact({
      ...owner,
      kind: element.choice('kind', ['table', 'view', 'materialized-view', 'foreign', 'virtual']) ?? 'table',
      primaryKey: primaryKey && {
        ...this.key(primaryKey, owner),
        ...(primaryKey.flag('logical') && { logical: true }),
      },
      foreignKeys: [],
      uniques: element.children('unique').map((key) => this.key(key, owner)),
      indexes: element.children('index').map((index) => this.index(index, owner)),
      checks: this.checks(element),
      comment: element.text('comment'),
      query: element.text('query'),
      parents: parents.length > 0 ? parents : undefined,
      partition: element.flag('partition'),
    });
  }

  private column(element: XmlElement): ColumnInfo {
    const standard = element.choice('type', Object.keys(XML_TYPES)) ?? element.fail('needs the attribute "type".');
    const type = element.choice('perdure-type', SQL_TYPES) ?? XML_TYPES[standard];
    // JDBC drivers give a size for every type, and the largest integer for no limit.
    const given = element.number('size') ?? 0;
    const size = given > 0 && given < 2 ** 31 - 1 ? given : undefined;
    const scale = element.number('decimal-digits');
    const automatic = [element.flag('auto-assign'), element.flag('auto-increment')].includes(true);
    const enumValues = values(element);
    return compact({
      name: this.bare(element.required('name')),
      type: type ?? 'string',
      opaque: type === undefined || undefined,
      array: standard === 'array' || undefined,
      length: type === 'string' ? size : undefined,
      precision: type === 'decimal' ? size : undefined,
      scale: type === 'decimal' && size !== undefined ? (scale ?? 0) : undefined,
      typeName: element.text('type-name'),
      nullable: !element.flag('not-null'),
      defaultSql: element.text('default') || undefined,
      identity:
        element.choice('identity', ['by-default', 'always', 'serial', 'sequence']) ??
        (automatic ? 'by-default' : undefined),
      sequence: reference(element, 'sequence'),
      generatedSql: element.text('generated'),
      enumValues: enumValues.length > 0 ? enumValues : undefined,
      enumType: reference(element, 'enum'),
      domain: reference(element, 'domain'),
      collation: element.text('collation'),
      comment: element.text('comment'),
      inherited: element.flag('inherited'),
      definition: element.text('definition'),
    });
  }

  private columnOf(element: XmlElement, table: Owner, name: string): string {
    const column = findByName(table.columns, this.bare(name), (each) => each.name);
    return column?.name ?? element.fail(`names the column ${name}, which ${displayName(table)} does not have.`);
  }

  private named(element: XmlElement): ConstraintInfo {
    return {
      name: this.bare(element.text('name') || undefined),
      generatedName: element.flag('generated-name'),
      managed: element.flag('managed'),
    };
  }

  /** The element itself if it names a column, then its children. */
  private parts(element: XmlElement): XmlElement[] {
    const parts = [...(element.text('column') === undefined ? [] : [element]), ...element.children('on')];
    return parts.length > 0 ? parts : element.fail('needs a "column", or <on> elements.');
  }

  private key(element: XmlElement, table: Owner): KeyInfo {
    const columns = this.parts(element).map((part) => this.columnOf(part, table, part.required('column')));
    return compact({ ...this.named(element), columns, deferred: element.flag('deferred') });
  }

  private index(element: XmlElement, table: Owner): IndexInfo {
    const parts = this.parts(element).map((part) => {
      const expression = part.text('expression');
      const column = expression === undefined ? this.columnOf(part, table, part.required('column')) : undefined;
      return compact({ column, expression, descending: part.flag('descending') });
    });
    const [where, method, definition] = ['where', 'method', 'definition'].map((name) => element.text(name));
    const unique = element.flag('unique') ?? false;
    return compact({
      ...this.named(element),
      parts,
      unique,
      where,
      method,
      definition,
      invalid: element.flag('invalid'),
    });
  }

  private checks(element: XmlElement): CheckInfo[] {
    return element
      .children('check')
      .map((check) =>
        compact({ ...this.named(check), sql: check.required('sql'), enumColumn: check.text('enum-column') }),
      );
  }

  private foreignKey(element: XmlElement, table: TableInfo, tables: readonly TableInfo[]): ForeignKeyInfo {
    const written = reference(element, 'to-table') ?? element.fail('needs the attribute "to-table".');
    // People leave out the schema of a neighbour; a file that Perdure wrote means what it says.
    const homes =
      written.schema === undefined && this.dialect === undefined ? [table.schema, undefined] : [written.schema];
    const parent = homes
      .map((schema) => findByName(tables, displayName({ ...written, schema }), displayName))
      .find(Boolean);
    const pairs: [string, string | undefined][] = [];
    const constants: NonNullable<ForeignKeyInfo['constants']>[number][] = [];
    const lone = element.text('column');
    if (lone !== undefined) pairs.push([this.columnOf(element, table, lone), undefined]);
    for (const join of element.children('join')) {
      const [from, to, value] = [join.text('column'), join.text('to-column'), join.text('value')];
      const column = from && this.columnOf(join, table, from);
      const targetColumn = to && (parent?.columns.length ? this.columnOf(join, parent, to) : this.bare(to));
      if (value === undefined) pairs.push([column ?? join.fail('needs a "column" or a "value".'), targetColumn]);
      else if (!column === !targetColumn) join.fail('has a "value", so it needs one of "column" and "to-column".');
      else constants.push(compact({ column, targetColumn, value }));
    }
    if (pairs.length === 0) element.fail('needs a "column", or <join> elements.');
    const implied = parent?.primaryKey?.columns.length === pairs.length ? parent.primaryKey.columns : [];
    const [onDelete, onUpdate] = ['delete-action', 'update-action'].map(
      (name) => element.choice(name, [...Object.keys(XML_ACTIONS), 'none']) ?? 'none',
    );
    return compact({
      ...this.named(element),
      columns: pairs.map(([column]) => column),
      target: parent ? compact({ schema: parent.schema, name: parent.name }) : written,
      targetColumns: pairs.map(
        ([, to], i) =>
          to ??
          implied[i] ??
          element.fail(`needs "to-column": this file gives ${displayName(written)} no key to match.`),
      ),
      deleteAction: XML_ACTIONS[onDelete] ?? 'NO_ACTION',
      updateAction: XML_ACTIONS[onUpdate] ?? 'NO_ACTION',
      deferred: element.flag('deferred'),
      logical: onDelete === 'none' || constants.length > 0 || undefined,
      constants: constants.length > 0 ? constants : undefined,
    });
  }
}

type Owner = QualifiedName & Pick<TableInfo, 'columns'>;

function values(element: XmlElement): string[] {
  return element.children('value').map((value) => value.text('text') ?? value.fail('needs the attribute "text".'));
}

function reference(element: XmlElement, attribute: string): QualifiedName | undefined {
  const text = element.text(attribute);
  if (text === undefined) return undefined;
  try {
    const { schema, name } = DBIdentifier.parse(text);
    return compact({ schema: schema?.name, name });
  } catch {
    return element.fail(`has ${attribute}="${text}". Write name or schema.name.`);
  }
}

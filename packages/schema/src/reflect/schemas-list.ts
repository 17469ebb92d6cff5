import { ConfigurationError } from '@perdure/config';
import type { CatalogRequest, QualifiedName } from '@perdure/sql';

/** `schema`, `schema.table` and `.table`, in an array or with commas between. A quoted name keeps its letter case. */
export type SchemasList = string | readonly string[];

const PART = '"(?:[^"]|"")+"|[^".]+';
const ENTRY = new RegExp(`^(${PART})?(?:\\.(${PART}))?$`);

interface Entry {
  readonly text: string;
  readonly schema: string | undefined;
  readonly table: string | undefined;
}

/** The `Schemas` property. */
export class SchemaFilter {
  private readonly entries: Entry[];
  private readonly matched = new Set<Entry>();

  constructor(list: SchemasList = []) {
    const texts = typeof list === 'string' ? (list.match(/(?:"[^"]*"?|[^",])+/g) ?? []) : list;
    this.entries = texts
      .map((text) => text.trim())
      .filter((text) => text !== '')
      .map((text) => {
        const match = ENTRY.exec(text);
        if (match) return { text, schema: match[1], table: match[2] };
        throw new ConfigurationError(`Schemas: ${JSON.stringify(text)} is not schema, schema.table or .table.`);
      });
  }

  readonly includes: NonNullable<CatalogRequest['includes']> = (name: QualifiedName, home) => {
    const found = this.entries.filter((entry) => places(name.name, home).some((place) => covers(entry, place)));
    for (const entry of found) this.matched.add(entry);
    return this.entries.length === 0 || found.length > 0;
  };

  /** The entries that nothing has matched so far. */
  unmatched(): string[] {
    return this.entries.filter((entry) => !this.matched.has(entry)).map(({ text }) => text);
  }
}

/** Where a database has no schemas, Perdure makes one a prefix of the name. */
function places(name: string, home: string): [schema: string, table: string][] {
  const dot = name.indexOf('.');
  if (home !== 'main' || dot < 0) return [[home, name]];
  return [
    [home, name],
    [name.slice(0, dot), name.slice(dot + 1)],
  ];
}

function covers({ schema, table }: Entry, place: [string, string]): boolean {
  return [schema, table].every((part, i) => {
    if (part === undefined) return true;
    if (part.startsWith('"')) return part.slice(1, -1).replaceAll('""', '"') === place[i];
    return part.toLowerCase() === place[i].toLowerCase();
  });
}

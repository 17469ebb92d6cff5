import { groupBy } from '@perdure/kernel';
import { type Key, ROW_KEY, ROW_VERSION } from '@perdure/metadata';
import { Select, type SqlSession, type Statement } from '@perdure/sql';
import type { ClassMapping } from '../model/class-mapping';
import { keyReader } from '../model/join';
import { hasAnyKey } from '../select/entity-finder';
import { versionReader } from '../select/entity-reader';
import { openEntity } from '../select/entity-source';
import { asFunction, type Reader, ReadScope, rowReader } from '../select/read-scope';
import type { EntityWrite } from './entity-write';

type Kind = 'insert' | 'update';

const versionReads = new WeakMap<ClassMapping, boolean>();

/** A trigger or the column's precision may have made the stored version differ from the one that was sent. */
function readsVersion(mapping: ClassMapping): boolean {
  let reads = versionReads.get(mapping);
  if (reads === undefined) {
    const { version, versionColumns: columns, type } = mapping;
    const generated = type.versionField?.annotations.all('Column').some((column) => column.generated !== undefined);
    reads = columns.length > 0 && (generated || !version!.next || columns.some((column) => column.verbatim));
    versionReads.set(mapping, reads);
  }
  return reads;
}

export function needsReadBack({ mapping, change: { kind } }: EntityWrite): boolean {
  return (
    kind !== 'delete' && (mapping.readBack[kind].length > 0 || (mapping.version !== undefined && readsVersion(mapping)))
  );
}

/** Reads what the database made of written rows. A statement of its own also sees what AFTER triggers did. */
export class ReadBack {
  readonly #selects = new Map<string, { statement: Statement; read: Reader }>();

  async run(session: SqlSession, writes: readonly EntityWrite[]): Promise<void> {
    for (const [name, group] of groupBy(writes, ({ change }) => `${change.kind}${change.type.index}`)) {
      const [{ mapping, change }] = group;
      const kind = change.kind as Kind;
      if (!this.#selects.has(name)) this.#selects.set(name, build(mapping, kind));
      const { statement, read } = this.#selects.get(name)!;
      const rows = new Map(group.map((write) => [keyOf(write), write.change.after]));
      const slots = mapping.readBack[kind].map(({ slot }) => slot);
      if (readsVersion(mapping))
        slots.push(ROW_VERSION, ...(mapping.type.versionField ? [mapping.type.versionField.slot] : []));
      for (const raw of await session.query(statement.text, statement.bind([...rows.keys()]))) {
        const stored = read(raw, []) as unknown[];
        const after = rows.get(stored[ROW_KEY] as Key);
        if (after) for (const slot of slots) after[slot] = stored[slot];
      }
    }
  }
}

function keyOf({ change: { type, entity }, related }: EntityWrite): Key {
  return type.identity.keyOfParts(type.identity.parts.map((_, part) => related.keyPart(entity, part)));
}

function build(mapping: ClassMapping, kind: Kind): { statement: Statement; read: Reader } {
  const { type, table } = mapping;
  const select = new Select(table.group.dictionary);
  const source = openEntity(select, mapping, 'from', { exact: true });
  const scope = new ReadScope(select, source.column);
  select.where(hasAnyKey(source));
  const slots = type.slots.map((field) =>
    field.version || mapping.readBack[kind].includes(field)
      ? mapping.strategyOf(field).select!(scope, undefined)
      : undefined,
  );
  const read = asFunction(
    rowReader(type, keyReader(scope, type, source.keyColumns), versionReader(scope, mapping), slots),
  );
  return { statement: select.dictionary.render(select.toSql()), read };
}

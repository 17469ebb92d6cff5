import type { DBDictionary } from '../dictionary/db-dictionary';
import { DBIdentifier } from './db-identifier';
import { Table } from './table';

export interface Sequence {
  readonly name: DBIdentifier;
  readonly initialValue: number | bigint;
  readonly increment: number;
}

/** All the tables and sequences that a persistence unit uses. */
export class SchemaGroup {
  readonly tables: Table[] = [];
  readonly sequences: Sequence[] = [];
  private readonly tablesByKey = new Map<string, Table>();
  /** Indexes share a namespace with tables and sequences, so one set holds every name. */
  private readonly takenNames = new Set<string>();

  constructor(readonly dictionary: DBDictionary) {}

  findTable(name: DBIdentifier): Table | undefined {
    return this.tablesByKey.get(this.dictionary.nameKey(name));
  }

  /** Finds the table or adds it. */
  table(name: DBIdentifier): Table {
    let table = this.findTable(name);
    if (!table) {
      table = new Table(this, this.reserveName(name));
      this.tables.push(table);
      this.tablesByKey.set(this.dictionary.nameKey(name), table);
    }
    return table;
  }

  /** Gives the existing sequence, unchanged, if the name is taken. */
  addSequence(sequence: Sequence): Sequence {
    const key = this.dictionary.nameKey(sequence.name);
    const existing = this.sequences.find((other) => this.dictionary.nameKey(other.name) === key);
    if (existing) return existing;
    this.reserveName(sequence.name);
    this.sequences.push(sequence);
    return sequence;
  }

  /** Keeps generated names away from this one. */
  reserveName(name: DBIdentifier): DBIdentifier {
    this.takenNames.add(this.dictionary.nameKey(name.inSchema(undefined)));
    return name;
  }

  /** A name that nothing else in the group has, and that `isTaken` does not object to. */
  freeName(base: string, isTaken?: (name: DBIdentifier) => boolean): DBIdentifier {
    for (let attempt = 0; ; attempt++) {
      const name = DBIdentifier.generated(attempt === 0 ? base : `${base}${attempt}`);
      if (!this.takenNames.has(this.dictionary.nameKey(name)) && !isTaken?.(name)) return name;
    }
  }
}

import { type Alteration, EMPTY_DELTA, type SchemaDelta, type TableAlteration } from '@perdure/sql';
import { needsValue } from './column-types';
import { reversed } from './renames';

const swapped = <T extends Alteration<unknown>>(change: T): T => ({ ...change, from: change.to, to: change.from });

/** What takes the schema back. Data that was dropped does not return, and a schema that was created stays. */
export function invertDelta(delta: SchemaDelta): SchemaDelta {
  return {
    ...EMPTY_DELTA,
    renamesFirst: delta.renamesLast.map(reversed).reverse(),
    createdSequences: delta.droppedSequences,
    alteredSequences: delta.alteredSequences.map(swapped),
    createdTables: delta.droppedTables,
    alteredTables: delta.alteredTables.map(invertAlteration),
    droppedTables: delta.createdTables,
    droppedSequences: delta.createdSequences,
    droppedTypes: [...delta.createdTypes].reverse(),
  };
}

function invertAlteration(alteration: TableAlteration): TableAlteration {
  const { table } = alteration;
  return {
    table,
    undoes: true,
    // The rows have no values for a required column that returns.
    addedColumns: alteration.droppedColumns.map((column) =>
      needsValue(column) && !table.primaryKey?.columns.includes(column.name) ? { ...column, nullable: true } : column,
    ),
    alteredColumns: alteration.alteredColumns.map(swapped),
    droppedColumns: alteration.addedColumns,
    added: alteration.dropped,
    dropped: alteration.added,
    fills: new Map(),
    comment: alteration.comment && swapped(alteration.comment),
  };
}

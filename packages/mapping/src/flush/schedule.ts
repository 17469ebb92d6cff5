import { addTo, groupBy } from '@perdure/kernel';
import type { Table } from '@perdure/sql';
import { breakCycles } from './break-cycles';
import type { Edge } from './row-graph';
import type { RowWrite } from './row-write';
import type { TableRules } from './table-order';

type Rules = ReadonlyMap<Table, TableRules>;

/** The writes that one statement could carry. */
interface Group {
  readonly rows: RowWrite[];
  readonly priority: number;
}

/** Entities' own rows go first, so that a version conflict is what a flush reports, not one of its consequences. */
const PHASES = {
  own: { insert: 1, update: 2, delete: 6 },
  other: { delete: 3, update: 4, insert: 5 },
};
const EARLY = { update: -2, unlink: -1, delete: 0 };

/**
 * Orders a flush into batches, each of one table, kind and shape. The order of the tables nearly always settles
 * it; only with circular references, or a unique value that may change hands, are rows looked at one by one.
 */
export function schedule(rows: RowWrite[], rules: Rules): RowWrite[][] {
  if (rows.length <= 1 && !rows[0]?.pending) return rows.length === 0 ? [] : [rows];
  const groups = groupsOf(rows, rules, false);
  if (!needsRowOrder(groups, rules)) return groups.map((group) => group.rows);
  const edges = breakCycles(rows, rules);
  return inDependencyOrder(groupsOf(rows, rules, true), edges);
}

function groupsOf(rows: readonly RowWrite[], rules: Rules, byRow: boolean): Group[] {
  const alike: RowWrite[][] = [];
  for (const ofTable of groupBy(rows, tableOf).values()) {
    if (areAlike(ofTable)) alike.push(ofTable);
    else
      for (const ofPhase of groupBy(ofTable, usualPhase).values())
        for (const each of groupBy(ofPhase, shapeOf).values()) alike.push(each);
  }
  const phaseOf = byRow ? phasesMakingWay(alike.map(([row]) => row)) : ([row]: RowWrite[]) => usualPhase(row);
  return alike
    .map((group) => {
      const { rank } = rules.get(group[0].table)!;
      const order = group[0].kind === 'delete' ? rules.size - 1 - rank : rank;
      return { rows: group, priority: phaseOf(group) * rules.size + order };
    })
    .sort((a, b) => a.priority - b.priority);
}

/** A table's rows are nearly always alike, and then need no copy. */
function areAlike(rows: readonly RowWrite[]): boolean {
  for (let index = 1; index < rows.length; index++) if (!rows[index].isLike(rows[0])) return false;
  return true;
}

const tableOf = ({ table }: RowWrite): Table => table;
const shapeOf = ({ shape }: RowWrite): unknown => shape;
const usualPhase = ({ own, kind }: RowWrite): number => PHASES[own ? 'own' : 'other'][kind];

/**
 * Where it is free to, a row makes way for a new one, as the table may have unique keys that are not mapped.
 * One early delete takes all the others with it: a write by owner does not say which rows it stops referring to.
 */
function phasesMakingWay(samples: readonly RowWrite[]): (group: RowWrite[]) => number {
  const filling = new Set(samples.filter(({ own, kind }) => own && kind === 'insert').map(({ table }) => table));
  const deletesEarly = samples.some(({ own, kind, table }) => own && kind === 'delete' && filling.has(table));
  return (group) => {
    const [{ own, kind, table }] = group;
    if (own && kind === 'update' && filling.has(table)) return EARLY.update;
    if (deletesEarly && own && kind === 'delete') return EARLY.delete;
    if (deletesEarly && !own && kind !== 'insert' && group.every(onlyClears)) return EARLY.unlink;
    return usualPhase(group[0]);
  };
}

const onlyClears = ({ values }: RowWrite): boolean => values.every((value) => value === null || value === undefined);

function needsRowOrder(groups: readonly Group[], rules: Rules): boolean {
  const samples = groups.map((group) => group.rows[0]);
  return samples.some((row) => {
    const { circular, uniques, incoming } = rules.get(row.table)!;
    if (row.kind !== 'update' && circular) return true;
    if (row.kind === 'update' && incoming.some(({ targetColumns }) => row.sets(targetColumns))) return true;
    if (row.kind === 'insert' || (row.kind === 'delete' && !row.own)) return false;
    const freed = uniques.filter((columns) => row.kind === 'delete' || row.sets(columns));
    return samples.some(
      (other) => other.table === row.table && freed.some((columns) => other.kind === 'insert' || other.sets(columns)),
    );
  });
}

function inDependencyOrder(groups: readonly Group[], edges: readonly Edge[]): RowWrite[][] {
  const leading = new Map<RowWrite, Edge[]>();
  const blockers = new Map<RowWrite, number>();
  for (const edge of edges) {
    addTo(leading, edge.first, edge);
    blockers.set(edge.then, (blockers.get(edge.then) ?? 0) + 1);
  }
  const ready = groups.map(({ rows }) => rows.filter((row) => !blockers.has(row)));
  const groupOf = new Map<RowWrite, number>();
  groups.forEach(({ rows }, index) => rows.forEach((row) => groupOf.set(row, index)));
  const release = ({ then }: Edge): void => {
    blockers.set(then, blockers.get(then)! - 1);
    if (blockers.get(then) !== 0) return;
    // A junction is in no group, and has nothing to send.
    if (groupOf.has(then)) ready[groupOf.get(then)!].push(then);
    else leading.get(then)?.forEach(release);
  };
  for (const [first, onward] of leading) if (!groupOf.has(first) && !blockers.has(first)) onward.forEach(release);

  const batches: RowWrite[][] = [];
  for (let index; (index = ready.findIndex((rows) => rows.length > 0)) >= 0;) {
    const batch = ready[index];
    const afterwards: Edge[] = [];
    // The batch grows as it is read, by the rows that may share its statement.
    for (const row of batch) {
      for (const edge of leading.get(row) ?? []) {
        if (edge.sameStatement && groupOf.get(edge.then) === index) release(edge);
        else afterwards.push(edge);
      }
    }
    ready[index] = [];
    batches.push(batch);
    afterwards.forEach(release);
  }
  return batches;
}

import type { CatalogReader, CatalogRequest, Reflection, StoredExpression } from '../dictionary/catalog';
import type { SqlSession } from '../execution/sql-session';
import { quoteName } from '../model/db-identifier';
import type { ColumnInfo, TableInfo } from '../model/schema-model';
import { reflectPostgres } from './postgres-reflection';
import { postgresTypeName } from './postgres-type-names';

interface PlanNode {
  'Subplan Name'?: string;
  Output?: string[];
  Plans?: PlanNode[];
}

export class PostgresCatalogReader implements CatalogReader {
  reflect(session: SqlSession, request: CatalogRequest): Promise<Reflection> {
    return reflectPostgres(session, request);
  }

  /**
   * The server respells what it stores, so it is asked to respell ours and its own alike. EXPLAIN does that without
   * DDL, and a row made of nothing stands in for each table, so that none is locked.
   */
  async respell(session: SqlSession, expressions: readonly StoredExpression[]): Promise<string[]> {
    if (expressions.length === 0) return [];
    const groups = new Map<TableInfo, { number: number; items: string[] }>();
    const places = expressions.map(({ table, sql, defaultOf }) => {
      if (!groups.has(table)) groups.set(table, { number: groups.size, items: [] });
      const { number, items } = groups.get(table)!;
      items.push(`(${sql})${defaultOf ? `::${typeOf(defaultOf)}` : ''} AS e${items.length}`);
      return [number, items.length - 1];
    });
    const selects = [...groups].map(([table, { number, items }]) => {
      const columns = table.columns.map((column) => `${quoteName(column.name)} ${typeOf(column)}`);
      const row = `json_to_record('{}') AS ${quoteName(table.name)}(${columns.join(', ')})`;
      return `t${number} AS MATERIALIZED (SELECT ${items.join(', ')} FROM ${row})`;
    });
    const uses = selects.map((_, i) => `EXISTS (SELECT FROM t${i})`).join(', ');
    const text = `EXPLAIN (VERBOSE, FORMAT JSON) WITH ${selects.join(', ')} SELECT ARRAY[${uses}]`;
    const [[json]] = await session.query(text, []);
    const outputs = new Map<string | undefined, string[] | undefined>();
    const nodes = [(JSON.parse(json as string) as [{ Plan: PlanNode }])[0].Plan];
    for (const node of nodes) {
      outputs.set(node['Subplan Name'], node.Output);
      nodes.push(...(node.Plans ?? []));
    }
    return places.map(([number, item]) => outputs.get(`CTE t${number}`)![item]);
  }
}

function typeOf(column: ColumnInfo): string {
  return column.typeName ?? postgresTypeName(column);
}

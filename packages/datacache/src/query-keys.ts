import { isPlainObject } from '@perdure/config';
import type { CacheCounts, QueryRun, StoreLayout, StoreManager } from '@perdure/kernel';
import type { CheckedQuery, QueryType } from '@perdure/query';
import { createHash } from 'node:crypto';
import type { Address } from './backend';
import { encode } from './codec';
import { QUERIES } from './invalidation';
import { type Policies, type Policy, timeoutOf } from './policies';
import { QUERY_CACHE, type QueryCacheSettings } from './settings';

export interface QueryAddress extends Address {
  readonly region: Policy;
}

/** One query has a statement for each fetch plan that it is run with, and those are not bounded. */
const MAX_STATEMENTS = 32;

const digest = (text: string): string => createHash('sha256').update(text).digest('base64url');

/** Decides which queries are cached, and names their results. */
export class QueryKeys {
  readonly counts: CacheCounts = { hits: 0, misses: 0, puts: 0 };
  /** By SQL text; `null` for a query that is never cached. */
  readonly #known = new WeakMap<CheckedQuery, Map<string, QueryAddress | undefined> | null>();

  constructor(
    readonly settings: QueryCacheSettings,
    private readonly policies: Policies,
    private readonly layout: StoreLayout,
  ) {}

  addressOf(kind: 'list' | 'count', query: CheckedQuery, run: QueryRun, store: StoreManager): QueryAddress | undefined {
    let statements = this.#known.get(query);
    if (statements === undefined) this.#known.set(query, (statements = isRepeatable(query.select) ? new Map() : null));
    if (!statements || (kind === 'list' && !query.select.items.every(({ type }) => this.#canHold(type))))
      return undefined;
    const { sql, params } = store.describeQuery(query, run);
    if (!statements.has(sql)) {
      if (statements.size >= MAX_STATEMENTS) statements.clear();
      statements.set(sql, this.#statement(query, sql));
    }
    const statement = statements.get(sql);
    const values = statement && encode(params);
    if (values === undefined) return undefined;
    return {
      id: `${kind}:${statement!.id}:${values.length > 200 ? digest(values) : values}`,
      region: statement!.region,
    };
  }

  #statement({ reads, select }: CheckedQuery, sql: string): QueryAddress | undefined {
    const { layout, policies } = this;
    const tables = new Set([...layout.statementReads(sql), ...[...reads].flatMap((root) => layout.tablesOf(root))]);
    const policy = policies.ofTables(QUERY_CACHE, [...tables], [QUERIES]);
    // One statement can be read in several ways.
    const id = digest([sql, ...select.items.map(({ type }) => describeType(type))].join('\0'));
    return policy && { id, region: { ...policy, timeout: Math.min(policy.timeout, timeoutOf(this.settings.timeout)) } };
  }

  #canHold(type: QueryType): boolean {
    return type.kind === 'scalar' || (type.kind === 'entity' && this.policies.regions[type.type.index] !== undefined);
  }
}

function describeType(type: QueryType): string {
  if (type.kind === 'scalar') return `${type.name} ${type.value?.field.fullName} ${type.value?.role}`;
  return `${type.kind} ${type.kind === 'container' ? type.field.fullName : type.type.name}`;
}

/** The clock and the database's own functions can give another answer with no write in between. */
function isRepeatable(node: unknown, seen = new Set<unknown>()): boolean {
  if (!(Array.isArray(node) || isPlainObject(node)) || seen.has(node)) return true;
  seen.add(node);
  const { op, name } = node as { op?: unknown; name?: unknown };
  if (op === 'native' || (op === 'function' && String(name).startsWith('current_'))) return false;
  return Object.values(node).every((child) => isRepeatable(child, seen));
}

import {
  type CatalogReader,
  expressionKey,
  type SqlSession,
  type StoredExpression,
  type TableInfo,
} from '@perdure/sql';

/**
 * Tells whether two expressions are the same to the database. A comparison is run twice: the first run collects what
 * is not plainly equal, so that one statement can respell it all for the second.
 */
export class Spellings {
  private readonly known = new Map<TableInfo, Map<string, string | undefined>>();
  private asked: StoredExpression[] = [];

  same(a: StoredExpression, sql: string): boolean {
    if (expressionKey(a.sql) === expressionKey(sql)) return true;
    const [first, second] = [this.spelling(a), this.spelling({ ...a, sql })];
    return first !== undefined && first === second;
  }

  /** False if there was nothing to learn. */
  async learn(session: SqlSession, catalog: CatalogReader): Promise<boolean> {
    const { asked } = this;
    this.asked = [];
    const spellings = await catalog.respell(session, asked);
    asked.forEach((expression, i) => this.known.get(expression.table)!.set(keyOf(expression), spellings[i]));
    return asked.length > 0;
  }

  private spelling(expression: StoredExpression): string | undefined {
    const known = this.known.get(expression.table) ?? new Map<string, string | undefined>();
    this.known.set(expression.table, known);
    if (!known.has(keyOf(expression))) {
      known.set(keyOf(expression), undefined);
      this.asked.push(expression);
    }
    return known.get(keyOf(expression));
  }
}

function keyOf({ sql, defaultOf }: StoredExpression): string {
  return `${defaultOf?.name ?? ''}\0${sql}`;
}

import type { CatalogReader, CatalogRequest, Reflection, StoredExpression } from '../dictionary/catalog';
import { expressionKey } from '../dictionary/sql-tokens';
import type { SqlSession } from '../execution/sql-session';
import { isNumeric } from '../model/schema-model';
import { reflectSqlite } from './sqlite-reflection';

export class SqliteCatalogReader implements CatalogReader {
  reflect(session: SqlSession, request: CatalogRequest): Promise<Reflection> {
    return reflectSqlite(session, request);
  }

  respell(_session: SqlSession, expressions: readonly StoredExpression[]): Promise<string[]> {
    return Promise.resolve(expressions.map(respell));
  }
}

/** SQLite keeps SQL as it was written, but a column of numbers makes the same of 1, '1.0' and TRUE. */
function respell({ sql, defaultOf }: StoredExpression): string {
  const key = expressionKey(sql);
  if (!defaultOf) return key;
  if (key === 'true' || key === 'false') return key === 'true' ? '1' : '0';
  const [, , digits] = /^('?)(-?\d+(?:\.\d+)?)\1$/.exec(sql) ?? [];
  if (digits === undefined) return key;
  const numeric = isNumeric(defaultOf) || defaultOf.type === 'boolean';
  return numeric && digits.includes('.') ? digits.replace(/(?:\.|(?<!0))0*$/, '') : digits;
}

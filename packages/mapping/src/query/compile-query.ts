import { IllegalArgumentError } from '@perdure/config';
import type { FetchPlan, StoreLock } from '@perdure/kernel';
import type { FieldMetaData, Key } from '@perdure/metadata';
import type { CheckedCondition, CheckedQuery, FieldPath } from '@perdure/query';
import { joinSql, param, Select, type Sql, sql, type Statement } from '@perdure/sql';
import type { MappingRepository } from '../model/mapping-repository';
import type { RelationValue } from '../model/relation-value';
import { type EntitySelect, selectEntities } from '../select/entity-select';
import { type EntitySource, openEntity } from '../select/entity-source';
import { directed, fieldOperands, keyOperands, type Operand, operandsOf, sortBy } from '../select/operands';

/** Turns one checked query into SQL. */
export class QueryCompiler {
  readonly #select: Select;
  readonly #root: EntitySource;
  readonly #joined = new Map<EntitySource, Map<FieldMetaData, EntitySource>>();

  constructor(
    repository: MappingRepository,
    private readonly query: CheckedQuery,
  ) {
    this.#select = new Select(repository.group.dictionary);
    this.#root = openEntity(this.#select, repository.of(query.root), 'from');
    if (query.where) this.#select.where(this.#condition(query.where));
  }

  count(): Statement {
    this.#select.column('COUNT(*)');
    return this.#select.dictionary.render(this.#select.toSql());
  }

  entities(plan: FetchPlan, lock: StoreLock | undefined): EntitySelect {
    const select = this.#select;
    const { orderBy, limit, offset } = this.query;
    const paged = limit !== undefined || offset !== undefined;
    for (const { path, descending } of orderBy) sortBy(select, directed(this.#operands(path), descending));
    // Ties are broken by id, so that pages neither overlap nor skip, and databases agree.
    if (paged || orderBy.length > 0) sortBy(select, directed(keyOperands(this.#root), false));
    if (limit !== undefined) select.limit(param((args) => args[limit]));
    if (offset !== undefined) select.offset(param((args) => args[offset]));
    return selectEntities(this.#root, plan, { lock, mayJoinContainer: !paged });
  }

  #condition(condition: CheckedCondition): Sql {
    if (condition.kind === 'and')
      return joinSql(
        condition.operands.map((each) => this.#condition(each)),
        ' AND ',
      );
    if (condition.kind === 'is-null') return this.#isNull(condition.path);
    const { dictionary } = this.#select;
    const { target } = condition.path[condition.path.length - 1].value;
    const operands = this.#operands(condition.path);
    const tests = operands.map((operand, index) => {
      const encode = dictionary.encoder(operand.type);
      const value = param(({ [condition.parameter]: state }) => {
        if (target) return encode(target.identity.partsOfKey(state as Key)[index]);
        return encode(operands.length === 1 ? state : (state as unknown[])[index]);
      });
      return sql`${dictionary.comparable(sql`${operand.sql}`, operand.type)} = ${dictionary.comparable(sql`${value}`, operand.type)}`;
    });
    return joinSql(tests, ' AND ');
  }

  #isNull(path: FieldPath): Sql {
    const field = path[path.length - 1];
    const source = this.#sourceOf(path);
    const operands = field.embedded
      ? operandsOf(source.mapping.strategyOf(field).value!.nullColumns!, source.column)
      : this.#operands(path);
    if (operands.length === 0) return sql`FALSE`;
    return sql`(${operands.map((operand) => `${operand.sql} IS NULL`).join(field.relation ? ' OR ' : ' AND ')})`;
  }

  #operands(path: FieldPath): Operand[] {
    const field = path[path.length - 1];
    const source = this.#sourceOf(path);
    const operands = field.mappedBy ? keyOperands(this.#join(source, field)) : fieldOperands(source, field);
    if (operands.length === 0) {
      throw new IllegalArgumentError(`The strategy of ${field.fullName} gives queries no columns to use.`, {
        entity: field.entity.name,
        field: field.path,
      });
    }
    return source === this.#root && !field.mappedBy ? operands : operands.map((each) => ({ ...each, nullable: true }));
  }

  #sourceOf(path: FieldPath): EntitySource {
    return path.slice(0, -1).reduce((source, field) => this.#join(source, field), this.#root);
  }

  /** An outer join, so that sorting by a related field drops no rows. */
  #join(source: EntitySource, field: FieldMetaData): EntitySource {
    const joins = this.#joined.get(source) ?? new Map<FieldMetaData, EntitySource>();
    this.#joined.set(source, joins);
    let target = joins.get(field);
    if (!target) {
      const { container, value } = source.mapping.strategyOf(field);
      target = container
        ? container
            .open(this.#select, 'left', (column) => container.ownerJoin.condition(column, source.column))
            .entity()
        : (value as RelationValue).openTarget(this.#select, 'left', source.column);
      joins.set(field, target);
    }
    return target;
  }
}

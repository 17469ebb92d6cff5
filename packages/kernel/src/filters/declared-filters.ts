import { QuerySyntaxError } from '@perdure/config';
import {
  type ClassMetaData,
  type FilterOptions,
  type Metamodel,
  type Problems,
  refuse,
  SOFT_DELETE_FILTER,
  TENANT_FILTER,
} from '@perdure/metadata';
import { type Checked, type CheckedQuery, checkStatement, jpqlShape, type QueryShape } from '@perdure/query';

/** One class's part in a filter. */
export interface DeclaredFilter {
  readonly name: string;
  readonly enabled: boolean;
  readonly type: ClassMetaData;
  readonly shape: QueryShape;
  /** Nothing but the entity's own stored state and the parameters decides the condition. */
  readonly local: boolean;
}

/** Checks the filters of a model whose types are known. Tenancy by column and soft delete are filters like any other. */
export function readFilters(model: Metamodel, problems: Problems): DeclaredFilter[] {
  const declared: DeclaredFilter[] = [];
  // In a model with other mistakes, those would only show again in the conditions.
  const isSound = model.entities.every((type) => ![type, ...type.slots].some((each) => problems.hasFailed(each)));
  for (const type of isSound ? model.entities : []) {
    problems.guard(type, () => {
      for (const options of [...builtInFilters(type), ...type.filters]) {
        const filter = declare(model, type, options);
        if (declared.some(({ name, enabled }) => name === filter.name && enabled !== filter.enabled))
          refuse(`The filter "${filter.name}" is "enabled" on some classes and not on others.`);
        declared.push(filter);
      }
    });
  }
  return declared;
}

function builtInFilters({ superclass, tenantField, softDeleteField }: ClassMetaData): Required<FilterOptions>[] {
  const filters: Required<FilterOptions>[] = [];
  if (tenantField && !superclass)
    filters.push({ name: TENANT_FILTER, condition: `this.${tenantField.name} = :tenant`, enabled: true });
  if (softDeleteField && !superclass) {
    const { name, value, nullable } = softDeleteField;
    const tests = [
      ...(nullable ? [`this.${name} IS NULL`] : []),
      ...(value.type.name === 'boolean' ? [`this.${name} = FALSE`] : []),
    ];
    filters.push({ name: SOFT_DELETE_FILTER, condition: tests.join(' OR ') || 'TRUE = TRUE', enabled: true });
  }
  return filters;
}

function declare(
  model: Metamodel,
  type: ClassMetaData,
  { name, condition, enabled }: Required<FilterOptions>,
): DeclaredFilter {
  try {
    const shape = jpqlShape(`SELECT this FROM ${type.name} WHERE ${condition}`);
    const { select } = checkStatement(model, shape, undefined) as CheckedQuery;
    if (!select.where || select.groupBy || select.orderBy.length > 0 || select.variables[0].origin.kind !== 'range')
      refuse(`The filter "${name}" must be a condition and nothing more.`);
    return { name, enabled, type, shape, local: isLocal(select.where) };
  } catch (error) {
    if (error instanceof QuerySyntaxError) refuse(`Filter "${name}": ${error.message}`);
    throw error;
  }
}

function isLocal(node: Checked): boolean {
  if ('select' in node || node.op === 'native' || (node.op === 'function' && node.name.startsWith('current_')))
    return false;
  const [first] = node.args;
  const readsRelated = first?.op === 'field' && first.field.relation !== undefined;
  if (node.op === 'field') {
    if (node.field.container || node.field.mappedBy) return false;
    if (readsRelated && first.field.value.target!.identity.single !== node.field) return false;
  } else if (readsRelated && !['compare', 'is-null', 'in-values', 'id'].includes(node.op)) {
    return false;
  }
  return node.args.every(isLocal);
}

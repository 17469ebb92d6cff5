import type { FieldMetaData, Metamodel } from '@perdure/metadata';
import type { QueryShape } from '../execution/query-executor';
import type { DeleteQuery, UpdateQuery } from '../tree/query-tree';
import { Arguments, isArgument } from './arguments';
import type { Checked, CheckedBulk, CheckedQuery, ClassType } from './checked-query';
import { checkCondition, checkLoosely, checkValue } from './expressions';
import { findNode, settle } from './nodes';
import { commonType, describeType, isWhole } from './query-types';
import { Checking, Scope } from './scope';
import { checkResults } from './selects';
import { Sources } from './sources';
import { capitalize } from './unify';

/** Resolves a query's names and types. `signature` is `signatureOf` its values, where they are known. */
export function checkStatement(
  model: Metamodel,
  shape: QueryShape,
  signature: string | undefined,
): CheckedQuery | CheckedBulk {
  const statement = shape.statement();
  const args = new Arguments(model, shape.parameters, signature);
  const checking: Checking = new Checking(
    model,
    shape.text,
    args,
    shape.navigation,
    (query, outer) => checkResults(checking, query, outer).select,
  );
  const shared = { binders: args.binders, navigation: shape.navigation, reads: checking.reads };
  if (statement.kind === 'update' || statement.kind === 'delete')
    return { ...shared, ...checkBulk(new Scope(checking), statement) };
  const { select, result, fetches } = checkResults(checking, statement, undefined);
  return { ...shared, kind: 'query', select, result, fetches };
}

function checkBulk(
  scope: Scope,
  query: UpdateQuery | DeleteQuery,
): Pick<CheckedBulk, 'kind' | 'target' | 'type' | 'assignments' | 'where'> {
  const { checking } = scope;
  const sources = new Sources(scope);
  sources.add(query.target);
  const assigned = new Set<FieldMetaData>();
  const assignments = (query.kind === 'update' ? query.assignments : []).map(({ path, value }) => {
    const field = assignable(scope, checkValue(scope, path), path.at);
    if (assigned.has(field)) throw checking.error(`${field.fullName} is assigned twice.`, path.at);
    assigned.add(field);
    const { type } = checkValue(scope, path);
    const given = checkLoosely(scope, value);
    const checked = isArgument(given) ? checking.args.exact(given, type) : settle(given, type);
    const fits = commonType(type, checked.type) && (!isWhole(type) || isWhole(checked.type));
    if (!fits || (type.kind === 'entity' && !(checked.type as ClassType).type.isA(type.type))) {
      throw checking.error(
        `${capitalize(describeType(type))} cannot take ${describeType(checked.type)}.`,
        value.at ?? path.at,
      );
    }
    return { field, value: checked };
  });
  const where = query.where && checkCondition(scope, query.where);
  for (const each of [...assignments.map(({ value }) => value), ...(where ? [where] : [])]) {
    const aggregate = findNode(each, ({ op }) => op === 'aggregate');
    if (aggregate)
      throw checking.error(`In ${query.kind.toUpperCase()}, an aggregate can stand only in a subquery.`, aggregate.at);
  }
  return {
    kind: query.kind,
    target: sources.variables[0],
    type: (sources.first!.type as ClassType).type,
    assignments,
    where,
  };
}

function assignable({ checking }: Scope, path: Checked, at: number | undefined): FieldMetaData {
  let owner = path.args[0] as Checked | undefined;
  while (owner?.op === 'field' && owner.field.embedded) [owner] = owner.args;
  if (path.op !== 'field' || owner?.op !== 'variable')
    throw checking.error('Only a field of the updated entity itself can be assigned.', at);
  const { field } = path;
  if (field.container || field.mappedBy)
    throw checking.error(`${field.fullName} is not stored in its entity's row, so it cannot be assigned.`, at);
  if (field.embedded) throw checking.error(`Assign the fields of ${field.fullName} one by one.`, at);
  if (field.id || field.mapsId.length > 0 || !field.updatable)
    throw checking.error(`${field.fullName} is ${field.updatable ? 'part of the id' : 'not updatable'}.`, at);
  return field;
}

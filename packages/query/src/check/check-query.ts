import { IllegalArgumentError } from '@perdure/config';
import { type ClassMetaData, type FieldMetaData, locateError } from '@perdure/metadata';
import type { Condition, Parameter, Path, SelectQuery } from '../tree/query-tree';
import type { CheckedCondition, CheckedQuery, FieldPath, ParameterBinder } from './checked-query';

export function checkQuery(query: SelectQuery): CheckedQuery {
  const root = query.from.entity;
  const parameters: ParameterBinder[] = [];
  const reads = new Set([root.root]);

  const checkPath = ({ fields }: Path): FieldPath => {
    const path = resolvePath(root, fields);
    for (const field of path) reads.add(field.entity.root);
    const last = path[path.length - 1];
    if (last.mappedBy) reads.add(last.value.target!.root);
    return path;
  };
  const checkCondition = (condition: Condition): CheckedCondition => {
    if (condition.kind === 'and') return { kind: 'and', operands: condition.operands.map(checkCondition) };
    if (condition.kind === 'is-null') return { kind: 'is-null', path: checkPath(condition.operand) };
    const path = checkPath(condition.left);
    parameters[condition.right.index] = binderFor(path[path.length - 1]);
    return { kind: 'equal', path, parameter: condition.right.index };
  };
  const checkCount = (parameter: Parameter | undefined): number | undefined => {
    if (parameter) parameters[parameter.index] = (value) => value;
    return parameter?.index;
  };

  return {
    root,
    result: query.select.kind === 'count' ? 'count' : 'entity',
    where: query.where && checkCondition(query.where),
    orderBy: query.orderBy.map(({ operand, descending }) => ({ path: checkPath(operand), descending })),
    limit: checkCount(query.limit),
    offset: checkCount(query.offset),
    parameters,
    reads,
  };
}

function resolvePath(root: ClassMetaData, names: readonly string[]): FieldPath {
  const path: FieldMetaData[] = [];
  let previous: FieldMetaData | undefined;
  for (const name of names) {
    if (previous && !previous.value.target) throw misuse(previous, `has no field "${name}"`);
    if (previous?.embedded) path.pop();
    previous = (previous?.value.target ?? root).getField(name);
    if (previous.container || previous.stream) throw misuse(previous, 'is not a single value');
    path.push(previous);
  }
  return path;
}

function binderFor(field: FieldMetaData): ParameterBinder {
  const { kind, target, type } = field.value;
  if (kind === 'embedded') throw misuse(field, 'is compared through an object of its fields');
  if (type.storage === 'json') throw misuse(field, 'holds JSON, which has no equality that databases agree on');
  const operand = type.operand ?? type;
  return (value, keyOf) => {
    try {
      return target ? keyOf(target, value) : operand.toState(operand.coerce(value));
    } catch (error) {
      throw locateError(error, field.entity.name, field.path);
    }
  };
}

function misuse(field: FieldMetaData, reason: string): IllegalArgumentError {
  return new IllegalArgumentError(`${field.fullName} ${reason}.`, { entity: field.entity.name, field: field.path });
}

import type { FieldMetaData } from '@perdure/metadata';
import type { Call, Case, Expression, NativeCall } from '../tree/query-tree';
import { isArgument } from './arguments';
import type { Checked, QueryType } from './checked-query';
import { compare } from './comparisons';
import { checkAggregate, checkCast, checkExtract, checkFunction } from './functions';
import { checkLiteral } from './literals';
import { fieldOf, junction, type Loose, not, settle, variableNode } from './nodes';
import { checkPath, checkTreat } from './paths';
import { elementsOf, entity, guarded, isTest, oneColumn } from './predicates';
import { BOOLEAN, isOrdered, LONG, nameOf, scalar, typeOfValue } from './query-types';
import type { Scope } from './scope';
import { operand, unify } from './unify';

/** Any identifier, perhaps in a schema. It goes into the SQL as it is. */
const FUNCTION_NAME = /^[A-Za-z_]\w*(\.[A-Za-z_]\w*)?$/;

export const checkValue = (scope: Scope, node: Expression, expected?: QueryType): Checked =>
  settle(checkLoosely(scope, node), expected);

export function checkCondition(scope: Scope, node: Expression): Checked {
  const loose = checkLoosely(scope, node);
  // A field with a converter can be a condition too, when its values are booleans.
  if (
    loose.op !== 'open' &&
    loose.type.kind === 'scalar' &&
    loose.type.value?.declaredType === 'boolean' &&
    loose.type.name !== 'boolean'
  ) {
    return compare(
      scope.checking,
      '=',
      loose,
      checkLiteral(scope.checking, { kind: 'literal', type: 'boolean', text: 'true', at: node.at }),
      node.at,
    );
  }
  return operand(
    scope.checking,
    loose,
    BOOLEAN,
    (type) => nameOf(type) === 'boolean',
    'A condition belongs here',
    node.at,
  );
}

export function checkLoosely(scope: Scope, node: Expression): Loose {
  const { checking } = scope;
  const loosely = (each: Expression): Loose => checkLoosely(scope, each);
  switch (node.kind) {
    case 'path':
      return checkPath(scope, node, node.of && checkValue(scope, node.of));
    case 'literal':
      return checkLiteral(checking, node);
    case 'parameter':
      return checking.args.parameter(node.name, node.at);
    case 'call':
      return checkCall(scope, node);
    case 'native':
      return checkNative(scope, node);
    case 'trim': {
      const name = node.side === 'both' ? 'trim' : node.side === 'leading' ? 'ltrim' : 'rtrim';
      return checkFunction(
        checking,
        name,
        (node.character ? [node.operand, node.character] : [node.operand]).map(loosely),
        node.at,
      );
    }
    case 'extract':
      return checkExtract(checking, node, loosely(node.operand));
    case 'cast':
      return checkCast(checking, node, loosely(node.operand));
    case 'aggregate':
      return checkAggregate(checking, node, node.operand && loosely(node.operand));
    case 'case':
      return checkCase(scope, node);
    case 'treat':
      return checkTreat(scope, node, checkValue(scope, node.operand));
    case 'subquery': {
      const select = oneColumn(scope, node.query);
      return { op: 'scalar', select, type: select.items[0].type, args: [], at: node.at };
    }
    case 'and':
    case 'or':
      return junction(
        node.kind,
        node.operands.map((each) => checkCondition(scope, each)),
      );
    case 'not':
      // The negated forms, such as IS NOT NULL, are false for an entity that TREAT does not fit, as the plain ones are.
      return isTest(node.operand) ? guarded(scope, node.operand, not) : not(checkCondition(scope, node.operand));
    default:
      return guarded(scope, node, (test) => test);
  }
}

function checkCall(scope: Scope, { name, args: given, at }: Call): Loose {
  const { checking } = scope;
  const args = given.map((each) => checkLoosely(scope, each));
  const label = name.toUpperCase();
  const only = (): Loose => {
    if (args.length === 1) return args[0];
    throw checking.error(`${label} takes 1 argument, not ${args.length}.`, at);
  };
  switch (name) {
    case 'size': {
      const count: Checked = { op: 'aggregate', name: 'count', distinct: false, args: [], type: LONG };
      return {
        op: 'scalar',
        select: { ...elementsOf(scope, only(), label, at), items: [count], groupBy: [] },
        type: LONG,
        args: [],
        at,
      };
    }
    case 'index':
    case 'key':
    case 'value':
      return sideOf(scope, settle(only()), name, at);
    case 'entry':
      throw checking.error('ENTRY can only be a select item.', at);
    case 'type': {
      const value = only();
      if (isArgument(value)) return value;
      const owner = entity(scope, value, label, at);
      return { op: 'class', args: [owner], type: { kind: 'class', type: owner.type.type }, at };
    }
    case 'id': {
      const owner = entity(scope, only(), label, at);
      const { single } = owner.type.type.identity;
      return single
        ? fieldOf(owner, single, at)
        : { op: 'id', args: [owner], type: { kind: 'id', type: owner.type.type }, at };
    }
    case 'version': {
      const owner = entity(scope, only(), label, at);
      const { versionField, versioned, name: entityName } = owner.type.type;
      if (!versioned) throw checking.error(`${entityName} has no version.`, at);
      return versionField
        ? fieldOf(owner, versionField, at)
        : { op: 'version', args: [owner], type: scalar('opaque'), at };
    }
    default:
      return checkFunction(checking, name, args, at);
  }
}

/** `KEY`, `VALUE` or `INDEX` of a join's variable. */
export function sideOf(
  { checking }: Scope,
  node: Checked,
  side: 'key' | 'value' | 'index',
  at: number | undefined,
): Checked {
  const element = node.op === 'treat' ? node.args[0] : node;
  const variable = element.op === 'variable' && element.side === 'element' ? element.variable : undefined;
  const field = variable?.origin.kind === 'field' ? variable.origin.field : undefined;
  if (!variable || !(side === 'index' ? field?.indexed : field?.container === 'map')) {
    throw checking.error(
      `${side.toUpperCase()} takes the variable of a join to ${side === 'index' ? 'an array with an @OrderColumn' : 'a map'}.`,
      at,
    );
  }
  if (side === 'value') return node;
  if (side === 'index') return variableNode(variable, scalar('int'), 'index');
  if (field!.key?.kind === 'entity') checking.reads.add(field!.key.target!.root);
  const reach = (inner: FieldMetaData): Checked => fieldOf(inner.parent ? reach(inner.parent) : element, inner, at);
  return field!.key ? variableNode(variable, typeOfValue(field!.key), 'key') : reach(field!.mapKey!);
}

function checkNative(scope: Scope, { name, args: given, at }: NativeCall): Loose {
  const { checking } = scope;
  if (!FUNCTION_NAME.test(name)) throw checking.error(`"${name}" is not the name of a function.`, at);
  const args = given.map((each) =>
    operand(
      checking,
      checkLoosely(scope, each),
      undefined,
      ({ kind }) => kind === 'scalar' || kind === 'entity',
      'FUNCTION takes single values',
      at,
    ),
  );
  const settleAs = (expected: QueryType | undefined): Checked => ({
    op: 'native',
    name,
    args,
    type: expected?.kind === 'scalar' ? expected : scalar('opaque'),
    at,
  });
  return { op: 'open', natural: undefined, at, settle: settleAs };
}

function checkCase(scope: Scope, { operand: subject, branches, otherwise, at }: Case): Loose {
  const { checking } = scope;
  const tested = subject && checkLoosely(scope, subject);
  const conditions = branches.map(({ when }) =>
    tested ? compare(checking, '=', tested, checkLoosely(scope, when), when.at) : checkCondition(scope, when),
  );
  const last: Expression = otherwise ?? { kind: 'literal', type: 'null', text: '' };
  const results = [...branches.map(({ then }) => then), last].map((each) => checkLoosely(scope, each));
  const settleAs = (expected: QueryType | undefined): Checked => {
    const { args, type } = unify(checking, results, at, expected);
    if (!isOrdered(type)) throw checking.error('The results of CASE must be single values.', at);
    return {
      op: 'case',
      args: [...conditions.flatMap((condition, index) => [condition, args[index]]), args[args.length - 1]],
      type,
      at,
    };
  };
  if (results.some(({ op }) => op !== 'open')) return settleAs(undefined);
  // With only literals and parameters for results, such as an enum's constants, it takes its type as they would.
  return {
    op: 'open',
    natural: results.map((each) => (each.op === 'open' ? each.natural : undefined)).find(Boolean),
    at,
    settle: settleAs,
  };
}

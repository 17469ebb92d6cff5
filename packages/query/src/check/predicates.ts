import type { Expression, ResultQuery } from '../tree/query-tree';
import { isArgument } from './arguments';
import type { Checked, CheckedSelect, ClassType } from './checked-query';
import { compare, isIn, quantify } from './comparisons';
import { checkLoosely } from './expressions';
import { constant, exists, isNull, junction, type Loose, not, selectOf, variableNode } from './nodes';
import { treatTests } from './paths';
import { BOOLEAN, isText, STRING, typeOfValue } from './query-types';
import type { Scope } from './scope';
import { operand } from './unify';

type Test = Extract<
  Expression,
  {
    kind:
      'compare' | 'between' | 'in' | 'like' | 'match' | 'is-null' | 'is-empty' | 'member-of' | 'instance-of' | 'exists';
  }
>;

export const isTest = (node: Expression): node is Test =>
  ['between', 'in', 'like', 'is-null', 'is-empty', 'member-of'].includes(node.kind);

export function guarded(scope: Scope, node: Test, finish: (test: Checked) => Checked): Checked {
  const guards: Checked[] = [];
  const loosely = (each: Expression): Loose => {
    const checked = checkLoosely(scope, each);
    // Where a path through a null relation is just null, so is one through a TREAT that does not fit.
    if (checked.op !== 'open' && scope.checking.navigation === 'inner') treatTests(checked, guards);
    return checked;
  };
  const test = finish(checkTest(scope, node, loosely));
  return junction('and', [...guards, test]);
}

function checkTest(scope: Scope, node: Test, loosely: (node: Expression) => Loose): Checked {
  const { checking } = scope;
  const { at } = node;
  const text = (each: Expression): Checked => operand(checking, loosely(each), STRING, isText, 'Text belongs here', at);
  switch (node.kind) {
    case 'compare':
      if (!node.quantifier || node.right.kind !== 'subquery')
        return compare(checking, node.operator, loosely(node.left), loosely(node.right), at);
      return quantify(
        checking,
        node.operator,
        node.quantifier,
        loosely(node.left),
        oneColumn(scope, node.right.query),
        at,
      );
    case 'between': {
      const [value, low, high] = [node.operand, node.low, node.high].map(loosely);
      return junction('and', [compare(checking, '>=', value, low, at), compare(checking, '<=', value, high, at)]);
    }
    case 'in': {
      const [first] = node.items;
      if (node.items.length === 1 && first.kind === 'subquery')
        return quantify(checking, '=', 'any', loosely(node.operand), oneColumn(scope, first.query), at);
      return isIn(checking, loosely(node.operand), node.items.map(loosely), at);
    }
    case 'like': {
      const escape = node.escape && text(node.escape);
      if (escape && escape.op !== 'constant' && escape.op !== 'argument')
        throw checking.error('ESCAPE takes a literal or a parameter.', escape.at ?? at);
      return {
        op: 'like',
        args: [text(node.operand), text(node.pattern), ...(escape ? [escape] : [])],
        type: BOOLEAN,
        at,
      };
    }
    case 'match':
      return { op: 'match', where: node.where, args: [text(node.operand), text(node.text)], type: BOOLEAN, at };
    case 'is-null': {
      const value = loosely(node.operand);
      if (isArgument(value) && value.given.kind !== undefined) return constant(checking.args.isNull(value), BOOLEAN);
      return isNull(
        operand(
          checking,
          value,
          value.op === 'open' ? value.natural : undefined,
          ({ kind }) => kind !== 'container',
          'IS NULL takes a single value (for a collection, use IS EMPTY)',
          at,
        ),
      );
    }
    case 'is-empty':
      return not(exists(elementsOf(scope, loosely(node.operand), 'IS EMPTY', at)));
    case 'member-of':
      return quantify(
        checking,
        '=',
        'any',
        loosely(node.operand),
        elementsOf(scope, loosely(node.collection), 'MEMBER OF', at),
        at,
      );
    case 'instance-of':
      return {
        op: 'instance-of',
        target: checking.entity(node.entity, at),
        args: [entity(scope, loosely(node.operand), 'A test of class', at)],
        type: BOOLEAN,
        at,
      };
    case 'exists':
      return exists(checking.subquery(node.query, scope));
  }
}

export function oneColumn(scope: Scope, query: ResultQuery): CheckedSelect {
  const select = scope.checking.subquery(query, scope);
  if (select.items.length !== 1)
    throw scope.checking.error(`This subquery must select one item, not ${select.items.length}.`, query.at);
  return select;
}

/** A collection as the subquery of its elements. */
export function elementsOf({ checking }: Scope, given: Loose, label: string, at: number | undefined): CheckedSelect {
  const path = operand(
    checking,
    given,
    undefined,
    ({ kind }) => kind === 'container',
    `${label} takes a collection`,
    at,
  ) as Checked & { op: 'field' };
  const variable = checking.variable({ kind: 'field', owner: path.args[0], field: path.field }, 'inner');
  return selectOf([variable], [variableNode(variable, typeOfValue(path.field.value))], { owner: path.args[0] });
}

export function entity(
  { checking }: Scope,
  given: Loose,
  label: string,
  at: number | undefined,
): Checked & { type: ClassType } {
  return operand(
    checking,
    given,
    undefined,
    ({ kind }) => kind === 'entity',
    `${label} takes an entity`,
    at,
  ) as Checked & { type: ClassType };
}

import { componentsOf } from '@perdure/metadata';
import type { Comparator } from '../tree/query-tree';
import { isArgument } from './arguments';
import type { Checked, CheckedSelect, ClassType, QueryType } from './checked-query';
import { constant, exists, fieldOf, isNull, junction, type Loose, not, settle } from './nodes';
import { BOOLEAN, commonType, describeType, isOrdered, nameOf } from './query-types';
import type { Checking } from './scope';
import { capitalize, unify } from './unify';

const isEmbedded = (node: Loose): node is Checked & { type: ClassType } =>
  node.op !== 'open' && node.type.kind === 'embedded';

function checkComparable(checking: Checking, operator: Comparator, type: QueryType, at: number | undefined): void {
  if (nameOf(type) === 'json') {
    throw checking.error(
      `${capitalize(describeType(type))} holds JSON, which databases do not compare alike. Compare a path inside it.`,
      at,
    );
  }
  if (operator !== '=' && operator !== '<>' && !isOrdered(type)) {
    throw checking.error(`${capitalize(describeType(type))} has no order, so only = and <> apply.`, at);
  }
}

export function compare(
  checking: Checking,
  operator: Comparator,
  left: Loose,
  right: Loose,
  at: number | undefined,
): Checked {
  if (isEmbedded(left) || isEmbedded(right)) {
    const [embedded, other] = isEmbedded(left) ? [left, right] : [right as Checked & { type: ClassType }, left];
    checkComparable(checking, operator, embedded.type, at);
    const equal = sameFields(checking, embedded, other, at);
    return operator === '=' ? equal : not(equal);
  }
  const { args, type } = unify(checking, [left, right], at);
  checkComparable(checking, operator, type, at);
  return { op: 'compare', operator, args, type: BOOLEAN, at };
}

/** Embeddables are equal when their single-valued fields are, and there null equals null. */
function sameFields(
  checking: Checking,
  embedded: Checked & { type: ClassType },
  other: Loose,
  at: number | undefined,
): Checked {
  if (!isArgument(other) && !commonType(embedded.type, settle(other).type)) {
    throw checking.error(
      `${capitalize(describeType(settle(other).type))} does not go with ${embedded.type.type.name}.`,
      at,
    );
  }
  if (isArgument(other) && checking.args.isNull(other)) return constant(null, BOOLEAN);
  const compared = embedded.type.type.fields.filter(
    (field) => !field.container && !field.mappedBy && componentsOf(field).length > 0,
  );
  const tests = compared.map((field) => {
    const left = fieldOf(embedded, field);
    const theirs = isArgument(other) ? undefined : (other as Checked & { type: ClassType });
    const right = theirs
      ? fieldOf(theirs, theirs.type.type.getField(field.name))
      : checking.args.property(other as never, field.name);
    const equal = compare(checking, '=', left, right, at);
    if (!field.nullable || field.embedded) return equal;
    const bothNull = junction('and', equal.args.map(isNull));
    return junction('or', [junction('and', [equal, ...equal.args.map((arg) => not(isNull(arg)))]), bothNull]);
  });
  return junction('and', tests);
}

export function quantify(
  checking: Checking,
  operator: Comparator,
  quantifier: 'all' | 'any',
  left: Loose,
  select: CheckedSelect,
  at: number | undefined,
): Checked {
  const [item] = select.items;
  const isMembership = (operator === '=') === (quantifier === 'any') && (operator === '=' || operator === '<>');
  if (isEmbedded(item) && isMembership && !select.groupBy) {
    const where = junction('and', [...(select.where ? [select.where] : []), compare(checking, '=', item, left, at)]);
    return operator === '=' ? exists({ ...select, where }) : not(exists({ ...select, where }));
  }
  const { args, type } = unify(checking, [left, item], at);
  checkComparable(checking, operator, type, at);
  const severalColumns =
    type.kind === 'embedded' ||
    nameOf(type) === 'composite' ||
    ((type.kind === 'entity' || type.kind === 'id') && type.type.identity.parts.length > 1);
  if (type.kind === 'embedded' || (severalColumns && !isMembership))
    throw checking.error(`${capitalize(describeType(type))} has several columns, so use IN or EXISTS.`, at);
  return { op: 'quantified', operator, quantifier, select, args: [args[0]], type: BOOLEAN, at };
}

/** Constants and parameters go in one list, so that the SQL does not depend on how many values there are. */
export function isIn(checking: Checking, given: Loose, items: readonly Loose[], at: number | undefined): Checked {
  const { args: parameters } = checking;
  if (isEmbedded(given)) {
    if (items.some((item) => isArgument(item) && parameters.isList(item)))
      throw checking.error('An embeddable cannot be looked for in a list parameter. Compare its fields.', at);
    return junction(
      'or',
      items.map((item) => compare(checking, '=', given, item, at)),
    );
  }
  const operand =
    given.op === 'open' && items.length > 0
      ? unify(checking, [given, ...items.filter((item) => !isArgument(item))], at).args[0]
      : settle(given);
  checkComparable(checking, '=', unify(checking, [operand], at).type, at);
  const listed: Checked[] = [];
  const others: Checked[] = [];
  for (const item of items) {
    const wholeArray = nameOf(operand.type) === 'array';
    if (isArgument(item) && !wholeArray && !(nameOf(operand.type) === 'date' && nameOf(item.natural) === 'timestamp')) {
      listed.push(parameters.list(item, operand.type));
      if (parameters.holdsNull(item)) others.push(constant(null, BOOLEAN));
      continue;
    }
    const test = compare(checking, '=', operand, item, at);
    const [, value] = test.args;
    const sameType =
      operand.type.kind !== 'scalar' ||
      (['string', 'long'].includes(nameOf(value.type)!) &&
        ['string', 'text', 'int', 'long'].includes(operand.type.name));
    if (value.op === 'constant' && value.state !== null && sameType && items.length > 8) listed.push(value);
    else others.push(test);
  }
  return junction('or', [
    ...(listed.length > 0 ? [{ op: 'in-values' as const, args: [operand, ...listed], type: BOOLEAN, at }] : []),
    ...others,
  ]);
}

import { suggest } from '@perdure/config';
import type { Path, Treat } from '../tree/query-tree';
import type { Checked, QueryType } from './checked-query';
import { enumConstant } from './literals';
import { constant, fieldOf, type Loose, type Open } from './nodes';
import { BOOLEAN, describeType, isConverted, isNumber, isText, nameOf, scalar, STRING } from './query-types';
import type { Scope } from './scope';

/** `of` is the path's own `of`, checked. */
export function checkPath(scope: Scope, { names, at }: Path, of: Checked | undefined): Loose {
  if (of) return follow(scope, of, names, at);
  const { checking } = scope;
  const [first, ...rest] = names;
  const variable = scope.lookUp(first);
  if (variable) return follow(scope, { ...variable, at }, rest, at === undefined ? at : at + first.length + 1);
  const holder = scope.implicits.find(({ type }) => type.kind === 'entity' && type.type.findField(first));
  if (holder) return follow(scope, holder, names, at);

  const entity = checking.findEntity(names.join('.'));
  const unknown = (): Error => {
    const fields = scope.implicits.flatMap(({ type }) =>
      type.kind === 'entity' ? type.type.fields.map(({ name }) => name) : [],
    );
    const known = [...scope.names, ...fields, ...checking.model.entities.map(({ name }) => name)];
    return checking.error(
      `"${first}" is not a variable${fields.length > 0 ? ' or a field' : ''} of this query.${suggest(first, known)}`,
      at,
    );
  };
  const asEnum = enumConstant(checking, names, at, unknown);
  if (!entity) return asEnum;
  const asClass: Checked = { ...constant(entity.index, { kind: 'class', type: entity }), at };
  return { ...asEnum, settle: (expected) => (expected?.kind === 'class' ? asClass : asEnum.settle(expected)) };
}

function follow(scope: Scope, start: Checked, names: readonly string[], from: number | undefined): Loose {
  const { checking } = scope;
  let node = start;
  let at = from;
  for (const [index, name] of names.entries()) {
    const { type } = node;
    if (type.kind === 'scalar' && (type.name === 'json' || (isText(type) && isConverted(type)))) {
      // These names are written into the SQL, which NUL would cut short.
      if (names.some((each) => each.includes('\0') || !each.isWellFormed()))
        throw checking.error('A key in a document cannot hold the NUL character, or half of a surrogate pair.', at);
      return documentPath(node, names.slice(index), at);
    }
    if (type.kind === 'container') {
      throw checking.error(
        `${type.field.fullName} is a collection, so it has no field "${name}". Join it, and use the join's variable.`,
        at,
      );
    }
    if (type.kind !== 'entity' && type.kind !== 'embedded')
      throw checking.error(`There is no "${name}" in ${describeType(type)}.`, at);
    const field = type.type.findField(name);
    if (!field) {
      const subclass = type.type.hierarchy.find((each) => each.findField(name));
      throw checking.error(
        type.type.describeMissing(name) + (subclass ? ` ${subclass.name} has: use TREAT(… AS ${subclass.name}).` : ''),
        at,
      );
    }
    if (field.stream) throw checking.error(`${field.fullName} is a stream, which a query cannot use.`, at);
    checking.reads.add(field.entity.root);
    if (field.relation) checking.reads.add(field.value.target!.root);
    node = fieldOf(node, field, start.at ?? from);
    if (at !== undefined) at += name.length + 1;
  }
  return node;
}

/** A document has no declared types, so a path into one is read as whatever it is compared with. */
function documentPath(document: Checked, names: readonly string[], at: number | undefined): Open {
  const typeFor = (expected: QueryType | undefined): QueryType => {
    if (isNumber(expected)) return scalar(nameOf(expected) === 'decimal' ? 'decimal' : 'double');
    if (nameOf(expected) === 'boolean') return BOOLEAN;
    return isText(expected) || nameOf(document.type) !== 'json' ? STRING : scalar('json');
  };
  return {
    op: 'open',
    natural: undefined,
    at,
    settle: (expected) => ({ op: 'document', names, type: typeFor(expected), args: [document], at }),
  };
}

export function checkTreat({ checking }: Scope, { entity, at }: Treat, operand: Checked): Checked {
  const type = checking.entity(entity, at);
  if (operand.type.kind !== 'entity' || !(type.isA(operand.type.type) || operand.type.type.isA(type))) {
    throw checking.error(`${type.name} is not a subclass of ${describeType(operand.type)}.`, at);
  }
  return operand.type.type.isA(type) ? operand : { op: 'treat', type: { kind: 'entity', type }, args: [operand], at };
}

/** The tests that a condition implies by using `TREAT`: for an entity of another class, it is false. */
export function treatTests(node: Checked, tests: Checked[] = []): Checked[] {
  if (node.op === 'treat' && node.type.kind === 'entity')
    tests.push({ op: 'instance-of', target: node.type.type, type: BOOLEAN, args: node.args });
  if (node.op === 'treat' || node.op === 'field' || node.op === 'document' || node.op === 'id')
    treatTests(node.args[0], tests);
  return tests;
}

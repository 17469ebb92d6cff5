import type { ClassMetaData, FieldMetaData } from '@perdure/metadata';
import type { PathSource, RangeSource, Source } from '../tree/query-tree';
import type { Checked, Variable } from './checked-query';
import { checkCondition, checkValue } from './expressions';
import { isNull, junction, not, variableNode } from './nodes';
import { BOOLEAN, describeType, typeOfValue } from './query-types';
import type { Scope } from './scope';

/** A `JOIN FETCH`: what it loads, and from what. */
export interface FetchJoin {
  readonly owner: Checked;
  readonly field: FieldMetaData;
  readonly node: Checked;
  readonly variable: Variable;
  readonly at: number | undefined;
}

/** The `FROM` clause of one select. */
export class Sources {
  readonly variables: Variable[] = [];
  readonly fetches: FetchJoin[] = [];
  /** What a join to an embeddable, which has no rows of its own, asks of the row. */
  readonly conditions: Checked[] = [];
  first: Checked | undefined;

  constructor(private readonly scope: Scope) {}

  add(source: Source): void {
    const node =
      source.kind === 'join'
        ? this.#join(source)
        : this.#namesField(source)
          ? this.#join(asPath(source))
          : this.#range(source);
    this.first ??= node;
  }

  /** Joins a collection that is used as if it were its elements. */
  joinElements(path: Checked & { op: 'field' }): Checked {
    const variable = this.scope.checking.variable({ kind: 'field', owner: path.args[0], field: path.field }, 'inner');
    this.variables.push(variable);
    return variableNode(variable, typeOfValue(path.field.value));
  }

  /** `JOIN author a` looks like an entity join, and is one unless only `this` has something of that name. */
  #namesField({ entity, join }: RangeSource): boolean {
    const { checking, implicits } = this.scope;
    return (
      join !== undefined &&
      !checking.findEntity(entity) &&
      implicits.some(({ type }) => type.kind === 'entity' && type.type.findField(entity))
    );
  }

  #range({ entity, variable: name, join, on, at }: RangeSource): Checked {
    const { scope } = this;
    const type = scope.checking.entity(entity, at);
    const variable = scope.checking.variable({ kind: 'range', type }, join ?? 'inner');
    const node = variableNode(variable, { kind: 'entity', type });
    scope.declare(name ?? 'this', node, at);
    if (name === undefined || this.variables.length === 0) scope.implicit = node;
    this.variables.push(variable);
    variable.on = on && checkCondition(scope, on);
    return node;
  }

  #join({ path: given, variable: name, join, fetch, on, at }: PathSource): Checked {
    const { scope } = this;
    const { checking } = scope;
    const usedBefore = fetch ? new Set(scope.used) : undefined;
    const path = checkValue(scope, given.kind === 'treat' ? given.operand : given);
    if (path.op !== 'field' || path.type.kind === 'scalar') {
      throw checking.error(
        `Only a relation, a collection or an embeddable can be joined, not ${describeType(path.type)}.`,
        given.at ?? at,
      );
    }
    if (fetch && on) throw checking.error('A fetch join always loads its field whole, so it takes no ON.', at);
    // Going on from a fetch join's variable to another fetch is no use of its rows.
    if (usedBefore) for (const each of scope.used) if (!usedBefore.has(each)) scope.used.delete(each);
    if (path.field.embedded) {
      if (name !== undefined) scope.declare(name, path, at);
      if (on && join === 'left') throw checking.error('An embeddable has no rows of its own for ON to leave out.', at);
      if (join === 'inner') this.conditions.push(not(isNull(path)), ...(on ? [checkCondition(scope, on)] : []));
      return path;
    }

    const variable = checking.variable({ kind: 'field', owner: path.args[0], field: path.field }, join);
    let node = variableNode(variable, typeOfValue(path.field.value));
    const conditions: Checked[] = [];
    if (given.kind === 'treat') {
      const type = this.#subclass(node, given.entity, given.at);
      conditions.push({ op: 'instance-of', target: type, args: [node], type: BOOLEAN });
      node = variableNode(variable, { kind: 'entity', type });
    }
    if (name !== undefined) scope.declare(name, node, at);
    this.variables.push(variable);
    if (on) conditions.push(checkCondition(scope, on));
    if (conditions.length > 0) variable.on = junction('and', conditions);
    if (fetch) this.fetches.push({ owner: path.args[0], field: path.field, node, variable, at });
    return node;
  }

  #subclass({ type: declared }: Checked, name: string, at: number | undefined): ClassMetaData {
    const type = this.scope.checking.entity(name, at);
    if (declared.kind === 'entity' && type.isA(declared.type)) return type;
    throw this.scope.checking.error(`${type.name} is not a subclass of ${describeType(declared)}.`, at);
  }
}

function asPath({ entity, variable, join = 'inner', on, at }: RangeSource): PathSource {
  return { kind: 'join', path: { kind: 'path', names: entity.split('.'), at }, variable, join, on, at };
}

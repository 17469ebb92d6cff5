import { InvalidValueError } from '@perdure/config';
import type { FetchStep, RelatedKeys } from '@perdure/kernel';
import type { ClassMetaData, ValueMetaData } from '@perdure/metadata';
import type { Column, Select } from '@perdure/sql';
import { entityReader, typedKeyReader } from '../select/entity-reader';
import { type EntitySource, openEntity, type SourceKind } from '../select/entity-source';
import { asFunction, type ColumnOf, type Read, type ReadScope } from '../select/read-scope';
import type { Join } from './join';
import type { ColumnSink, ValueMapping } from './value-mapping';

/** A related entity, held as the columns of a join. */
export class RelationValue implements ValueMapping {
  readonly columns: readonly Column[];
  /** The join's columns hold the target's key, and one of them is null exactly when there is no target. */
  readonly keyInRow: boolean;
  /** A reference cannot be made from the row alone: the target's row must tell its key or its class. */
  readonly #resolvesByJoin: boolean;
  /** The subclasses with tables of their own, where the relation does not reach them. */
  readonly #excluded: readonly ClassMetaData[];

  constructor(
    private readonly meta: ValueMetaData,
    readonly join: Join,
    /** A key that has no row of the target's class reads as null, and is no orphan. */
    private readonly classCriteria: boolean,
  ) {
    this.columns = [...join.columns, ...join.constants.map(({ column }) => column)];
    // An object gets its #private fields from its constructor, so it cannot turn into such a subclass later.
    const needsClass = meta.target!.hierarchy.slice(1).some((subclass) => subclass.construct);
    this.#resolvesByJoin = !join.byKey || classCriteria || needsClass;
    this.keyInRow = join.byKey && join.constants.length === 0 && !classCriteria;
    const { branches, layout } = join.target;
    this.#excluded = meta.ownFamilyOnly && layout !== 'none' ? branches.slice(1).map(({ type }) => type) : [];
  }

  write(state: unknown, sink: ColumnSink, related: RelatedKeys): void {
    for (const { describedType, name } of this.#excluded) {
      if (state instanceof describedType)
        throw new InvalidValueError(
          `It is @Nonpolymorphic, so it cannot hold a ${name}, which has a table of its own.`,
        );
    }
    this.join.write(state, sink, related);
  }

  openTarget(select: Select, kind: SourceKind, pointing: ColumnOf): EntitySource {
    const { join, meta } = this;
    return openEntity(select, join.target, kind, {
      anchor: join.links[0]?.target.table,
      ownFamilyOnly: meta.ownFamilyOnly,
      on: (target) => join.condition(pointing, target),
    });
  }

  read(scope: ReadScope, step?: FetchStep): Read {
    const eager = step && scope.takeJoin(step);
    if (!eager && !this.#resolvesByJoin) return this.join.readKey(scope);
    const source = this.openTarget(scope.select, 'left', scope.column);
    const target = eager
      ? entityReader(scope.within(source, step.field), source, step.next)
      : typedKeyReader(scope.within(source), source);
    if (!this.join.byKey || this.classCriteria) return target;
    // A key without a row becomes a reference like any other; loading it is what finds it orphaned.
    const key = asFunction(this.join.readKey(scope));
    return (raw, deferred) => target(raw, deferred) ?? key(raw, deferred);
  }
}

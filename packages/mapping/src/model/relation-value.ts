import type { FetchStep, RelatedKeys } from '@perdure/kernel';
import type { ValueMetaData } from '@perdure/metadata';
import type { Column, Select } from '@perdure/sql';
import { entityReader, typedKeyReader } from '../select/entity-reader';
import { type EntitySource, openEntity, type SourceKind } from '../select/entity-source';
import { asFunction, type ColumnOf, type Read, type ReadScope } from '../select/read-scope';
import type { Join } from './join';
import type { ColumnSink, ValueMapping } from './value-mapping';

/** A related entity, held as the columns of a join. */
export class RelationValue implements ValueMapping {
  readonly columns: readonly Column[];
  /** A reference cannot be made from the row alone: the target's row must tell its key or its class. */
  readonly #resolvesByJoin: boolean;

  constructor(
    private readonly meta: ValueMetaData,
    readonly join: Join,
    /** A key that points at a row of another class reads as null. */
    private readonly classCriteria: boolean,
  ) {
    this.columns = [...join.columns, ...join.constants.map(({ column }) => column)];
    // An object gets its #private fields from its constructor, so it cannot turn into such a subclass later.
    const needsClass = meta.target!.hierarchy.slice(1).some((subclass) => subclass.construct);
    this.#resolvesByJoin = !join.byKey || classCriteria || needsClass;
  }

  write(state: unknown, sink: ColumnSink, related: RelatedKeys): void {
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

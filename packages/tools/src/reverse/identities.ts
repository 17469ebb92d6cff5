import { ConfigurationError } from '@perdure/config';
import { decorator, type DecoratorCode, thunk } from '../code/code-model';
import { type IdPart, identityClass } from '../code/identity-class';
import {
  claimChosen,
  columnOf,
  type EntityDraft,
  hasAll,
  isView,
  type PlannedJoin,
  type ReverseContext,
  sameSet,
  type TablePlan,
} from './context';
import type { NamedRelation } from './relation-fields';

/**
 * The relations that lie within a table's key, and so are part of its id. `isReady` says whether a target's own id is
 * settled, which it is not where ids would derive from each other.
 */
export function idJoinsOf(plan: TablePlan, isReady: (target: TablePlan) => boolean): PlannedJoin[] {
  const chosen: PlannedJoin[] = [];
  for (const join of plan.joins.toSorted((a, b) => b.key.columns.length - a.key.columns.length)) {
    const { columns, targetColumns, constants } = join.key;
    const overlaps = chosen.some((other) => other.key.columns.some((name) => columns.includes(name)));
    const fits = hasAll(plan.key, columns) && sameSet(targetColumns, join.to.key) && !constants?.length;
    if (fits && !overlaps && isReady(join.to)) chosen.push(join);
  }
  return chosen;
}

/** A join's own columns, in the order of its target's key. */
export function inTargetOrder({ entities }: ReverseContext, { to, key }: PlannedJoin): string[] {
  return entities.get(to)!.keyColumns.map((name) => key.columns[key.targetColumns.indexOf(name)]);
}

/** Declares an id that has no field, where one is asked for. */
export function datastoreIdentity(context: ReverseContext, { plan, code, idJoins }: EntityDraft): DecoratorCode[] {
  const { customizer, datastoreIdentity } = context.settings;
  const chosen = plan.owner ? 'builtin' : customizer.identity?.(code.name);
  if (chosen === undefined ? !datastoreIdentity : chosen !== 'datastore') return [];
  const column = columnOf(plan.table, plan.key[0]);
  const fits = plan.key.length === 1 && idJoins.length === 0 && ['int', 'long'].includes(column.type);
  if (fits && column.identity && !isView(plan.table)) {
    context.mappedIn(plan).set(column.name, undefined);
    return [
      decorator('DataStoreId', { strategy: 'IDENTITY' }),
      decorator('DataStoreIdColumn', { name: column.name, type: column.type }),
    ];
  }
  if (chosen === undefined) return [];
  throw new ConfigurationError(
    `The customizer gives ${code.name} datastore identity, which needs a key of one integer that the database generates.`,
  );
}

/** What `find` takes for a class's id. Targets come before the classes whose ids derive from them. */
function idTypeOf(entity: EntityDraft): IdPart['type'] {
  const { idParts, idClass } = entity.root ?? entity;
  if (idParts.length === 0) return 'number';
  return idParts.length === 1 && !idClass ? idParts[0].type : idParts;
}

export function addIdentityClass(
  context: ReverseContext,
  entity: EntityDraft,
  relations: readonly NamedRelation[],
): DecoratorCode[] {
  const { code, idParts, plan } = entity;
  for (const { join, field } of relations)
    if (entity.idJoins.includes(join))
      idParts.push({ name: field.name, type: idTypeOf(context.entities.get(join.to)!) });
  const position = (part: IdPart): number => code.fields.findIndex(({ name }) => name === part.name);
  idParts.sort((a, b) => position(a) - position(b));

  const chosen = plan.owner ? 'builtin' : context.settings.customizer.identity?.(code.name);
  if (chosen === 'builtin' || chosen === 'datastore') return [];
  if (chosen === undefined && (!context.settings.idClasses || idParts.length < 2 || isView(plan.table))) return [];
  const name =
    chosen === undefined
      ? context.classNames.claim(`${code.name}Id`)
      : claimChosen(context.classNames, chosen, `the identity class of ${code.name}`);
  entity.idClass = name;
  context.helpers.set(`id ${code.name}`, identityClass(name, code.name, idParts));
  return [decorator('IdClass', thunk(name))];
}

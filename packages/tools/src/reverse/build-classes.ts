import { displayName, type SchemaModel } from '@perdure/sql';
import { decorator, type DecoratorCode, type FieldCode, type ModuleCode } from '../code/code-model';
import { kebabCase, NameScope, RESERVED_FIELD_NAMES, RESERVED_FILE_NAMES } from '../code/names';
import { basicField } from './basic-fields';
import { classDecorators } from './class-decorators';
import { addAssociation, addCollection } from './container-fields';
import { type EntityDraft, isView, type ReverseContext, type TablePlan } from './context';
import { addIdentityClass, datastoreIdentity, idJoinsOf, inTargetOrder } from './identities';
import { isOptional } from './joins';
import { addInverse, type NamedRelation, nameRelation, toOneField } from './relation-fields';
import { planTables } from './table-roles';

/** A field, and where it goes among those of its class. */
interface Placed<T> {
  readonly position: number;
  readonly member: T;
}

/** The modules for a schema. */
export function buildClasses(context: ReverseContext, model: SchemaModel): ModuleCode[] {
  const plans = planTables(context, model);
  const started = new Set<TablePlan>();
  const dependents = new Map(plans.map((plan): [TablePlan, TablePlan[]] => [plan, []]));
  for (const plan of plans) {
    if (plan.className) draftClass(context, plan, started);
    if (plan.owner) dependents.get(plan.owner.to)!.push(plan);
  }

  // A join may name any field of its target, so every class's fields are named before any join is written.
  const drafts = [...context.entities.values()].map((entity) => {
    const secondaries = dependents.get(entity.plan)!.filter(({ role }) => role.startsWith('secondary'));
    return { entity, ...nameFields(context, entity, [entity.plan, ...secondaries]) };
  });
  for (const { entity, surrogate, basics, relations } of drafts) {
    const toOnes = relations.map(({ position, member }) => ({ position, member: toOneField(context, member) }));
    const fields = [...basics, ...toOnes].sort((a, b) => a.position - b.position);
    entity.code.fields.push(...fields.map(({ member }) => member));
    const named = relations.map(({ member }) => member);
    entity.code.decorators.push(
      ...classDecorators(context, entity, dependents.get(entity.plan)!),
      ...surrogate,
      ...addIdentityClass(context, entity, named),
    );
  }
  for (const plan of plans) {
    if (plan.role === 'association') addAssociation(context, plan);
    if (plan.role === 'collection') addCollection(context, plan);
  }
  for (const { relations } of context.settings.inverseRelations ? drafts : []) {
    const named = relations.map(({ member }) => member);
    for (const relation of named) addInverse(context, relation, named);
  }
  return modulesOf(context);
}

/** Drafts a class after those that its id derives from. False for one that is still waiting on the caller. */
function draftClass(context: ReverseContext, plan: TablePlan, started: Set<TablePlan>): boolean {
  if (started.has(plan)) return context.entities.has(plan);
  const { table, owner } = plan;
  if (owner && !draftClass(context, owner.to, started)) return false;
  // Drafting its superclass may have drafted it too.
  if (started.has(plan)) return true;
  started.add(plan);
  const superclass = owner && context.entities.get(owner.to);
  const idJoins = owner ? [] : idJoinsOf(plan, (target) => draftClass(context, target, started));
  const keyColumns = plan.key.flatMap((name) => {
    const join = owner ?? idJoins.find(({ key }) => key.columns.includes(name));
    return join ? inTargetOrder(context, join) : name;
  });
  const viewComment = `The view ${displayName(table)}. Its id must stay unique and never be null.`;
  context.entities.set(plan, {
    plan,
    code: {
      kind: 'class',
      name: plan.className!,
      extends: superclass?.code.name ?? (isView(table) ? viewBase(context) : undefined),
      comment: table.comment ?? (isView(table) ? viewComment : undefined),
      decorators: [],
      fields: [],
      methods: [],
    },
    names: superclass?.names ?? new NameScope([...RESERVED_FIELD_NAMES, ...(isView(table) ? ['refuseWrite'] : [])]),
    keyColumns: [...new Set(keyColumns)],
    idJoins,
    idParts: [],
    root: superclass && (superclass.root ?? superclass),
  });
  noteKey(context, plan);
  return true;
}

function noteKey(context: ReverseContext, { table, key }: TablePlan): void {
  if (table.primaryKey) return;
  if (!isView(table)) context.note(table, key, 'Used as the id. A migration would make it the primary key.');
  else if (context.settings.viewKeys.get(table)?.join() === key.join())
    context.note(table, key, "Used as the id, judging by the view's present rows.");
}

function viewBase({ helpers, classNames }: ReverseContext): string {
  if (!helpers.has('view')) {
    const decorators = ['PrePersist', 'PreUpdate', 'PreRemove'].map((name) => decorator(name));
    const body = '  throw new Error(`${this.constructor.name} is a view, so it cannot be written.`);';
    helpers.set('view', {
      kind: 'class',
      name: classNames.claim('ReadOnlyView'),
      abstract: true,
      decorators: [decorator('MappedSuperclass')],
      fields: [],
      methods: [{ name: 'refuseWrite', decorators, lines: ['(): void {', body, '}'] }],
    });
  }
  return helpers.get('view')!.name;
}

/** Plain fields come first, so that one keeps its column's name where a relation would take it. */
function nameFields(
  context: ReverseContext,
  entity: EntityDraft,
  plans: readonly TablePlan[],
): { surrogate: DecoratorCode[]; basics: Placed<FieldCode>[]; relations: Placed<NamedRelation>[] } {
  const surrogate = datastoreIdentity(context, entity);
  const columns = plans.flatMap((plan) => plan.table.columns.map((column) => ({ plan, column })));
  const positionOf = (plan: TablePlan, names: readonly string[], isId: boolean): number =>
    isId
      ? entity.keyColumns.indexOf(names[0]) - entity.keyColumns.length
      : columns.findIndex((each) => each.plan === plan && each.column.name === names.at(-1));
  for (const plan of plans)
    for (const name of plan.owner?.key.columns ?? []) context.mappedIn(plan).set(name, undefined);

  const basics = columns.flatMap(({ plan, column }) => {
    const { name } = column;
    if (name === '') context.note(plan.table, [], 'Its column without a name is not mapped.');
    const isId = plan.role === 'base' && plan.key.includes(name);
    const joins = plan.joins.filter(
      ({ key }) => key.columns.includes(name) || key.constants?.some((c) => c.column === name),
    );
    // An optional relation cannot speak for a column that must always have a value.
    const covered = isId
      ? joins.some((join) => entity.idJoins.includes(join))
      : joins.some((join) => column.nullable || !isOptional(join));
    const member = name && !covered && !context.mappedIn(plan).has(name) && basicField(context, entity, plan, column);
    return member ? { position: positionOf(plan, [name], isId), member } : [];
  });
  const relations = plans
    .flatMap(({ joins }) => joins)
    .flatMap((join) => nameRelation(context, entity, join))
    .map((member) => {
      const { join } = member;
      return { position: positionOf(join.from, join.key.columns, entity.idJoins.includes(join)), member };
    });
  return { surrogate, basics, relations };
}

/** A hierarchy shares a module, as a cycle of imports could otherwise run a subclass before its superclass. */
function modulesOf({ entities, helpers }: ReverseContext): ModuleCode[] {
  const files = new NameScope(RESERVED_FILE_NAMES, '-');
  const modules = new Map<object, ModuleCode>();
  const declarations = [
    ...[...entities.values()].map((entity) => ({ home: entity.root ?? entity, code: entity.code })),
    ...[...helpers.values()].map((code) => ({ home: code, code })),
  ];
  for (const { home, code } of declarations) {
    if (!modules.has(home)) modules.set(home, { file: files.claim(kebabCase(code.name)), declarations: [] });
    modules.get(home)!.declarations.push(code);
  }
  return [...modules.values()].sort((a, b) => (a.file < b.file ? -1 : 1));
}

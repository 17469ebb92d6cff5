import { ConfigurationError, suggest } from '@perdure/config';
import { displayName, type ForeignKeyInfo, type SchemaModel, type TableInfo } from '@perdure/sql';
import { pascalCase, singular, wordsOf } from '../code/names';
import {
  columnOf,
  hasAll,
  isView,
  nameKey,
  type PlannedJoin,
  rename,
  type ReverseContext,
  sameSet,
  type TablePlan,
  uniqueKeysOf,
} from './context';
import { TABLE_ROLES, type TableRole } from './customizer';
import { canIdentify } from './view-keys';

const BOOKKEEPING = /^(?:perdure_(?:migrations|sequences?_table|schema|mapping)|knex_migrations)/;

/** Types whose values can be compared with each other's. */
const FAMILIES: Readonly<Record<string, string | undefined>> = { int: 'long', text: 'string' };

const isClass = ({ role }: TablePlan): boolean => role === 'base' || role === 'subclass';

/** Decides what each table becomes, names the classes, and finds the foreign keys that can be relations. */
export function planTables(context: ReverseContext, model: SchemaModel): TablePlan[] {
  const plans = model.tables
    .filter((table) => !BOOKKEEPING.test(table.name) && table.name !== '')
    .map((table): TablePlan => ({ table, role: 'none', key: keyOf(context, table), joins: [] }));
  const byName = new Map(plans.map((plan) => [nameKey(plan.table), plan]));
  const referenced = new Set(plans.flatMap(({ table }) => table.foreignKeys.map(({ target }) => nameKey(target))));
  const suggestions = new Map(plans.map((plan) => [plan, suggestRole(plan, byName, referenced)]));
  const insisted = new Set<TablePlan>();

  for (const [plan, suggested] of suggestions) {
    const chosen = context.settings.customizer.tableType?.(plan.table, suggested);
    if (chosen !== undefined) insisted.add(plan);
    plan.role = chosen === undefined ? suggested : checkRole(plan, chosen);
    if (plan.role === 'none' && chosen === undefined) context.note(plan.table, [], whyUnmapped(plan, byName));
    if (isClass(plan)) nameClass(context, plan);
  }
  // A join table needs classes at both ends. Without them it is a class itself, if it can be.
  for (const plan of plans) {
    if (insisted.has(plan) || (plan.role !== 'association' && plan.role !== 'collection')) continue;
    if (plan.table.foreignKeys.every((key) => !whyNoRelation(plan, key, byName.get(nameKey(key.target))))) continue;
    plan.role = plan.key.length > 0 ? 'base' : 'none';
    if (plan.role === 'base') nameClass(context, plan);
    else context.note(plan.table, [], whyUnmapped(plan, byName));
  }
  for (const plan of plans) if (plan.role !== 'none') findJoins(context, plan, byName);
  for (const plan of plans) findOwner(plan);
  return plans.filter(({ role }) => role !== 'none');
}

function keyOf({ settings }: ReverseContext, table: TableInfo): readonly string[] {
  const chosen = settings.customizer.primaryKey?.(table);
  const names = table.columns.map(({ name }) => name);
  const unknown = chosen?.find((name) => !names.includes(name));
  if (unknown !== undefined) {
    throw new ConfigurationError(
      `The customizer's key of ${displayName(table)} names "${unknown}", which is no column of it.${suggest(unknown, names)}`,
    );
  }
  const required = uniqueKeysOf(table).filter((key) => key.every((name) => !columnOf(table, name).nullable));
  const key = chosen ?? table.primaryKey?.columns ?? settings.viewKeys.get(table) ?? required[0] ?? [];
  return key.every((name) => canIdentify(columnOf(table, name))) ? [...new Set(key)] : [];
}

function mappedParent({ table }: TablePlan, byName: ReadonlyMap<string, TablePlan>): TablePlan | undefined {
  return table.parents?.map((parent) => byName.get(nameKey(parent))).find(Boolean);
}

function suggestRole(plan: TablePlan, byName: ReadonlyMap<string, TablePlan>, referenced: Set<string>): TableRole {
  const { table, key } = plan;
  const { columns, foreignKeys } = table;
  if (mappedParent(plan, byName) && (table.partition || key.length === 0)) return 'none';
  const joined = foreignKeys.flatMap((each) => each.columns);
  const isLeaf = table.kind === 'table' && !referenced.has(nameKey(table)) && new Set(joined).size === joined.length;
  const onlyJoins = joined.length === columns.length && (key.length === 0 || key.length === columns.length);
  if (isLeaf && foreignKeys.length === 2 && onlyJoins) return 'association';
  if (key.length > 0) return 'base';
  const oneValue = joined.length === columns.length - 1 && columns.every(({ name }) => name !== '');
  const owned = joined.every((name) => !columnOf(table, name).nullable);
  return isLeaf && foreignKeys.length === 1 && oneValue && owned ? 'collection' : 'none';
}

function whyUnmapped(plan: TablePlan, byName: ReadonlyMap<string, TablePlan>): string {
  const { table } = plan;
  const parent = mappedParent(plan, byName);
  if (parent) return `Not mapped: its rows are read through ${displayName(parent.table)}.`;
  if (table.columns.length === 0) return 'Not mapped: its columns could not be read.';
  if (table.primaryKey) return 'Not mapped: an id cannot be an array, JSON or a column without a name.';
  const reason = isView(table) ? 'no columns are known to tell its rows apart' : 'it has no primary key';
  return `Not mapped: ${reason}. Name the columns in a customizer, as ${table.name}.primary-key.`;
}

function refuseRole({ table, role }: TablePlan, need: string): never {
  throw new ConfigurationError(`The customizer makes ${displayName(table)} a "${role}" table, which needs ${need}.`);
}

function checkRole({ table }: TablePlan, role: TableRole): TableRole {
  if (TABLE_ROLES.includes(role)) return role;
  const hint = suggest(String(role), TABLE_ROLES) || ` The types are: ${TABLE_ROLES.join(', ')}.`;
  throw new ConfigurationError(`The customizer gives ${displayName(table)} the unknown type "${role}".${hint}`);
}

function nameClass({ classNames, settings }: ReverseContext, plan: TablePlan): void {
  const { table } = plan;
  const words = singular(wordsOf(table.name));
  const qualified = pascalCase([...wordsOf(table.schema ?? ''), ...words], 'table');
  const plain = settings.useSchemaName ? qualified : pascalCase(words, 'table');
  const name = classNames.claim(plain, qualified, `${plain}${isView(table) ? 'View' : 'Record'}`);
  plan.className = rename(classNames, name, settings.customizer.className?.(table, name), `the class ${name}`);
  if (plan.className === undefined) plan.role = 'none';
  else if (plan.role === 'base' && plan.key.length === 0) refuseRole(plan, 'a primary key');
}

function whyNoRelation({ table }: TablePlan, key: ForeignKeyInfo, target: TablePlan | undefined): string | undefined {
  if (!target || !isClass(target)) return `${displayName(key.target)} has no class`;
  const targetColumns = key.targetColumns.map((name) => columnOf(target.table, name));
  const columns = key.columns.map((name) => columnOf(table, name));
  if (columns.length !== targetColumns.length || [...columns, ...targetColumns].some((column) => !column?.name))
    return 'a column that it names does not exist';
  if (new Set(key.columns).size < columns.length || new Set(key.targetColumns).size < columns.length)
    return 'it names a column twice';
  const isUnique = [target.key, ...uniqueKeysOf(target.table)].some((unique) => hasAll(key.targetColumns, unique));
  if (!isUnique && !key.logical) return `its columns are not unique in ${displayName(key.target)}`;
  const family = ({ type }: { type: string }): string => FAMILIES[type] ?? type;
  if (columns.some((column, i) => family(column) !== family(targetColumns[i]) || !canIdentify(column)))
    return `its type is not that of the key of ${displayName(key.target)}`;
  if (columns.some(({ generatedSql }) => generatedSql !== undefined)) return 'the database computes it';
  // A join column's name may start with its table's, and so one that really does would be misread.
  const prefixes = key.columns.map((name) => name.slice(0, Math.max(name.lastIndexOf('.'), 0)).toLowerCase());
  return [table, target.table].some(({ name }) => prefixes.includes(name.toLowerCase()))
    ? 'its name starts with that of a table'
    : undefined;
}

function findJoins(context: ReverseContext, plan: TablePlan, byName: ReadonlyMap<string, TablePlan>): void {
  const seen = new Set<string>();
  for (const key of plan.table.foreignKeys) {
    const identity = JSON.stringify([nameKey(key.target), key.columns, key.targetColumns, key.constants]);
    if (seen.has(identity)) continue;
    seen.add(identity);
    const to = byName.get(nameKey(key.target));
    const reason = whyNoRelation(plan, key, to);
    if (reason) context.note(plan.table, key.columns, `A plain value and no relation, as ${reason}.`);
    else plan.joins.push({ from: plan, to: to!, key });
  }
  const position = ({ key }: PlannedJoin): number =>
    plan.table.columns.findIndex(({ name }) => name === key.columns[0]);
  plan.joins.sort((a, b) => position(a) - position(b));
}

function findOwner(plan: TablePlan): void {
  const { role, joins, table } = plan;
  if (role === 'none' || role === 'base') return;
  if (role === 'association') return joins.length === 2 ? undefined : refuseRole(plan, 'two foreign keys to classes');
  if (role === 'collection') {
    if (joins.length !== 1 || table.columns.length !== joins[0].key.columns.length + 1)
      refuseRole(plan, 'one foreign key to a class, and one other column');
    plan.owner = joins[0];
  } else {
    plan.owner = joins.find(({ to, key }) => sameSet(key.targetColumns, to.key) && sameSet(key.columns, plan.key));
    if (!plan.owner) refuseRole(plan, 'a primary key that is a foreign key to the id of a class');
    for (let above: TablePlan | undefined = plan.owner.to; above; above = above.owner?.to)
      if (above === plan) refuseRole(plan, 'to belong to a class other than its own');
  }
  plan.joins = joins.filter((join) => join !== plan.owner);
}

import { decorator, type DecoratorCode, optionalDecorator, type Options, unlessNone } from '../code/code-model';
import {
  declarableIndexes,
  type EntityDraft,
  isPlainUnique,
  type ReverseContext,
  sameSet,
  type TablePlan,
} from './context';
import { foreignKeyOf, joinColumnsOf } from './joins';

/** Unique constraints and indexes are repeated, as a flush orders its statements by them. Other indexes are not. */
function tableOptions(context: ReverseContext, plan: TablePlan): Options {
  const { table } = plan;
  const mapped = context.mappedIn(plan);
  const saidByField = (columns: readonly string[]): boolean =>
    (columns.length === 1 && mapped.get(columns[0]) !== undefined) ||
    plan.joins.some(({ key }) => sameSet(key.columns, columns));
  const uniques = table.uniques
    .filter((each) => !each.logical && !(isPlainUnique(each) && saidByField(each.columns)))
    .filter(({ columns }) => columns.every((name) => mapped.has(name)))
    .map(({ columns, deferred }) => ({ columnNames: columns, deferred: deferred || undefined }));
  const indexes = declarableIndexes(table)
    .filter(({ parts }) => parts.every(({ column }) => mapped.has(column!)))
    .map(({ name, parts }) => ({
      name: name || undefined,
      columnList: parts.map(({ column, descending }) => (descending ? `${column} DESC` : column!)),
      unique: true,
    }));
  return {
    name: table.name,
    schema: table.schema,
    uniqueConstraints: unlessNone(uniques),
    indexes: unlessNone(indexes),
  };
}

/** `dependents` are the subclass and secondary tables that belong to the class. */
export function classDecorators(
  context: ReverseContext,
  { plan }: EntityDraft,
  dependents: readonly TablePlan[],
): DecoratorCode[] {
  const decorators = [decorator('Entity'), decorator('Table', tableOptions(context, plan))];
  if (plan.owner) {
    const columns = joinColumnsOf(context, plan.owner);
    decorators.push(
      columns.length === 1
        ? decorator('PrimaryKeyJoinColumn', columns[0])
        : decorator('PrimaryKeyJoinColumns', columns),
      ...optionalDecorator('ForeignKey', foreignKeyOf(plan.owner)),
    );
  } else if (dependents.some(({ role }) => role === 'subclass')) {
    decorators.push(
      decorator('Inheritance', { strategy: 'JOINED' }),
      decorator('DiscriminatorStrategy', 'subclass-join'),
    );
  }
  for (const secondary of dependents.filter(({ role }) => role.startsWith('secondary'))) {
    decorators.push(
      decorator('SecondaryTable', {
        ...tableOptions(context, secondary),
        pkJoinColumns: joinColumnsOf(context, secondary.owner!),
        foreignKey: foreignKeyOf(secondary.owner!),
        optional: secondary.role === 'secondary' ? false : undefined,
      }),
    );
  }
  return decorators;
}

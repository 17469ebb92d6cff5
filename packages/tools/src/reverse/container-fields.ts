import { decorator, optionalDecorator, thunk } from '../code/code-model';
import { plural, wordsOf } from '../code/names';
import { valueCodeOf } from './basic-fields';
import { columnOf, type PlannedJoin, type ReverseContext, sameSet, type TablePlan } from './context';
import { foreignKeyOf, indexOf, joinColumnsOf, roleOf } from './joins';
import { fieldName } from './relation-fields';

/** A join table becomes a many-to-many field, owned by the side that leads its key. */
export function addAssociation(context: ReverseContext, { table, key, joins }: TablePlan): void {
  const [near, far] = joins[1].key.columns.includes(key[0]) ? [joins[1], joins[0]] : joins;
  const [owner, target] = [near, far].map(({ to }) => context.entities.get(to)!);
  const namesFor = (join: PlannedJoin): [string, string] => {
    const role = roleOf(context, join);
    const words = plural(role && role.join('').length > 2 ? role : wordsOf(join.to.className!));
    return [fieldName(words), fieldName([...words, 'via', ...wordsOf(table.name)])];
  };
  const field = context.nameField(owner, table, far.key.columns, namesFor(far));
  if (!field) return;
  const joined = joins.flatMap((join) => join.key.columns);
  if (!sameSet(table.primaryKey?.columns ?? [], joined) || table.columns.length > joined.length) {
    const required = joined.every((name) => !columnOf(table, name).nullable) ? '' : ', and require them';
    context.note(table, [], `A migration would give this join table a key of its join columns alone${required}.`);
  }
  const joinTable = {
    name: table.name,
    schema: table.schema,
    joinColumns: joinColumnsOf(context, near),
    inverseJoinColumns: joinColumnsOf(context, far),
    foreignKey: foreignKeyOf(near),
    inverseForeignKey: foreignKeyOf(far),
  };
  const { name } = target.code;
  owner.code.fields.push(
    context.finishField(field, {
      decorators: [
        decorator('ManyToMany', thunk(name)),
        decorator('JoinTable', joinTable),
        ...optionalDecorator('ElementIndex', indexOf(far)),
      ],
      type: `${name}[]`,
      uses: name,
      initial: '[]',
    }),
  );

  const inverse =
    context.settings.inverseRelations && context.nameField(target, table, near.key.columns, namesFor(near));
  if (!inverse) return;
  target.code.fields.push(
    context.finishField(inverse, {
      decorators: [decorator('ManyToMany', thunk(owner.code.name), { mappedBy: field.name })],
      type: `${owner.code.name}[]`,
      uses: owner.code.name,
      initial: '[]',
    }),
  );
}

/** A table of one value a row becomes an array, or a set where its key forbids repeats. */
export function addCollection(context: ReverseContext, plan: TablePlan): void {
  const { table } = plan;
  const join = plan.owner!;
  const owner = context.entities.get(join.to)!;
  const column = table.columns.find(({ name }) => !join.key.columns.includes(name))!;
  const names = [plural(wordsOf(column.name)), wordsOf(table.name)].map(fieldName);
  const field = context.nameField(owner, table, [column.name], [names[0], names[1]]);
  if (!field) return;
  const value = valueCodeOf(context, field, column);
  const isSet = plan.key.length === table.columns.length;
  const element = column.nullable && !isSet ? `(${value.type} | null)` : value.type;
  const collectionTable = {
    name: table.name,
    schema: table.schema,
    joinColumns: joinColumnsOf(context, join),
    foreignKey: foreignKeyOf(join),
    joinIndex: indexOf(join),
  };
  owner.code.fields.push(
    context.finishField(field, {
      decorators: [
        decorator('ElementCollection', isSet ? { collection: 'set' } : undefined),
        decorator('CollectionTable', collectionTable),
        decorator('Column', {
          name: column.name,
          ...value.options,
          nullable: (column.nullable && !isSet) || undefined,
        }),
      ],
      type: isSet ? `Set<${element}>` : `${element}[]`,
      uses: value.uses,
      initial: isSet ? 'new Set()' : '[]',
    }),
  );
}

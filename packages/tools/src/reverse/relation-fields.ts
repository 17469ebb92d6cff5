import { ConfigurationError } from '@perdure/config';
import { displayName } from '@perdure/sql';
import { decorator, type FieldCode, optionalDecorator, thunk, unlessEmpty } from '../code/code-model';
import { camelCase, plural, wordsOf } from '../code/names';
import {
  columnOf,
  type EntityDraft,
  isView,
  type PlannedJoin,
  type ReverseContext,
  sameSet,
  uniqueKeysOf,
} from './context';
import type { ReverseField } from './customizer';
import { foreignKeyOf, indexOf, isOptional, joinColumnsOf, roleOf } from './joins';

/** A to-one relation that has its name. Its decorators wait until every plain field has one too. */
export interface NamedRelation {
  readonly entity: EntityDraft;
  readonly join: PlannedJoin;
  readonly field: ReverseField;
}

export const fieldName = (words: readonly string[]): string => camelCase(words, 'related');

function isOneToOne({ from, key }: PlannedJoin): boolean {
  return !key.constants?.length && [from.key, ...uniqueKeysOf(from.table)].some((each) => sameSet(each, key.columns));
}

export function nameRelation(context: ReverseContext, entity: EntityDraft, join: PlannedJoin): NamedRelation[] {
  const { from, to, key } = join;
  const target = wordsOf(to.className!);
  const role = roleOf(context, join) ?? target;
  const names = [role, role.join() === target.join() ? [...role, 'ref'] : [...role, ...target]].map(fieldName);
  const field = context.nameField(entity, from.table, key.columns, [names[0], names[1]]);
  if (!field && entity.idJoins.includes(join)) {
    throw new ConfigurationError(
      `The customizer leaves out ${displayName(from.table)}.${key.columns[0]}, which is part of the id.`,
    );
  }
  const mapped = context.mappedIn(from);
  for (const name of field ? key.columns : []) mapped.set(name, mapped.get(name));
  return field ? [{ entity, join, field }] : [];
}

export function toOneField(context: ReverseContext, { entity, join, field }: NamedRelation): FieldCode {
  const { from, to, key } = join;
  const optional = isOptional(join);
  const table = from === entity.plan ? undefined : from.table.name;
  const columns = joinColumnsOf(context, join).map((column) => ({ ...column, table }));
  return context.finishField(field, {
    decorators: [
      ...(entity.idJoins.includes(join) ? [decorator('Id')] : []),
      decorator(
        isOneToOne(join) ? 'OneToOne' : 'ManyToOne',
        thunk(to.className!),
        unlessEmpty({ optional: optional || undefined }),
      ),
      columns.length === 1 ? decorator('JoinColumn', columns[0]) : decorator('JoinColumns', columns),
      ...optionalDecorator('ForeignKey', foreignKeyOf(join)),
      ...optionalDecorator('Index', indexOf(join)),
    ],
    type: optional || from.role === 'secondary-outer' ? `${to.className} | null` : to.className!,
    uses: to.className,
    initial: optional ? 'null' : undefined,
    comment: key.columns.length === 1 ? columnOf(from.table, key.columns[0]).comment : undefined,
  });
}

/** `siblings` are the relations of the same class, among which several may have one target. */
export function addInverse(context: ReverseContext, relation: NamedRelation, siblings: readonly NamedRelation[]): void {
  const { entity, join, field: owner } = relation;
  if (isView(join.from.table)) return;
  const target = context.entities.get(join.to)!;
  const single = isOneToOne(join);
  const source = wordsOf(entity.code.name);
  const words = single ? source : plural(source);
  const qualified = fieldName([...words, 'by', ...wordsOf(owner.name)]);
  const hasRival = siblings.some((other) => other !== relation && other.join.to === join.to);
  const isMain = !hasRival || owner.name === fieldName(wordsOf(target.code.name));
  const plain = target === entity && owner.name === 'parent' ? (single ? 'child' : 'children') : fieldName(words);
  const field = context.nameField(target, join.from.table, [], isMain ? [plain, qualified] : [qualified]);
  if (!field) return;
  const { name } = entity.code;
  target.code.fields.push(
    context.finishField(field, {
      decorators: [decorator(single ? 'OneToOne' : 'OneToMany', thunk(name), { mappedBy: owner.name })],
      type: single ? `${name} | null` : `${name}[]`,
      uses: name,
      initial: single ? 'null' : '[]',
    }),
  );
}

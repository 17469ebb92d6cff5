import * as P from 'perdure';
import type { Dice } from './dice';
import { FETCH_MODES, FieldDrawer, namedClass } from './draw-fields';
import type { EntitySpec, FieldSpec, Hierarchy, IdSpec, Model } from './model';

const INHERITANCE = ['SINGLE_TABLE', 'JOINED', 'TABLE_PER_CLASS'] as const;

/** Draws a few hierarchies with their fields and relations, and maps them with `defineEntity`. */
export function drawModel(dice: Dice): Model {
  const jpa = dice.chance(0.4);
  const hierarchies: Hierarchy[] = [];
  const fields = new FieldDrawer(dice, hierarchies, jpa);
  dice.times(1, 3, () => hierarchies.push(drawHierarchy(dice, fields, hierarchies)));
  const classes = hierarchies.flatMap((each) => each.classes);
  for (const spec of classes) dice.times(spec.superclass ? 0 : 1, 3, () => spec.fields.push(fields.ownField(spec)));
  dice.times(1, 5, () => fields.addRelation(dice.pick(classes), dice.pick(classes)));

  const grouped = classes.filter((spec) => spec.fields.length > 0 && dice.chance(0.4));
  for (const spec of grouped) {
    const attributes = spec.fields
      .filter((field) => !field.large && dice.chance(0.7))
      .map(({ name }) => ({ name, recursionDepth: dice.pick([1, 2, -1]) }));
    spec.annotations.push(P.FetchGroup({ name: 'detail', attributes }));
  }
  for (const { type, abstract, annotations, superclass, hierarchy, fields: own } of classes) {
    const members = Object.fromEntries(own.map(({ name, decorators }) => [name, decorators]));
    P.defineEntity(type, { abstract, annotations, fields: { ...(superclass ? {} : hierarchy.members), ...members } });
  }
  const properties = {
    MappingDefaults: jpa ? 'jpa' : dice.pick(['default', 'default', 'default(AddNullIndicator=true)']),
    EagerFetchMode: dice.pick(FETCH_MODES),
    SubclassFetchMode: dice.pick(['JOIN', ...FETCH_MODES]),
    FetchBatchSize: dice.pick([2, 1000]),
  };
  return { hierarchies, properties, fetchGroups: grouped.length > 0 ? ['detail'] : [] };
}

function drawHierarchy(dice: Dice, fields: FieldDrawer, earlier: readonly Hierarchy[]): Hierarchy {
  const top = dice.pick([undefined, ...INHERITANCE]);
  const lower = top && dice.chance(0.25) ? dice.pick(INHERITANCE) : undefined;
  const label = fields.name('label');
  const hierarchy: Hierarchy = {
    classes: [],
    perClass: top === 'TABLE_PER_CLASS' || lower === 'TABLE_PER_CLASS',
    label,
    members: { [label]: [P.Column({ type: 'string', unique: true, nullable: false })] },
    id: { columns: 1, fields: [] },
  };
  const add = (superclass: EntitySpec | undefined, abstract: boolean, inheritance?: P.InheritanceType): EntitySpec => {
    const spec: EntitySpec = {
      kind: 'entity',
      type: namedClass(fields.name('Thing'), superclass?.type),
      superclass,
      hierarchy,
      abstract,
      fields: [],
      annotations: inheritance ? [P.Inheritance({ strategy: inheritance })] : [],
      notes: inheritance ? [inheritance] : [],
    };
    if (!hierarchy.perClass && dice.chance(0.3)) {
      const optional = dice.chance(0.6);
      spec.annotations.push(P.SecondaryTable({ name: (spec.secondaryTable = fields.name('extra')), optional }));
      spec.notes.push(optional ? 'outer secondary table' : 'inner secondary table');
    }
    hierarchy.classes.push(spec);
    return spec;
  };

  const root = add(undefined, top !== undefined && dice.chance(0.3), top);
  if (top) {
    const middle = add(root, false, lower);
    if (dice.chance(0.6)) add(root, false);
    if (lower || dice.chance(0.4)) add(middle, false);
  }
  if (top && !hierarchy.perClass && dice.chance(0.4)) {
    const strategy = dice.pick(['class-name', 'value-map']);
    root.annotations.push(P.DiscriminatorStrategy(strategy));
    root.notes.push(strategy);
  }
  hierarchy.id = drawId(dice, fields, root, earlier);
  drawVersion(dice, fields, root);
  return hierarchy;
}

function drawId(dice: Dice, fields: FieldDrawer, root: EntitySpec, earlier: readonly Hierarchy[]): IdSpec {
  const { members } = root.hierarchy;
  const [first, second] = [fields.name('id'), fields.name('id')];
  const plain = [
    'AUTO',
    'AUTO',
    'SEQUENCE',
    'TABLE',
    'UUID',
    'assigned',
    'composite',
    'embedded',
    'datastore',
  ] as const;
  const kind = dice.pick(earlier.length > 0 ? [...plain, 'derived', 'derived'] : plain);
  root.notes.push(`${kind} id`);
  switch (kind) {
    case 'assigned':
      members[first] = [P.Id({ type: 'string' })];
      return { columns: 1, fields: [first], assign: (serial) => ({ [first]: `key ${serial}` }) };
    case 'composite':
      members[first] = [P.Id({ type: 'int' })];
      members[second] = [P.Id({ type: 'string' })];
      return {
        columns: 2,
        fields: [first, second],
        assign: (serial) => ({ [first]: serial % 3, [second]: `k${Math.floor(serial / 3)}` }),
      };
    case 'embedded': {
      const [high, low] = [fields.name('part'), fields.name('part')];
      const Key = P.defineEntity(namedClass(fields.name('Key')), {
        annotations: [P.Embeddable()],
        fields: { [high]: { type: 'bigint' }, [low]: { type: 'int' } },
      });
      members[first] = [P.EmbeddedId(() => Key)];
      const keyOf = (serial: number) => ({ [high]: 2n ** 53n + BigInt(serial % 2), [low]: serial >> 1 });
      return {
        columns: 2,
        fields: [first],
        assign: (serial) => ({ [first]: Object.assign(new Key(), keyOf(serial)) }),
      };
    }
    case 'datastore':
      root.annotations.push(P.DataStoreId());
      return { columns: 1, fields: [] };
    case 'derived': {
      const target = dice.pick(dice.pick(earlier).classes);
      const decorators = [P.Id(), P.ManyToOne(() => target.type)];
      const parent: FieldSpec = { name: first, value: target, fixed: true, decorators, notes: [] };
      root.fields.push(parent);
      members[second] = [P.Id({ type: 'int' })];
      const columns = target.hierarchy.id.columns + 1;
      return { columns, fields: [first, second], assign: (serial) => ({ [second]: serial }) };
    }
    default:
      members[first] = [P.Id(), P.GeneratedValue({ strategy: kind })];
      return { columns: 1, fields: [first] };
  }
}

function drawVersion(dice: Dice, fields: FieldDrawer, root: EntitySpec): void {
  const kind = dice.pick(['no', 'int', 'timestamp', 'surrogate', 'state-comparison']);
  root.notes.push(`${kind} version`);
  if (kind === 'int' || kind === 'timestamp') root.hierarchy.members[fields.name('v')] = [P.Version({ type: kind })];
  if (kind === 'state-comparison') root.annotations.push(P.VersionStrategy(kind));
  if (kind !== 'surrogate') return;
  const tables = root.secondaryTable ? [undefined, root.secondaryTable] : [undefined];
  root.annotations.push(P.VersionColumns(tables.map((table) => ({ name: fields.name('v'), table }))));
}

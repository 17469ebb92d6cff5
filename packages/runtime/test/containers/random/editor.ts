import { type Copy, entriesIn, type Entry, spell, Twin, type Value, type Values, without } from './copy';
import type { Dice } from './dice';
import type { Live } from './live';
import { type EntitySpec, type FieldSpec, fieldsOf, isA, type Model } from './model';

/** The sides of a two-way relation that an edit is made on. The flush carries it to the other. */
type Sides = 'both' | 'stored' | 'mirror';

/** Its value concerns no other entity's, so any that fits will do. */
export const isFree = (field: FieldSpec): boolean => !(field.fixed || field.exclusive || field.mirror || field.mirrors);

/** Makes random edits, each to the copy and to one manager's entities. */
export class Editor {
  /** The two-way relations that were edited since the last flush. */
  readonly #edited = new Map<FieldSpec, Sides>();
  /** Removed in this transaction; a new entity may take over the id of one. */
  readonly #removed: Twin[] = [];

  constructor(
    private readonly live: Live,
    private readonly copy: Copy,
    private readonly model: Model,
    private readonly dice: Dice,
    /** Its length also numbers the new entities. */
    private readonly log: string[],
  ) {}

  async step(): Promise<void> {
    const { dice, copy } = this;
    const action = dice.pick(['create', 'create', 'edit', 'edit', 'edit', 'link', 'link', 'link', 'remove', 'flush']);
    const twin = dice.pick(copy.twins);
    if (action === 'create' || !twin) await this.create(dice.pick(dice.pick(this.model.hierarchies).classes));
    else if (action === 'edit') await this.edit(twin);
    else if (action === 'link') await this.#relink(twin);
    else if (action === 'remove') await this.remove([twin]);
    else await this.flush();
  }

  async flush(): Promise<void> {
    this.log.push('flush');
    await this.live.em.flush();
    this.#edited.clear();
  }

  async create(within: EntitySpec): Promise<void> {
    const { dice, copy, live, log } = this;
    const spec = dice.pick(within.hierarchy.classes.filter((each) => isA(each, within) && !each.abstract));
    const fields = fieldsOf(spec).filter((field) => !field.mirrors);
    for (const { value, container, nullable } of fields)
      if (value.kind === 'entity' && !container && !nullable && copy.of(value).length === 0) await this.create(value);

    const heirOf = this.#removed.findIndex((each) => each.spec.hierarchy === spec.hierarchy);
    const serial = heirOf >= 0 && dice.chance(0.5) ? this.#removed.splice(heirOf, 1)[0].serial : log.length;
    const twin = new Twin(spec, `n${String(log.length).padStart(4, '0')}`, serial);
    const draw = (field: FieldSpec) => (isFree(field) || field.fixed ? copy.drawField(field) : field.container && []);
    twin.values = Object.fromEntries(fields.map((field) => [field.name, draw(field) ?? null]));
    log.push(`create ${spec.type.name} ${twin.label} #${serial} ${spell(twin.values)}`);

    const entity = Object.assign(new spec.type(), spec.hierarchy.id.assign?.(serial));
    entity[spec.hierarchy.label] = twin.label;
    for (const field of fieldsOf(spec)) entity[field.name] = await live.make(field, copy.get(twin, field));
    live.objects.set(twin, live.em.persist(entity));
    copy.twins.push(twin);
  }

  /** Changes one free field, which may lie inside embeddables. Gives the entity's field that it is or lies in. */
  async edit(twin: Twin, allowed: (field: FieldSpec) => boolean = isFree): Promise<FieldSpec | undefined> {
    const { dice, copy } = this;
    const path = [dice.pick(fieldsOf(twin.spec).filter(allowed))];
    if (!path[0]) return undefined;
    let field = path[0];
    let before = twin.values[field.name];
    while (field.value.kind === 'embeddable' && !field.container && before !== null && dice.chance(0.7)) {
      path.push((field = dice.pick(field.value.fields)));
      before = (before as Values)[field.name];
    }
    const entries = before as readonly Entry[];
    const how = field.container ? dice.pick(['add', 'add', 'drop', 'shuffle', 'replace']) : 'replace';
    const after = {
      add: () => copy.withEntry(field, entries),
      drop: () => entries.toSpliced(dice.below(entries.length + 1), 1),
      shuffle: () => dice.shuffled(entries),
      replace: () => copy.drawField(field),
    }[how]();
    this.log.push(`set ${twin.label}.${path.map(({ name }) => name).join('.')} = ${spell(after)}`);
    await this.live.assign(twin, path, before, after);
    twin.values = replaced(twin.values, path, after);
    return path[0];
  }

  /** Removes entities with all that they own, once nothing else refers to them. A required reference prevents it. */
  async remove(roots: readonly Twin[], asOrphanOf?: FieldSpec): Promise<void> {
    const { dice, copy, live } = this;
    const gone = new Set(roots.flatMap((root) => [...copy.withOwned(root)]));
    const survivors = copy.twins.filter((twin) => !gone.has(twin));
    const referring = survivors.flatMap((twin) =>
      fieldsOf(twin.spec)
        .filter((field) => !field.mirrors)
        .map((field) => ({ twin, field, after: without(field, twin.values[field.name], gone) }))
        .filter(({ field, after }) => spell(after) !== spell(twin.values[field.name])),
    );
    if (referring.some(({ field, after }) => after === null && !field.nullable)) return;
    // An entry that goes for its key's sake would leave an orphan that the copy knows nothing of.
    if (referring.some(({ field }) => field.owns && field.key && field.key.kind !== 'basic')) return;
    if (asOrphanOf && gone.has(copy.holders(asOrphanOf, roots[0])[0])) return;
    if (asOrphanOf || [...this.#edited.values()].some((sides) => sides !== 'both')) await this.flush();
    this.log.push(`remove ${spell([...gone])}${asOrphanOf ? ` as orphan of ${asOrphanOf.name}` : ''}`);

    for (const { twin, field, after } of referring) {
      const dropsOut = field.value.kind === 'entity' && field.container && !field.key && field !== asOrphanOf;
      const stored = [...gone].every(({ id }) => id !== undefined);
      if (dropsOut && stored && (field.selfCleaning || !field.large) && dice.chance(0.6)) {
        if (!field.selfCleaning) await live.em.load(await live.loaded(twin), field.name);
        twin.values = { ...twin.values, [field.name]: after };
        this.log.push(`  leave ${twin.label}.${field.name} to the flush`);
      } else {
        await this.#store(field, new Map([[twin, after]]), 'both');
      }
    }
    for (const twin of gone) {
      for (const field of fieldsOf(twin.spec)) {
        const holdsKeys = field.mirror && field.exclusive && field.container && !field.owns;
        const isLinked = field.mirror && (holdsKeys || twin.id === undefined) && !field.owns;
        if (isLinked) await this.#store(field, new Map([[twin, field.container ? [] : null]]), 'both');
      }
    }
    // Found while they are still there.
    const entities = [];
    for (const root of roots) entities.push(await live.reference(root));
    if (!asOrphanOf) for (const entity of entities) live.em.remove(entity);
    copy.twins = survivors;
    if (asOrphanOf) await this.flush();
    else this.#removed.push(...roots);
  }

  /** Links, unlinks or reorders in a relation that is two-way or exclusive. */
  async #relink(twin: Twin): Promise<void> {
    const { dice, copy } = this;
    const field = dice.pick(fieldsOf(twin.spec).filter((each) => each.exclusive || each.mirror));
    const element = field && dice.pick(copy.of(field.value as EntitySpec));
    if (!element) return;
    const entries = entriesIn(field, twin.values[field.name]);
    const holds = entries.some(({ value }) => value === element);
    const reorders = holds && field.order === 'indexed' && dice.chance(0.5);
    const sides: Sides = field.mirror
      ? dice.pick(['both', 'stored', field.key || reorders ? 'both' : 'mirror'])
      : 'both';
    if (field.owns && holds && !reorders) return this.remove([element], field);
    if (field.owns && !field.container && entries.length > 0) return;

    const lacking = (holder: Twin) =>
      without({ ...field, key: undefined }, holder.values[field.name], new Set([element]));
    const changes = new Map<Twin, Value>();
    if (holds) {
      changes.set(twin, reorders ? dice.shuffled(entries) : lacking(twin));
    } else {
      const after = field.container ? copy.withEntry(field, entries, element, sides === 'mirror') : element;
      if (after === entries) return;
      if (field.exclusive) for (const holder of copy.holders(field, element)) changes.set(holder, lacking(holder));
      changes.set(twin, after);
    }
    // The other side is out of date until a flush, so a further edit would contradict this one.
    const earlier = this.#edited.get(field);
    if (earlier && (earlier !== 'both' || sides !== 'both')) await this.flush();
    await this.#store(field, changes, sides);
  }

  async #store(field: FieldSpec, changes: ReadonlyMap<Twin, Value>, sides: Sides): Promise<void> {
    const { copy, live } = this;
    const { mirror } = field;
    const mirrored = mirror
      ? copy.of(field.value as EntitySpec).map((twin) => [twin, copy.get(twin, mirror)] as const)
      : [];
    for (const [twin, after] of changes) {
      this.log.push(`set ${twin.label}.${field.name} = ${spell(after)} on ${sides}`);
      if (sides !== 'mirror') await live.assign(twin, [field], twin.values[field.name], after);
      twin.values = { ...twin.values, [field.name]: after };
    }
    if (!mirror) return;
    this.#edited.set(field, sides);
    for (const [twin, before] of sides === 'stored' ? [] : mirrored) {
      const after = copy.get(twin, mirror);
      if (spell(after) !== spell(before)) await live.assign(twin, [mirror], before, after);
    }
  }
}

function replaced(values: Values, [{ name }, ...rest]: readonly FieldSpec[], value: Value): Values {
  return { ...values, [name]: rest.length > 0 ? replaced(values[name] as Values, rest, value) : value };
}

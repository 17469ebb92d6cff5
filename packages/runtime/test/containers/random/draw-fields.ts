import * as P from 'perdure';
import { BASIC_KINDS, INT, STREAM } from './basic-kinds';
import type { Dice } from './dice';
import type { AnyClass, EmbeddableSpec, EntitySpec, FieldSpec, Hierarchy, ValueSpec } from './model';

export const FETCH_MODES = ['NONE', 'JOIN', 'PARALLEL'] as const;

/** Where a field stands: on an entity, in a single embeddable, or in one that is an element or a key. */
type Place = 'entity' | 'embedded' | 'element';

export function namedClass(name: string, base: AnyClass = class {}): AnyClass {
  return Object.defineProperty(class extends base {}, 'name', { value: name });
}

const newField = (name: string, value: ValueSpec): FieldSpec => ({ name, value, decorators: [], notes: [] });

/** Draws fields and relations, each with the decorators that map it. */
export class FieldDrawer {
  #names = 0;

  constructor(
    private readonly dice: Dice,
    private readonly hierarchies: readonly Hierarchy[],
    private readonly jpa: boolean,
  ) {}

  name(stem: string): string {
    return `${stem}${++this.#names}`;
  }

  /** A basic value, a stream, an embeddable or a collection of values. */
  ownField(owner: EntitySpec): FieldSpec {
    const { dice } = this;
    const kind = dice.pick(['basic', 'basic', 'embedded', 'elements', 'elements']);
    if (kind === 'basic') return this.#basic('entity', dice.chance(0.6) ? owner.secondaryTable : undefined);
    return kind === 'embedded' ? this.#embedded('embedded', 0) : this.#elements('entity');
  }

  addRelation(owner: EntitySpec, target: EntitySpec): void {
    const { dice } = this;
    const kind = dice.pick(['reference', 'one-to-one', 'mapped', 'mapped', 'one-sided', 'joined', 'many', 'many']);
    // The elements' own table cannot be given columns when there are several.
    const oneTable = !target.hierarchy.perClass;
    if (kind === 'reference') owner.fields.push(this.#reference(target, owner));
    else if (kind === 'one-to-one') this.#addOneToOne(owner, target);
    else if (kind === 'many') this.#addManyToMany(owner, target);
    else if (kind === 'mapped') this.#addOneToMany(owner, target, 'mapped', oneTable);
    else this.#addOneToMany(owner, target, kind === 'one-sided' && oneTable ? kind : 'joined', true);
  }

  #basic(place: Place, table?: string): FieldSpec {
    const { dice } = this;
    const kind = place === 'entity' && dice.chance(0.15) ? STREAM : dice.pick(this.#basicKinds(place === 'element'));
    const field = { ...newField(this.name('f'), kind), nullable: dice.chance(0.5) };
    field.decorators.push(...kind.decorators('value', { nullable: field.nullable, table }));
    if (table) field.notes.push('secondary');
    if (place !== 'element' && kind !== STREAM && dice.chance(0.3)) {
      field.decorators.push(P.Basic({ fetch: 'LAZY' }));
      field.notes.push('lazy');
    }
    return field;
  }

  #basicKinds(searchable: boolean) {
    return BASIC_KINDS.filter((kind) => kind.searchable || !searchable);
  }

  #embedded(place: Place, depth: number): FieldSpec {
    const embeddable = this.#embeddable(place, depth);
    const field = { ...newField(this.name('f'), embeddable), nullable: this.dice.chance(0.5) };
    field.decorators.push(P.Embedded(() => embeddable.type, { optional: field.nullable }));
    return field;
  }

  /** Its first field is never null, so that an instance is never mistaken for none. */
  #embeddable(place: Place, depth: number): EmbeddableSpec {
    const { dice } = this;
    const first = newField(this.name('f'), INT);
    first.decorators.push(...INT.decorators('value', { nullable: false }));
    const others = dice.times(0, 2, () => {
      const kind = dice.pick(['basic', 'basic', 'nested', 'reference', 'collection']);
      if (kind === 'nested' && depth === 0) return this.#embedded(place, 1);
      if (kind === 'reference') return this.#reference(this.#anyEntity());
      if (kind !== 'collection' || place === 'element') return this.#basic(place);
      return dice.chance(0.7) ? this.#elements('embedded') : this.#manyToMany(this.#anyEntity(), 'embedded');
    });
    const fields = [first, ...others];
    const type = P.defineEntity(namedClass(this.name('Part')), {
      annotations: [P.Embeddable()],
      fields: Object.fromEntries(fields.map(({ name, decorators }) => [name, decorators])),
    });
    return { kind: 'embeddable', type, fields };
  }

  #anyEntity(): EntitySpec {
    return this.dice.pick(this.dice.pick(this.hierarchies).classes);
  }

  #elements(place: Place): FieldSpec {
    const { dice } = this;
    const value = dice.chance(0.35) ? this.#embeddable('element', 0) : dice.pick(BASIC_KINDS);
    const field = newField(this.name('f'), value);
    const options = this.#container(field, place, true);
    if (value.kind === 'embeddable') {
      field.decorators.push(P.ElementCollection(() => value.type, options));
    } else {
      field.nullable = !field.order && (!field.large || field.container === 'map') && dice.chance(0.3);
      const column = field.nullable ? { nullable: true } : {};
      field.decorators.push(P.ElementCollection(options), ...value.decorators('element', column));
    }
    return field;
  }

  /** Chooses the kind of container, its keys and its order. With `stores` it may have columns of its own. */
  #container(field: FieldSpec, place: Place, stores: boolean): P.CollectionOptions<any> {
    const { dice } = this;
    const { value, decorators } = field;
    const collection = (field.container = dice.pick(['array', 'array', 'set', 'map']));
    const label = value.kind === 'entity' ? value.hierarchy.label : undefined;
    if (collection === 'map' && label && (!stores || dice.chance(0.3))) decorators.push(P.MapKey({ name: label }));
    else if (collection === 'map') this.#key(field);

    const searchable = field.key !== undefined || value.kind !== 'basic' || value.searchable;
    field.large = place === 'entity' && searchable && dice.chance(0.2);
    if (field.large) decorators.push(P.LRS());
    let comparator: ((a: any, b: any) => number) | undefined;
    if (collection === 'array' && stores && !field.large && dice.chance(0.5)) {
      field.order = 'indexed';
      decorators.push(P.OrderColumn({ base: dice.below(2) }));
    } else if (collection !== 'map' && (value.kind !== 'basic' || value.sortable) && dice.chance(0.35)) {
      field.order = dice.pick(['ascending', 'descending']);
      const by = label ?? (value.kind === 'embeddable' ? value.fields[0].name : '');
      const sign = field.order === 'ascending' ? 1 : -1;
      if (by && !field.large && dice.chance(0.5))
        comparator = (a, b) => (a[by] < b[by] ? -sign : +(a[by] > b[by]) * sign);
      else decorators.push(P.OrderBy(`${by} ${sign > 0 ? 'ASC' : 'DESC'}`));
      if (comparator) field.notes.push('comparator');
    }
    return { collection, comparator, ...(field.large ? {} : this.#fetching(field)) };
  }

  #key(field: FieldSpec): void {
    const { dice } = this;
    const kind = dice.pick(['basic', 'basic', 'embeddable', 'entity']);
    const key = (field.key = {
      basic: () => dice.pick(this.#basicKinds(true)),
      embeddable: () => this.#embeddable('element', 0),
      entity: () => this.#anyEntity(),
    }[kind]());
    field.decorators.push(...(key.kind === 'basic' ? key.decorators('key') : [P.MapKeyClass(() => key.type)]));
  }

  #fetching(field: FieldSpec): { fetch?: P.FetchType } {
    const { dice } = this;
    const mode = dice.chance(0.2) ? dice.pick(FETCH_MODES) : undefined;
    const fetch = dice.pick([undefined, undefined, 'LAZY', 'EAGER']);
    if (mode) field.decorators.push(P.EagerFetchMode(mode));
    field.notes.push(...[fetch ?? [], mode ?? []].flat());
    return { fetch };
  }

  /** Required only towards an earlier hierarchy, so that every entity can be made. */
  #reference(target: EntitySpec, owner?: EntitySpec): FieldSpec {
    const { dice, hierarchies } = this;
    const field = newField(this.name('r'), target);
    const earlier = owner && hierarchies.indexOf(target.hierarchy) < hierarchies.indexOf(owner.hierarchy);
    field.nullable = !earlier || dice.chance(0.5);
    field.decorators.push(P.ManyToOne(() => target.type, { optional: field.nullable, ...this.#fetching(field) }));
    if (dice.chance(0.2)) {
      field.decorators.push(P.JoinColumn({ referencedAttributeName: target.hierarchy.label }));
      field.notes.push('non-key join');
    } else if (owner?.secondaryTable && dice.chance(0.5)) {
      field.decorators.push(P.JoinColumn({ table: owner.secondaryTable }));
      field.notes.push('secondary');
    }
    return field;
  }

  #addOneToOne(owner: EntitySpec, target: EntitySpec): void {
    const field: FieldSpec = { ...newField(this.name('r'), target), nullable: true, exclusive: true };
    const options = { optional: true, ...this.#owning(field), ...this.#fetching(field) };
    field.decorators.push(P.OneToOne(() => target.type, options));
    field.notes.push('one-to-one');
    owner.fields.push(field);
    if (this.dice.chance(0.4)) return;
    const mirror = this.#addMirror(owner, field);
    mirror.decorators.push(P.OneToOne(() => owner.type, { mappedBy: field.name, ...this.#fetching(mirror) }));
  }

  #addOneToMany(owner: EntitySpec, target: EntitySpec, storage: string, stores: boolean): void {
    const field: FieldSpec = { ...newField(this.name('r'), target), exclusive: true, notes: [storage] };
    field.selfCleaning = storage !== 'joined';
    owner.fields.push(field);
    const mirror = storage === 'mapped' ? this.#addMirror(owner, field) : undefined;
    mirror?.decorators.push(P.ManyToOne(() => owner.type, { optional: true, ...this.#fetching(mirror) }));
    const options = { mappedBy: mirror?.name, ...this.#owning(field), ...this.#container(field, 'entity', stores) };
    field.decorators.push(P.OneToMany(() => target.type, options));
    if (storage === 'joined') this.#nameJoinTable(field);
    if (storage !== 'one-sided') return;
    const columns = Array.from({ length: owner.hierarchy.id.columns }, () => ({ name: this.name('owner') }));
    field.decorators.push(P.JoinColumns(columns));
  }

  #manyToMany(target: EntitySpec, place: Place): FieldSpec {
    const field: FieldSpec = { ...newField(this.name('r'), target), notes: ['many-to-many'] };
    field.decorators.push(P.ManyToMany(() => target.type, this.#container(field, place, true)));
    this.#nameJoinTable(field);
    return field;
  }

  #addManyToMany(owner: EntitySpec, target: EntitySpec): void {
    const field = this.#manyToMany(target, 'entity');
    owner.fields.push(field);
    if (this.dice.chance(0.4)) return;
    field.selfCleaning = true;
    const mirror = this.#addMirror(owner, field);
    const options = { mappedBy: field.name, ...this.#container(mirror, 'entity', false) };
    mirror.decorators.push(P.ManyToMany(() => owner.type, options));
  }

  #addMirror(owner: EntitySpec, field: FieldSpec): FieldSpec {
    field.mirror = { ...newField(this.name('r'), owner), mirrors: field };
    (field.value as EntitySpec).fields.push(field.mirror);
    return field.mirror;
  }

  #owning(field: FieldSpec): { cascade?: 'ALL'; orphanRemoval?: boolean } {
    field.owns = this.dice.chance(0.3);
    return field.owns ? { cascade: 'ALL', orphanRemoval: true } : {};
  }

  /** JPA names a join table after its two ends alone, so two relations between them would collide. */
  #nameJoinTable(field: FieldSpec): void {
    if (this.jpa) field.decorators.push(P.JoinTable({ name: this.name('link') }));
  }
}

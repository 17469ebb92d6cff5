import type { EntityManagerFactory } from 'perdure';
import { type TestDatabase, writesOf } from '../../support/databases';
import { expectSorted, normalized, Reader } from './compare';
import { Copy, spell, type Twin, type Values } from './copy';
import { Dice } from './dice';
import { drawModel } from './draw-classes';
import { Editor, isFree } from './editor';
import { drawFetchOptions, Live } from './live';
import { describeModel, fieldsOf, type Model } from './model';

const TRANSACTIONS = 7;

/** One seed's model, and the transactions that are run on it. */
export class Scenario {
  readonly #dice: Dice;
  readonly #model: Model;
  readonly #copy: Copy;
  readonly #log: string[] = [];
  #emf!: EntityManagerFactory;
  #live!: Live;

  constructor(seed: number) {
    this.#dice = new Dice(seed);
    this.#model = drawModel(this.#dice);
    this.#copy = new Copy(this.#dice);
  }

  /** A failure reports the model and every edit up to it. */
  async run(db: TestDatabase): Promise<void> {
    try {
      await this.#run(db);
    } catch (error) {
      const story = `${describeModel(this.#model)}\n\n${this.#log.join('\n')}`;
      throw new Error(`${story}\n\n${(error as Error).stack}`, { cause: error });
    }
  }

  async #run(db: TestDatabase): Promise<void> {
    const [dice, model] = [this.#dice, this.#model];
    const classes = model.hierarchies.flatMap((each) => each.classes);
    this.#emf = await db.open(
      classes.map(({ type }) => type),
      // PostgreSQL overrates the cost of many joins on tables it has not analysed, and spends seconds compiling them.
      { ...model.properties, ConnectionURL: db.postgres ? `${db.url}%20-cjit%3Doff` : db.url },
    );
    this.#newManager();
    await this.#transaction('commit', async (editor) => {
      for (const spec of [...classes, ...classes.slice(0, 3)]) await editor.create(spec);
    });
    for (let count = 0; count < TRANSACTIONS; count++) {
      const kind = dice.pick(['commit', 'commit', 'commit', 'rollback', 'merge']);
      if (dice.chance(0.6) || kind === 'merge') this.#newManager();
      if (kind === 'merge') await this.#merge();
      else await this.#transaction(kind, (editor) => this.#steps(editor));
    }
    this.#newManager();
    await this.#transaction('commit', (editor) => editor.remove(dice.shuffled(this.#copy.twins)));
    for (const table of (await db.tables()).filter((name) => !/^perdure_sequence/i.test(name)))
      expect([table, await db.count(`"${table}"`)]).toEqual([table, 0]);
  }

  async #steps(editor: Editor): Promise<void> {
    for (let left = 2 + this.#dice.below(12); left > 0; left--) await editor.step();
  }

  #newManager(): Live {
    this.#log.push('new manager');
    return (this.#live = new Live(this.#emf.createEntityManager(), this.#dice, this.#model));
  }

  #editor(live: Live): Editor {
    return new Editor(live, this.#copy, this.#model, this.#dice, this.#log);
  }

  async #transaction(outcome: 'commit' | 'rollback', work: (editor: Editor) => Promise<void>): Promise<void> {
    const { em, objects } = this.#live;
    const restore = this.#copy.save();
    const editor = this.#editor(this.#live);
    await em.getTransaction().begin();
    try {
      await work(editor);
      if (outcome === 'rollback' && this.#dice.chance(0.6)) await editor.flush();
      this.#log.push(outcome);
      await em.getTransaction()[outcome]();
    } finally {
      if (em.getTransaction().isActive()) await em.getTransaction().rollback();
    }
    if (outcome === 'rollback') restore();
    for (const twin of this.#copy.twins) twin.id ??= em.getObjectId(objects.get(twin));
    await this.#compareReloaded();
    if (this.#dice.chance(0.5)) await this.#compareKept();
  }

  /** Edits an entity that a closed manager loaded, and merges it, or some of its fields as plain data. */
  async #merge(): Promise<void> {
    const dice = this.#dice;
    const twin = dice.pick(this.#copy.twins);
    if (!twin) return;
    const source = this.#live;
    const detached = await source.loaded(twin);
    const { fields: ids } = twin.spec.hierarchy.id;
    const data = Object.fromEntries(ids.map((name) => [name, idPart(twin, name, detached)]));
    const asData = ids.length > 0 && dice.chance(0.4);
    for (let left = 3; left > 0; left--) {
      const field = await this.#editor(source).edit(twin, (each) => isFree(each) && !each.large);
      if (field && asData) data[field.name] = await source.make(field, twin.values[field.name]);
    }
    await source.em.close();
    const { em } = this.#newManager();
    this.#log.push(`merge ${twin.label}${asData ? ' as data' : ''}`);
    await this.#transaction('commit', () => (asData ? em.merge(twin.spec.type, data) : em.merge(detached)));
  }

  /** Loads each hierarchy twice, in two ways. Both must match the copy, and each other down to the order. */
  async #compareReloaded(): Promise<void> {
    const dice = this.#dice;
    for (const { classes } of this.#model.hierarchies) {
      const seen = new Map<Twin, string>();
      for (const spec of [classes[0], dice.pick(classes)]) {
        const em = this.#emf.createEntityManager();
        const reader = new Reader(em, this.#copy);
        const { fetch, ...plan } = drawFetchOptions(dice, this.#model, spec);
        const expected = this.#copy.of(spec);
        const ids = expected.map(({ id }) => id!);
        const query = em
          .select(spec.type)
          .fetch(...(fetch ?? []))
          .fetchPlan(plan);
        const byQuery = dice.chance(0.6);
        const reading = this.#log.push(`${byQuery ? 'select' : 'find'} ${spec.type.name} ${spell({ fetch, ...plan })}`);
        const entities = await (byQuery ? query.getResultList() : em.findMultiple(spec.type, ids, { fetch, ...plan }));
        const twins = entities.map((entity) => reader.twinOf(spec, entity));
        expect(twins.map(({ label }) => label).sort()).toEqual(expected.map(({ label }) => label).sort());
        for (const path of fetch ?? []) for (const entity of entities) expectFetched(entity, path.split('.'));
        for (const [index, twin] of twins.entries()) {
          const values = await reader.entity(twin, entities[index]);
          this.#expectMatch(twin, values);
          expectSorted(fieldsOf(twin.spec), values);
          expect(spell(values)).toBe(seen.get(twin) ?? spell(values));
          seen.set(twin, spell(values));
        }
        expect(await writesOf(this.#emf, () => em.flush())).toEqual([]);
        await em.close();
        this.#log.length = reading - 1;
      }
    }
  }

  /** The manager that made the edits must show the same, also after a rollback. */
  async #compareKept(): Promise<void> {
    const live = this.#live;
    const reader = new Reader(live.em, this.#copy);
    this.#log.push('read in the same manager');
    const writes = await writesOf(this.#emf, async () => {
      for (const twin of this.#copy.twins) this.#expectMatch(twin, await reader.entity(twin, await live.loaded(twin)));
      await live.em.flush();
    });
    expect(writes).toEqual([]);
  }

  #expectMatch(twin: Twin, values: Values): void {
    const fields = fieldsOf(twin.spec);
    expect({ [twin.label]: normalized(fields, ({ name }) => values[name]) }).toEqual({
      [twin.label]: normalized(fields, (field) => this.#copy.get(twin, field)),
    });
  }
}

/** An entity with a datastore id has no field that could tell it, so in an id it is given by its object id. */
function idPart({ values }: Twin, name: string, entity: any): unknown {
  const parent = values[name] as Twin | undefined;
  if (!parent) return entity[name];
  const { fields } = parent.spec.hierarchy.id;
  if (fields.length === 0) return parent.id;
  return Object.fromEntries(fields.map((inner) => [inner, idPart(parent, inner, entity[name])]));
}

/** Reading a field that is not loaded throws. */
function expectFetched(holder: any, [name, ...rest]: string[]): void {
  if (holder === null || name === undefined) return;
  const value = holder[name];
  expect(value).toBeDefined();
  if (rest.length === 0) return;
  const isContainer = Array.isArray(value) || value instanceof Set || value instanceof Map;
  for (const each of isContainer ? value.values() : [value]) expectFetched(each, rest);
}

import {
  Column,
  defineEntity,
  DiscriminatorColumn,
  DiscriminatorStrategy,
  DiscriminatorValue,
  Entity,
  type EntityManagerFactory,
  Id,
  Inheritance,
  type MappingDecorator,
} from 'perdure';
import { make, onEachDatabase } from '../support/databases';
import { INT, save, STRING } from './life-cycle';

function vehicles(base: MappingDecorator[], car: MappingDecorator[] = [], bike: MappingDecorator[] = []) {
  class Vehicle {
    id!: number;
  }
  class Car extends Vehicle {}
  class Bike extends Vehicle {}
  defineEntity(Vehicle, { annotations: base, fields: { id: Id(INT) } });
  defineEntity(Car, { name: 'Automobile', annotations: car, fields: {} });
  defineEntity(Bike, { annotations: bike, fields: {} });
  return [Vehicle, Car, Bike];
}

const JOINED = Inheritance({ strategy: 'JOINED' });

onEachDatabase((db) => {
  async function roundTrip(entities: (new () => { id: number })[]): Promise<EntityManagerFactory> {
    const emf = await db.open(entities);
    await save(emf, ...entities.map((type, id) => make(type, { id })));
    const all = await emf.transaction((em) => em.select(entities[0]).orderBy('id').getResultList());
    expect(all.map(({ constructor }) => constructor)).toEqual(entities);
    expect(await emf.transaction((em) => em.select(entities[1]).getResultList())).toEqual([{ id: 1 }]);
    return emf;
  }

  it.each<[string, MappingDecorator[][], string, unknown[]]>([
    ['entity names', [[]], 'dtype', ['Vehicle', 'Automobile', 'Bike']],
    [
      'given values',
      [[DiscriminatorColumn({ name: 'kind' })], [DiscriminatorValue("it's")]],
      'kind',
      ['Vehicle', "it's", 'Bike'],
    ],
    [
      'whole numbers',
      [[DiscriminatorValue(0)], [DiscriminatorValue(1)], [DiscriminatorValue(-2)]],
      'dtype',
      [0, 1, -2],
    ],
    [
      'single characters',
      [
        [DiscriminatorColumn({ discriminatorType: 'CHAR' }), DiscriminatorValue('v')],
        [DiscriminatorValue('c')],
        [DiscriminatorValue('b')],
      ],
      'dtype',
      ['v', 'c', 'b'],
    ],
    ['class names', [[DiscriminatorStrategy('class-name')]], 'dtype', ['Vehicle', 'Car', 'Bike']],
    ['values beside joined tables', [[JOINED], [DiscriminatorValue('c')]], 'dtype', ['Vehicle', 'c', 'Bike']],
  ])('stores %s', async (_, [base, car, bike], column, stored) => {
    await roundTrip(vehicles(base, car, bike));
    expect(await db.column(`SELECT ${column} FROM vehicle ORDER BY id`)).toEqual(stored);
  });

  it.each(['subclass-join', 'none'])('tells joined classes apart without a column under %s', async (strategy) => {
    await roundTrip(vehicles([JOINED, DiscriminatorStrategy(strategy)]));
    expect(await db.columnsOf('vehicle')).toEqual(['id']);
  });

  it('reads values that a fixed-width column has padded', async () => {
    await roundTrip(vehicles([DiscriminatorColumn({ columnDefinition: 'CHAR(12)' })]));
  });

  it('takes numbers from the subclasses of an abstract root, and shows the value in a read-only field', async () => {
    @Entity({ abstract: true })
    class Event {
      @Id(STRING) id!: string;
      @Column({ name: 'dtype', type: 'int', insertable: false, updatable: false }) kind!: number;
    }
    @Entity()
    @DiscriminatorValue(7)
    class Click extends Event {}
    const click = make(Click, { id: 'a' });
    await save(await db.open([Click]), click);
    expect(click.kind).toBe(7);
  });

  it('reports a stored value that no class has, and keeps its row out of a subclass', async () => {
    const entities = vehicles([]);
    const emf = await roundTrip(entities);
    await db.run("INSERT INTO vehicle (id, dtype) VALUES (9, 'Boat')");
    await expect(emf.transaction((em) => em.find(entities[0], 9))).rejects.toThrow(/discriminator .Boat./);
    expect(await emf.transaction((em) => em.find(entities[1], 9))).toBeNull();
  });

  it('refuses values and strategies that could not tell the classes apart', async () => {
    const same = [DiscriminatorValue('x')];
    expect(await db.refusal(vehicles([], same, same))).toMatch(/Bike.*same discriminator value as Automobile/);
    expect(await db.refusal(vehicles([DiscriminatorStrategy('none')]))).toMatch(/takes a discriminator column/);
    expect(await db.refusal(vehicles([DiscriminatorColumn({ length: 7 })]))).toMatch(/"Automobile" is longer/);
    expect(await db.refusal(vehicles([DiscriminatorValue(1)]))).toMatch(/Bike.*needs a whole number/);
    expect(await db.refusal(vehicles([DiscriminatorStrategy('class-name')], same))).toMatch(/does not apply/);
    const minified = defineEntity(class a {}, {
      table: 'thing',
      annotations: [DiscriminatorColumn()],
      fields: { id: Id(INT) },
    });
    expect(await db.refusal([minified])).toMatch(/"a" looks minified/);
  });
});

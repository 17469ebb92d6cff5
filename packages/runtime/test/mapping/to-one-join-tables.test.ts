import {
  Column,
  defineEntity,
  Entity,
  type EntityClass,
  GeneratedValue,
  Id,
  Inheritance,
  type InheritanceType,
  JoinColumn,
  JoinTable,
  ManyToOne,
  type MappingDecorator,
  OneToMany,
  OneToOne,
  OrderColumn,
  Version,
} from 'perdure';
import { make, onEachDatabase, statementsOf } from '../support/databases';
import { ALL, expectLifeCycle, failureOf, INT, OPTIONAL, save, STRING } from './life-cycle';

function office(strategy: InheritanceType = 'SINGLE_TABLE') {
  @Entity()
  class Team {
    @Id() @GeneratedValue() id!: number;
    @Column(STRING) name = 'team';
    @OneToMany(() => Employee, { mappedBy: 'team', ...ALL, orphanRemoval: true }) members: any[] = [];
  }

  @Entity()
  class Desk {
    @Id() @GeneratedValue() id!: number;
    @Column(STRING) name = 'desk';
    @OneToOne(() => Employee, { mappedBy: 'desk' }) user: any;
  }

  @Entity()
  @Inheritance({ strategy })
  class Employee {
    @Id() @GeneratedValue() id!: number;
    @Version() version!: number;
    @Column(STRING) name = 'Ann';
    @ManyToOne(() => Team, { optional: true, cascade: ['PERSIST', 'MERGE'] }) @JoinTable() team: Team | null = null;
    @OneToOne(() => Desk, { ...OPTIONAL, orphanRemoval: true })
    @JoinTable({ name: 'seating', joinColumns: [{ name: 'who' }], inverseJoinColumns: [{ name: 'at' }] })
    desk: Desk | null = null;
  }

  @Entity()
  class Manager extends Employee {}

  return { entities: [Team, Desk, Employee, Manager], Team, Desk, Employee, Manager };
}

onEachDatabase((db) => {
  describe.each(['SINGLE_TABLE', 'JOINED', 'TABLE_PER_CLASS'] as const)('in a %s hierarchy', (strategy) => {
    const { entities, Team, Desk, Employee, Manager } = office(strategy);

    it('takes the owning side through the life cycle', () =>
      expectLifeCycle(db, {
        entities,
        type: Employee,
        fetch: ['team', 'desk'],
        create: (n) => make(n % 2 ? Manager : Employee, n % 3 ? { team: new Team(), desk: new Desk() } : {}),
        edit(employee, round) {
          employee.team = make(Team, { name: `t${round}` });
          employee.desk = employee.desk ? null : make(Desk, { name: `d${round}` });
        },
      }));

    it('takes the inverse side through the life cycle', () =>
      expectLifeCycle(db, {
        entities,
        type: Team,
        fetch: ['members'],
        create: () => make(Team, { members: [make(Employee, { name: 'r0' }), new Manager()] }),
        edit(team, round) {
          team.members = [
            ...team.members.filter(({ name }) => name !== `r${round - 1}`),
            make(Manager, { name: `r${round}` }),
          ];
        },
      }));
  });

  const { entities, Team, Desk, Employee } = office();

  it('has a row exactly while the relation is set, and no column in the owner', async () => {
    const em = (await db.open(entities)).createEntityManager();
    const employee = em.persist(new Employee());
    await em.flush();
    expect([await db.columnsOf('employee'), await db.count('employee_team')]).toEqual([
      ['dtype', 'id', 'name', 'version'],
      0,
    ]);
    Object.assign(employee, { team: new Team(), desk: new Desk() });
    await em.flush();
    expect(await db.rows('SELECT employee_id, team_id FROM employee_team')).toEqual([[1, 1]]);
    expect(await failureOf(db, 'INSERT INTO employee_team (employee_id, team_id) VALUES (1, 1)')).toMatch(/unique/i);
    employee.desk = null;
    await em.flush();
    expect([await db.count('seating'), employee.version]).toEqual([0, 3]);
  });

  it('is read as a reference with its owner, joined when fetched, and usable in queries', async () => {
    const emf = await db.open(entities);
    await save(emf, make(Employee, { team: new Team(), desk: new Desk() }), new Employee());
    const em = emf.createEntityManager();
    const statements = await statementsOf(emf, async () => {
      const [first, second] = await em.select(Employee).orderBy('id').fetch('desk').getResultList();
      expect([first.team!.id, em.isLoaded(first.team!), first.desk!.name, second.team]).toEqual([
        1,
        false,
        'desk',
        null,
      ]);
    });
    expect(statements).toHaveLength(1);
    const ids = async (team: number | null) =>
      (await em.select(Employee).where({ team }).getResultList()).map(({ id }) => id);
    expect([await ids(1), await ids(null)]).toEqual([[1], [2]]);
    expect((await emf.transaction((other) => other.find(Desk, 1, { fetch: ['user'] })))!.user.id).toBe(1);
  });

  it('lets owners swap one-to-one targets, but never share one', async () => {
    const em = (await db.open(entities, { InverseManager: 'false' })).createEntityManager();
    const [a, b] = [1, 2].map(() => em.persist(make(Employee, { desk: new Desk() })));
    await em.flush();
    [a.desk, b.desk] = [b.desk, a.desk];
    await em.flush();
    expect(await db.rows('SELECT who, at FROM seating ORDER BY who')).toEqual([
      [1, 2],
      [2, 1],
    ]);
    expect(await failureOf(db, 'UPDATE seating SET at = 1')).toMatch(/unique/i);
  });

  it('is required unless optional', async () => {
    const Badge = defineEntity(class Badge {}, {
      fields: { id: [Id(), GeneratedValue()], desk: [ManyToOne(() => Desk), JoinTable()] },
    });
    await expect(save(await db.open([...entities, Badge]), new Badge())).rejects.toThrow('Badge.desk is required');
  });

  it('is refused with join columns of its own, positions on the inverse side, or in an id', async () => {
    const refusal = (link: MappingDecorator[], back: MappingDecorator[] = []) => {
      const Pen: EntityClass = defineEntity(class Pen {}, {
        fields: { id: Id(INT), box: [ManyToOne(() => Box), JoinTable(), ...link] },
      });
      const Box = defineEntity(class Box {}, {
        fields: { id: Id(INT), pens: [OneToMany(() => Pen, { mappedBy: 'box' }), ...back] },
      });
      return db.refusal([Pen, Box]);
    };
    expect(await refusal([JoinColumn({ name: 'x' })])).toMatch(/Pen.box.*JoinColumn/);
    expect(await refusal([], [OrderColumn()])).toMatch(/Box.pens.*cannot store keys or positions/);
    expect(await refusal([Id()])).toMatch(/Pen.box.*@JoinTable does not apply/);
  });
});

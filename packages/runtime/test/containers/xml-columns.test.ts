import { Column, Entity, Id, Strategy } from 'perdure';
import { make, onEachDatabase } from '../support/databases';
import { change, reload, store } from './support';

class Address {
  city = 'Oslo';

  get shouted(): string {
    return this.city.toUpperCase();
  }
}

@Entity()
class Parcel {
  @Id({ type: 'int' }) id = 1;
  @Column({ type: 'xml', nullable: true }) slip: any = null;
  @Column({ type: () => Address }) @Strategy('xml(Root=ShipTo)') address = new Address();
}

onEachDatabase((db) => {
  it('stores an object as plain XML, and gives it back as its class', async () => {
    const emf = await db.open([Parcel]);
    await store(
      emf,
      make(Parcel, { slip: { '@lang': 'en', item: ['a & b', 'c'], note: { '@by': 'me', '#text': 'hi' } } }),
    );
    expect(await db.rows('SELECT slip, address FROM parcel')).toEqual([
      [
        '<slip lang="en"><item>a &amp; b</item><item>c</item><note by="me">hi</note></slip>',
        '<ShipTo><city>Oslo</city></ShipTo>',
      ],
    ]);
    expect((await reload(emf, Parcel)).address.shouted).toBe('OSLO');
  });

  it('keeps types, lists of any length and awkward text', async () => {
    const emf = await db.open([Parcel]);
    const slip = {
      scalars: [1.5, 2n ** 70n, true, null, new Date(0), '', '7'],
      one: [{ inner: {} }],
      none: [],
      '@quote': '"\t\n<',
      text: ' \r\n\u0085\u2028]]> 🎬 p:type ',
      größe: { constructor: 'x' },
    };
    await store(emf, make(Parcel, { slip }), make(Parcel, { id: 2, slip: {} }));
    const parcels = await emf.createEntityManager().findMultiple(Parcel, [1, 2]);
    expect(parcels.map((parcel) => parcel!.slip)).toEqual([slip, {}]);
  });

  it("leaves another program's document alone until the object is edited", async () => {
    const emf = await db.open([Parcel]);
    const document = '<s>\n  <!-- by hand -->\n  <n>1</n>\n  <n><![CDATA[<2>]]></n>\n</s>';
    await db.run(`INSERT INTO parcel (id, slip, address) VALUES (1, '${document}', '<a/>')`);
    expect(await change(emf, Parcel, [], ({ slip }) => expect(slip).toEqual({ n: ['1', '<2>'] }))).toEqual([]);
    await change(emf, Parcel, [], ({ slip }) => slip.n.push('3'));
    expect(await db.rows('SELECT slip, address FROM parcel')).toEqual([
      ['<slip><n>1</n><n>&lt;2&gt;</n><n>3</n></slip>', '<a/>'],
    ]);
  });

  it('merges plain data into the class, and restores the object in a rollback', async () => {
    const em = (await db.open([Parcel])).createEntityManager();
    const parcel = await em.transaction(() => em.merge(Parcel, { id: 1, address: { city: 'Bern' } }));
    await em.getTransaction().begin();
    parcel.address.city = 'Rome';
    await em.flush();
    await em.getTransaction().rollback();
    expect(parcel.address.shouted).toBe('BERN');
  });

  it('refuses what XML cannot hold, and stored text that is no document', async () => {
    const emf = await db.open([Parcel]);
    const cycle: any = {};
    cycle.self = cycle;
    const wrong = [
      '<a/>',
      { 'a b': 1 },
      { µ: 1 },
      { a: '\u0001' },
      { a: [[1]] },
      { '@a': 1 },
      { a: new Date(NaN) },
      cycle,
    ];
    for (const slip of wrong) await expect(store(emf, make(Parcel, { slip }))).rejects.toThrow(/^Parcel\.slip: /);
    await db.run("INSERT INTO parcel (id, slip, address) VALUES (1, 'words', '<a/>')");
    await expect(reload(emf, Parcel)).rejects.toThrow(/Parcel\.slip: .*not XML/);
  });
});

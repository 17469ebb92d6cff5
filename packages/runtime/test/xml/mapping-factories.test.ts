import { mkdirSync, readdirSync } from 'node:fs';
import { join } from 'node:path';
import { inlineUnit } from '@perdure/config';
import { exportMappings, importMappings, UnitParts } from '@perdure/runtime/unit';
import { Column, Entity, Id, type InlineUnit } from 'perdure';
import { onEachDatabase } from '../support/databases';
import { orm, XmlUnits } from './mapping-files';

@Entity()
class Note {
  @Id({ type: 'int' }) id = 1;
  @Column({ type: 'string' }) text = 'a';
}

@Entity()
class Tag {
  @Id({ type: 'int' }) id = 1;
}

const inTable = (type: string, name: string): string => `<entity class="${type}"><table name="${name}"/></entity>`;

async function withParts<T>(unit: InlineUnit, work: (parts: UnitParts) => Promise<T>): Promise<T> {
  const parts = await UnitParts.open(await inlineUnit(unit));
  return work(parts).finally(() => parts.close());
}

onEachDatabase((db) => {
  const units = new XmlUnits(db);
  const importXml = (xml: string, properties: object, entities: InlineUnit['entities'] = [Note, Tag]) =>
    withParts(units.unit(entities, [], properties), (parts) => importMappings(parts, [units.write('in.xml', xml)]));
  const tables = async () => (await db.tables()).filter((name) => name !== 'perdure_mappings');

  describe.each(['file', 'table'])('%s', (MappingFactory) => {
    test('keeps a set of mappings for each logical name, and an import replaces only its classes', async () => {
      const [east, west] = ['east', 'west'].map((Mapping) => ({ MappingFactory, Mapping }));
      const query = '<named-query name="a/b: c"><query>select n from Note n</query></named-query>';
      const { classes } = await importXml(orm(query + inTable('Note', 'old') + inTable('Tag', 'east_tag')), east);
      await importXml(orm(query + inTable('a.Note', 'east_note')), east);
      await importXml(orm(inTable('Note', 'west_note')), west);
      expect(classes).toEqual(['Note', 'Tag']);

      const emf = await units.open([Note, Tag], [], east);
      expect(await emf.createEntityManager().createNamedQuery('a/b: c').getResultList()).toEqual([]);
      await units.open([Note, Tag], orm(inTable('Note', 'overridden') + inTable('Tag', 'file_tag')), west);
      expect(await tables()).toEqual(['east_note', 'east_tag', 'file_tag', 'west_note']);
      await expect(units.open([Note], [], { MappingFactory, Mapping: 'north' })).rejects.toThrow(
        'no mappings named "north"',
      );
    });

    test('an export moves decorated classes to plain ones', async () => {
      const xml = await withParts(units.unit([Note, Tag], orm(inTable('Tag', 'label'))), exportMappings);
      const plain = [class Note {}, class Tag {}];
      await importXml(xml, { MappingFactory }, plain);
      expect(await withParts(units.unit(plain, [], { MappingFactory }), exportMappings)).toBe(xml);
    });

    test('a file with a mistake stores nothing', async () => {
      const xml = orm(
        `${inTable('Tag', 'label')}\n<entity class="Note"><attributes><basic name="more"/></attributes></entity>`,
      );
      await expect(importXml(xml, { MappingFactory })).rejects.toThrow(/in.xml:2: The type/);
      await expect(units.open([Note], [], { MappingFactory })).rejects.toThrow('no mappings named "default"');
    });
  });

  test('stores under the documented names', async () => {
    const xml = orm(`<sequence-generator name="s/1"/>${inTable('a.b.Note', 'memo')}`);
    await importXml(xml, { MappingFactory: 'table' });
    await importXml(xml, { Mapping: 'east' });
    expect((await db.rows('SELECT logical_name, name, mapping_def FROM perdure_mappings')).sort()).toEqual([
      ['default', 'Note', expect.stringContaining('<table name="memo"/>')],
      ['default', 'sequence-generator.s/1', expect.any(String)],
    ]);
    expect(readdirSync(join(db.folder, 'mappings/east')).sort()).toEqual([
      'Note.orm.xml',
      'sequence-generator.s%2F1.orm.xml',
    ]);
  });

  test('an import does not overwrite the other classes of a file written by hand', async () => {
    mkdirSync(join(db.folder, 'mappings/east'), { recursive: true });
    units.write('mappings/east/Note.xml', orm(inTable('Note', 'memo') + inTable('Tag', 'label')));
    await expect(importXml(orm(inTable('Note', 'new')), { Mapping: 'east' })).rejects.toThrow('would overwrite Tag');
  });

  test('says what is missing when there is nowhere to read or store', async () => {
    await expect(importXml(orm(''), {})).rejects.toThrow('Set MappingFactory');
    await expect(units.open([Note], [], { MappingFactory: 'table' })).rejects.toThrow('perdure mapping import');
    await expect(units.open([Note], [], { MappingFactory: 'decorators', Mapping: 'a' })).rejects.toThrow(
      'must be "file"',
    );
    await expect(units.open([Note], [], { Mapping: '../a' })).rejects.toThrow('Mapping must be a name');
  });

  test('TypeScript imports a listener from its module, and calls the method that XML named', async () => {
    units.write('audit.js', 'exports.Audit = class Audit { note() {} };');
    const listener = '<entity-listener class="./audit.js#Audit"><post-load method-name="note"/></entity-listener>';
    const unit = units.unit(
      [Note],
      orm(`<entity class="Note"><entity-listeners>${listener}</entity-listeners></entity>`),
    );
    const code = await withParts(unit, (parts) =>
      exportMappings(parts, { format: 'typescript', outDir: join(db.folder, 'src') }),
    );
    expect(code).toContain("import { Audit } from '../audit.js';");
    expect(code).toMatch(/@PostLoad\(\)\n.*\n.*listener\['note'\]/);
    expect(code).toContain("@Column({ type: 'string' })\n  text!: string;");
  });
});

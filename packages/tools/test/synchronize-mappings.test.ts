import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { Column, Entity, Id } from 'perdure';
import { DataLossError, generateMigration, SchemaValidationError } from 'perdure/tools';
import { connection, onEachDatabase } from './support/projects';

@Entity()
class Book {
  @Id({ type: 'int' }) id!: number;
  @Column({ type: 'string', nullable: true }) title!: string | null;
}

onEachDatabase((db) => {
  const start = (SynchronizeMappings: string, more = {}) =>
    db.open([Book], { SynchronizeMappings, Log: 'none', ...more });
  const stock = () => db.run('CREATE TABLE book (id int PRIMARY KEY, old text)', "INSERT INTO book VALUES (1, 'kept')");

  test.each([
    ['build-schema', ['id', 'old', 'title'], 1],
    ['add', ['id', 'old', 'title'], 1],
    ['refresh(AllowDataLoss=true)', ['id', 'title'], 1],
    ['retain(AllowDataLoss=true)', ['id'], 1],
    ["buildSchema(SchemaAction='drop,add', AllowDataLoss=true)", ['id', 'title'], 0],
    ["buildSchema(SchemaAction='add,deleteTableContents', AllowDataLoss=true)", ['id', 'old', 'title'], 0],
  ])('%s', async (value, columns, rows) => {
    await stock();
    await start(value);
    expect([await db.columnsOf('book'), await db.count('book')]).toEqual([columns, rows]);
  });

  test.each(['refresh', "buildSchema(SchemaAction='drop,add')"])('%s loses nothing without consent', async (value) => {
    await stock();
    await expect(start(value)).rejects.toThrow(DataLossError);
    expect(await db.rows('SELECT * FROM book')).toEqual([[1, 'kept']]);
  });

  test('validate, or a native schema factory, stops a start on a schema that does not fit', async () => {
    await stock();
    await expect(start('validate')).rejects.toThrow(SchemaValidationError);
    await expect(start('false', { SchemaFactory: 'native' })).rejects.toThrow(/title/);
    await start('buildSchema', { SchemaFactory: 'native' });
    expect((await start('validate')).isOpen()).toBe(true);
  });

  test('migrate runs the pending migrations', async () => {
    const Migrations = { Directory: join(db.folder, 'steps'), Table: 'history' };
    await generateMigration({ unit: { entities: [Book], properties: { ...connection(db), Migrations } } });
    await start('migrate', { Migrations });
    expect([await db.count('book'), await db.count('history')]).toEqual([0, 1]);
  });

  test('export writes the mappings, and import stores them before they are read', async () => {
    const file = join(db.folder, 'orm.xml');
    await start(`export(File='${file}')`);
    expect(readFileSync(file, 'utf8')).toContain('<entity class="Book"');
    await start(`import(Files='${file}')`, { MappingFactory: 'table(Table=stored)' });
    expect(await db.count('stored')).toBe(1);
  });

  test.each([
    ['validat', /"validat" is not one of.*validate/],
    ['validate(AllowDataLoss=true)', /AllowDataLoss/],
    ["buildSchema(SchemaAction='add,dorp')", /dorp.*drop/],
  ])('%s is refused before anything is done', async (value, message) => {
    await expect(start(value)).rejects.toThrow(message);
    expect(await db.tables()).toEqual([]);
  });
});

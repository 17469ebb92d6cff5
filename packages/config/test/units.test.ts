import { join } from 'node:path';
import { inspect } from 'node:util';
import { inlineUnit, loadUnit, Properties } from '@perdure/config';
import { failureOf, tempProject } from './temp-project';

const units = (...persistenceUnits: object[]) => ({ persistenceUnits });
const MODEL = {
  'model/book.js': 'exports.Book = class Book {}; exports.limit = 3; exports.helper = () => 1;',
  'model/author.js': 'module.exports = class Author {};',
  'model/index.js': 'exports.Book = require("./book").Book;',
  'model/book.d.ts': 'not a module',
  'model/book.js.map': 'not a module',
};

function load(unit: object, overrides: object = {}, files: object = {}) {
  const ConfigFile = tempProject({ 'persistence.json': units({ name: 'shop', ...unit }), ...files });
  return loadUnit(undefined, { ConfigFile, ...overrides });
}

const environment = { ...process.env };
afterEach(() => {
  jest.restoreAllMocks();
  process.env = { ...environment };
});

describe('finding persistence.json', () => {
  it.each(['persistence.json', 'META-INF/persistence.json', 'meta-inf/Persistence.JSON'])(
    'finds %s above the working directory',
    async (file) => {
      const folder = tempProject({ [file]: units({ name: 'shop' }), 'a/b/x': '' });
      jest.spyOn(process, 'cwd').mockReturnValue(join(folder, 'a/b'));
      expect(await loadUnit()).toMatchObject({ name: 'shop', baseDir: join(folder, file, '..') });
    },
  );

  it('prefers ConfigFile to PERDURE_CONFIG', async () => {
    const folder = tempProject({ 'a.json': units({ name: 'a' }), 'b.json': units({ name: 'b' }) });
    process.env.PERDURE_CONFIG = join(folder, 'a.json');
    expect((await loadUnit()).name).toBe('a');
    expect((await loadUnit(undefined, { 'perdure.configfile': join(folder, 'b.json') })).name).toBe('b');
    expect(await failureOf(() => loadUnit('a', { ConfigFile: join(folder, 'c.json') }))).toContain('does not exist');
  });

  it('picks one of several units by name, and reads the variables of no other', async () => {
    const ConfigFile = tempProject({
      'persistence.json': units({ name: 'shop' }, { name: 'live', properties: { Schema: '${PERDURE_UNSET}' } }),
    });
    expect((await loadUnit('shop', { ConfigFile })).name).toBe('shop');
    expect(await failureOf(() => loadUnit(undefined, { ConfigFile }))).toContain('Pass the name of one: shop, live.');
    expect(await failureOf(() => loadUnit('shpo', { ConfigFile }))).toContain('Did you mean "shop"?');
  });
});

describe('entity globs', () => {
  it.each([
    [['./model/*'], ['Author', 'Book']],
    [['model'], ['Author', 'Book']],
    [['.\\model\\*.js'], ['Author', 'Book']],
    [['**/*.js', '!**/author.js'], ['Book']],
    ['model/book.js', ['Book']],
  ])('finds the classes of %j beside the file', async (entities, names) => {
    expect((await load({ entities }, {}, MODEL)).discovered.map(({ name }) => name)).toEqual(names);
  });

  it('refuses a pattern that matches nothing, and a missing mapping file', async () => {
    expect(await failureOf(() => load({ entities: ['model/*', 'dist/*.js'] }, {}, MODEL))).toMatch(
      /persistence\.json:1:\d+: the entities pattern "dist\/\*\.js" matches no module/,
    );
    expect(await failureOf(() => load({ mappingFiles: ['orm.xml'] }))).toContain('"orm.xml" does not exist');
  });
});

describe('variables', () => {
  it.each([
    ['${PERDURE_A}/x', 'a${B}/x'],
    ['${PERDURE_UNSET:-sqlite::memory:}', 'sqlite::memory:'],
    ['${PERDURE_EMPTY:-${PERDURE_UNSET:-deep}}!', 'deep!'],
    ['${constructor:-own}', 'own'],
    ['$${PERDURE_A} $1 $$', '${PERDURE_A} $1 $$'],
  ])('expands %s', async (Schema, expanded) => {
    Object.assign(process.env, { PERDURE_A: 'a${B}', PERDURE_EMPTY: '' });
    expect((await load({ properties: { Schema } })).properties.get('Schema')).toBe(expanded);
  });

  it('needs a variable only if its property is not overridden', async () => {
    const unit = { properties: { Schema: '${PERDURE_UNSET}' } };
    expect(await failureOf(() => load(unit))).toContain('PERDURE_UNSET is not set');
    expect((await load(unit, { 'openjpa.jdbc.schema': 'mine' })).properties.get('Schema')).toBe('mine');
  });

  it('refuses a malformed variable without showing the value', async () => {
    const message = await failureOf(() => load({ properties: { ConnectionPassword: 'hun${ter2' } }));
    expect(message).toContain('position 4');
    expect(message).not.toContain('ter2');
  });
});

describe('properties', () => {
  it.each([
    'connectionurl',
    'perdure.ConnectionURL',
    'OpenJPA.jdbc.ConnectionUrl',
    'kodo.ConnectionURL',
    'jakarta.persistence.jdbc.url',
  ])('accepts the name %s', (name) => {
    expect(Properties.from({ [name]: 'x' }).getString('ConnectionURL')).toBe('x');
  });

  it.each([
    [{ 'openjpa.ConectionURL': 'x' }, 'Did you mean "ConnectionURL"?'],
    [{ 'jakarta.persistence.jdbc.usr': 'x' }, 'Did you mean "jakarta.persistence.jdbc.user"?'],
    [JSON.parse('{ "__proto__": {} }'), 'unknown property "__proto__"'],
    [{ Log: 'a', 'kodo.log': 'b' }, 'both set Log'],
  ])('refuses %j', async (properties, message) => {
    expect(await failureOf(() => Properties.from(properties))).toContain(message);
  });

  it('converts values, and falls back where there is none', async () => {
    const properties = Properties.from({
      LockTimeout: ' 20 ',
      RestoreState: true,
      MaxFetchDepth: '',
      FetchBatchSize: 0,
    });
    expect(properties.getInt('LockTimeout', { min: 0, fallback: 1 })).toBe(20);
    expect(properties.getInt('MaxFetchDepth', { fallback: 1 })).toBe(1);
    expect(properties.getChoice('RestoreState', ['true', 'false'], 'false')).toBe('true');
    expect(properties.getChoice('EagerFetchMode', ['join', 'none'], 'join')).toBe('join');
    expect(await failureOf(() => properties.getInt('FetchBatchSize', { min: 1 }))).toContain('at least 1, not 0');
  });

  it('is unset by a null override, and left alone by an undefined one', async () => {
    const { properties } = await load({ properties: { Schema: 'a', Log: 'none' } }, { Schema: null, Log: undefined });
    expect([properties.get('Schema'), properties.get('Log')]).toEqual([undefined, 'none']);
  });

  it('shows no password when it is logged', async () => {
    expect(inspect(await load({ properties: { ConnectionPassword: 'hunter2' } }), { depth: 9 })).not.toContain(
      'hunter2',
    );
  });
});

describe('a unit written in code', () => {
  class Order {}

  it('keeps listed classes apart from discovered ones', async () => {
    const unit = await inlineUnit({
      entities: [Order, Order, join(tempProject(MODEL), 'model/b*.js')],
      properties: { schema: '${X}' },
    });
    expect(unit).toMatchObject({ name: 'default', baseDir: process.cwd(), classes: [Order] });
    expect(unit.discovered.map(({ name }) => name)).toEqual(['Book']);
    expect(unit.properties.get('Schema')).toBe('${X}');
  });

  it('explains an undefined class and a misplaced property', async () => {
    expect(await failureOf(() => inlineUnit({ entities: [Order, undefined as never] }))).toContain(
      'entities[1] is undefined',
    );
    expect(await failureOf(() => inlineUnit({ entities: [], ConnectionURL: '' } as never))).toContain(
      'Settings go in "properties"',
    );
  });
});

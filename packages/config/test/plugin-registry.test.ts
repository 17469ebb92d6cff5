import { parsePluginString, PluginRegistry, registerPlugin } from '@perdure/config';
import { failureOf, tempProject } from './temp-project';

class Keyed {
  static keys = { Size: { type: 'int', default: 1 } } as const;
  seen: unknown;
  async configure(options: object, context: unknown): Promise<void> {
    await Promise.resolve();
    this.seen = { options, context };
  }
}

class Plain {
  size = 1;
  fast = false;
  label = '';
}

function registry(baseDir = '.'): PluginRegistry {
  const plugins = new PluginRegistry(baseDir);
  plugins.register('Cache', 'keyed', Keyed);
  plugins.register('Cache', 'true', Plain);
  return plugins;
}

describe('creating a plugin', () => {
  it.each([['KEYED(size=5)'], ['Size=5'], [{ size: 5 }], [parsePluginString('keyed(Size=5)')]])(
    'configures it from %j',
    async (value) => {
      const plugin = await registry().create<Keyed>('Cache', value, { defaultAlias: 'keyed', context: 'here' });
      expect(plugin.seen).toEqual({ options: { size: 5 }, context: 'here' });
    },
  );

  it('takes a JSON boolean, a class or an instance', async () => {
    const instance = new Keyed();
    expect(await registry().create('Cache', true)).toBeInstanceOf(Plain);
    expect(await registry().create('Cache', Plain)).toBeInstanceOf(Plain);
    expect(await registry().create('Cache', instance, { context: 'here' })).toBe(instance);
    expect(instance.seen).toMatchObject({ context: 'here' });
  });

  it('sets the properties of a class without keys, typed by their initial values', async () => {
    expect(await registry().create('Cache', 'true(Size=2.5, FAST=true, Label=7)')).toEqual({
      size: 2.5,
      fast: true,
      label: '7',
    });
  });

  it('passes the keys that match no property to configure', async () => {
    const configure = jest.fn();
    const plugins = registry();
    plugins.register(
      'Cache',
      'open',
      class extends Plain {
        configure = configure;
      },
    );
    expect(await plugins.create('Cache', 'open(Size=2, Other=3)')).toMatchObject({ size: 2 });
    expect(configure).toHaveBeenCalledWith({ Other: '3' }, undefined);
  });

  it("lets a user's alias serve every factory, ahead of a built-in one", async () => {
    registerPlugin('Queue', 'mine', Plain);
    const plugins = registry();
    plugins.register('Queue', 'mine', Keyed);
    expect(await plugins.create('Queue', 'mine')).toBeInstanceOf(Plain);
    expect([registry().has('queue', 'MINE'), registry().has('Cache', 'mine')]).toEqual([true, false]);
  });

  it.each([
    ['keyd', 'unknown alias "keyd". Did you mean "keyed"?'],
    ['true(Sise=1)', 'Did you mean "size"?'],
    ['true(__proto__=1)', 'unknown key "__proto__"'],
    ['Size=1', 'no plugin is named'],
    ['./missing#X', 'cannot find the module "./missing"'],
    ['postgres://ann:hunter2@db', '"postgres://ann:***@db"'],
  ])('refuses %s', async (value, message) => {
    expect(await failureOf(() => registry().create('Cache', value))).toContain(message);
  });

  it('names the place and the methods that a plugin lacks', async () => {
    const options = { place: 'Book.id', requires: ['next'] };
    expect(await failureOf(() => registry().create('Cache', 'true', options))).toBe(
      'Book.id: an instance of Plain is not a Cache plugin, because it lacks next().',
    );
  });

  it('loads modules and packages from the base folder', async () => {
    const plugins = registry(
      tempProject({
        'lib/cache.js': 'exports.Mine = class { size = 0 }; exports.shared = { size: 1, get() {} };',
        'lib/broken.js': 'throw new Error("no luck");',
        'node_modules/acme/index.js': 'module.exports = class { acme = true }; module.exports.Named = module.exports;',
      }),
    );
    expect(await plugins.create('Cache', './lib/cache#Mine(Size=3)')).toEqual({ size: 3 });
    expect(await plugins.create('Cache', 'acme#Named')).toEqual({ acme: true });
    expect(await plugins.create('Cache', './node_modules/acme')).toEqual({ acme: true });
    expect(await failureOf(() => plugins.create('Cache', './lib/cache#Mien'))).toContain('Did you mean "Mine"?');
    expect(await failureOf(() => plugins.create('Cache', './lib/cache#shared(Size=2)'))).toContain('takes no keys');
    expect(await failureOf(() => plugins.create('Cache', './lib/broken#X'))).toContain(
      'cannot load "./lib/broken": no luck',
    );
  });
});

describe('closing plugins', () => {
  it('closes those it made once, newest first, even when one throws', async () => {
    const closed: string[] = [];
    class Closing {
      name = 'instance';
      close(): void {
        closed.push(this.name);
        if (this.name === 'b') throw new Error('stuck');
      }
    }
    const plugins = registry();
    plugins.register('Cache', 'closing', Closing);
    for (const name of ['a', 'b', 'c']) await plugins.create('Cache', `closing(Name=${name})`);
    await plugins.create('Cache', new Closing());
    await expect(plugins.close()).rejects.toThrow('stuck');
    await plugins.close();
    expect(closed).toEqual(['c', 'b', 'a']);
  });
});

import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { createLogFactory, PluginRegistry } from '@perdure/config';
import pino from 'pino';
import { failureOf, tempProject } from './temp-project';

function pinoAt(level: string): { logger: pino.Logger; lines: unknown[] } {
  const lines: unknown[] = [];
  return { lines, logger: pino({ level }, { write: (line) => void lines.push(JSON.parse(line)) }) };
}

const create = (value: unknown, logger?: unknown) => createLogFactory(value, new PluginRegistry('.'), logger);

afterEach(() => jest.restoreAllMocks());

describe('the log', () => {
  it('writes only warnings and errors, to stderr, by default', async () => {
    const write = jest.spyOn(process.stderr, 'write').mockReturnValue(true);
    const log = await create(undefined);
    log.channel('SQL').info('quiet');
    log.channel('SQL').warn('loud', { rows: 1 });
    expect(write.mock.calls.map(([line]) => JSON.parse(line as string))).toMatchObject([
      { level: 'warn', channel: 'SQL', msg: 'loud', rows: 1 },
    ]);
    expect(log.printParameters).toBe(false);
  });

  it('has a level for each channel, and appends to a file', async () => {
    const folder = tempProject();
    const plugins = new PluginRegistry(folder);
    const log = await createLogFactory('DefaultLevel=off, sql=Trace, File=logs/a.log, PrintParameters=true', plugins);
    log.channel('SQL').trace("select '%s'");
    log.channel('Runtime').error('hidden');
    await log.close();
    await plugins.close();
    log.channel('SQL').trace('too late');
    expect(JSON.parse(readFileSync(join(folder, 'logs/a.log'), 'utf8'))).toMatchObject({ msg: "select '%s'" });
    expect(log.printParameters).toBe(true);
  });

  it('is silent with "none"', async () => {
    expect((await create('none')).channel('SQL').isEnabled('error')).toBe(false);
  });

  it("follows the level of the application's logger", async () => {
    const { logger, lines } = pinoAt('info');
    const channel = (await create(logger)).channel('Query');
    channel.debug('hidden');
    logger.level = 'debug';
    channel.debug('shown');
    expect(lines).toMatchObject([{ channel: 'Query', msg: 'shown' }]);
  });

  it("lets Log overrule the level of the application's logger", async () => {
    const { logger, lines } = pinoAt('info');
    const log = await create('SQL=TRACE, Query=ERROR', logger);
    log.channel('SQL').trace('shown');
    log.channel('Query').warn('hidden');
    expect(lines).toMatchObject([{ msg: 'shown' }]);
  });

  it('survives a logger that throws, and says so once', async () => {
    const warning = jest.spyOn(process, 'emitWarning').mockReturnValue();
    const fail = () => {
      throw new Error('disk full');
    };
    const channel = (await create({ debug: fail, info: fail, warn: fail, error: fail })).channel('SQL');
    channel.warn('a');
    channel.error('b');
    expect(warning.mock.calls).toEqual([[expect.stringContaining('disk full')]]);
  });

  it("uses the user's own plugin, and closes it once", async () => {
    const close = jest.fn();
    const lines: string[][] = [];
    const plugins = new PluginRegistry('.');
    const log = await createLogFactory(
      class {
        channel = (name: string) => ({ isEnabled: () => true, warn: (message: string) => lines.push([name, message]) });
        close = close;
      },
      plugins,
    );
    log.channel('Tool').warn('a');
    expect(lines).toEqual([['Tool', 'a']]);
    await plugins.close();
    await log.close();
    expect(close).toHaveBeenCalledTimes(1);
  });

  it('refuses wrong settings at start-up', async () => {
    expect(await failureOf(() => create('SQL=TRAC'))).toContain('Did you mean "TRACE"?');
    expect(await failureOf(() => create('SLQ=TRACE'))).toContain('Did you mean "SQL"?');
    expect(await failureOf(() => create(`File='${tempProject()}'`))).toContain('cannot write to');
    expect(await failureOf(() => create('File=stdout', pinoAt('info').logger))).toContain('File cannot be used');
    expect(await failureOf(() => create(undefined, {}))).toContain('Logger must be');
  });
});

import type { IncomingMessage } from 'node:http';
import type { ExecutionContext, FactoryProvider, ModuleMetadata } from '@nestjs/common';
import { ConfigurationError, describeValue, suggest } from '@perdure/config';
import type { InlineUnit, ManagerOptions } from '@perdure/runtime';

export interface PerdureOptions {
  /** The name of a unit in `persistence.json`, or a unit in code. Default: the module's `name`, or the only unit. */
  unit?: string | InlineUnit;
  /** Overrides the unit's properties. */
  properties?: Record<string, unknown>;
  /** The tenant and filters of an HTTP request. It runs before the modules' middleware and the guards. */
  requestContext?(request: IncomingMessage): ManagerOptions | undefined | PromiseLike<ManagerOptions | undefined>;
  /** The tenant and filters of a handler, over those of its request. It runs after the guards, for messages too. */
  handlerContext?(context: ExecutionContext): ManagerOptions | undefined | PromiseLike<ManagerOptions | undefined>;
  /** How many milliseconds a shutdown waits for handlers that outlive their connections. Default: 10000. */
  shutdownTimeout?: number;
}

export interface PerdureModuleOptions extends PerdureOptions {
  /** Tells this unit from the application's others, as in `@InjectEntityManager(name)`. */
  name?: string;
}

export interface PerdureModuleAsyncOptions {
  /** Tells this unit from the application's others, as in `@InjectEntityManager(name)`. */
  name?: string;
  imports?: ModuleMetadata['imports'];
  inject?: FactoryProvider['inject'];
  useFactory(...injected: never[]): PerdureOptions | PromiseLike<PerdureOptions>;
}

export const OPTION_NAMES = ['unit', 'properties', 'requestContext', 'handlerContext', 'shutdownTimeout'];

/** What `setTimeout` can count. */
const MAX_TIMEOUT_MS = 2 ** 31 - 1;

export function checkNames(place: string, options: unknown, known: readonly string[]): void {
  if (typeof options !== 'object' || options === null)
    throw new ConfigurationError(`${place}: the options are an object, not ${describeValue(options)}.`);
  const unknown = Object.keys(options).find((name) => !known.includes(name));
  if (unknown === undefined) return;
  const hint = ['entities', 'mappingFiles', 'baseDir'].includes(unknown)
    ? ' It belongs in "unit".'
    : suggest(unknown, known) || ` There are: ${known.join(', ')}.`;
  throw new ConfigurationError(`${place}: there is no option "${unknown}".${hint}`);
}

export function checkOptions(place: string, options: PerdureOptions): PerdureOptions {
  checkNames(place, options, OPTION_NAMES);
  const check = (name: keyof PerdureOptions, expected: string, fits: (value: unknown) => boolean): void => {
    if (options[name] === undefined || fits(options[name])) return;
    throw new ConfigurationError(`${place}: "${name}" is ${expected}, not ${describeValue(options[name])}.`);
  };
  check('unit', 'a name or an object', (it) => typeof it === 'string' || (typeof it === 'object' && it !== null));
  check('requestContext', 'a function', (it) => typeof it === 'function');
  check('handlerContext', 'a function', (it) => typeof it === 'function');
  check(
    'shutdownTimeout',
    'a number of milliseconds',
    (it) => typeof it === 'number' && it >= 0 && it <= MAX_TIMEOUT_MS,
  );
  return options;
}

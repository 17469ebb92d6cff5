import { type DynamicModule, Inject, Logger } from '@nestjs/common';
import { APP_INTERCEPTOR, HttpAdapterHost } from '@nestjs/core';
import { ConfigurationError } from '@perdure/config';
import { createEntityManagerFactory, type EntityManagerFactory } from '@perdure/runtime';
import {
  checkNames,
  checkOptions,
  OPTION_NAMES,
  type PerdureModuleAsyncOptions,
  type PerdureModuleOptions,
  type PerdureOptions,
} from './options';
import { RequestContexts } from './request-contexts';
import { getEntityManagerFactoryToken, getEntityManagerToken } from './tokens';

const OPTIONS = Symbol('PerdureOptions');
const FACTORY = Symbol('PerdureFactory');
const SHUTDOWN_TIMEOUT_MS = 10_000;

/** Opens a persistence unit for the whole application. Import it once for each unit. */
export class PerdureModule {
  static {
    // Applied by hand, as this package is compiled with standard decorators, which cannot stand on parameters.
    for (const [index, token] of [FACTORY, OPTIONS, RequestContexts, HttpAdapterHost].entries())
      Inject(token)(this, undefined, index);
  }

  /** @internal */
  constructor(
    /** @internal */ private readonly factory: EntityManagerFactory,
    /** @internal */ private readonly options: PerdureOptions,
    /** @internal */ private readonly contexts: RequestContexts,
    /** @internal */ private readonly host: HttpAdapterHost,
  ) {}

  static forRoot(options: PerdureModuleOptions = {}): DynamicModule {
    const place = 'PerdureModule.forRoot()';
    checkNames(place, options, ['name', ...OPTION_NAMES]);
    const { name, ...rest } = options;
    checkOptions(place, rest);
    return PerdureModule.forRootAsync({ name, useFactory: () => rest });
  }

  static forRootAsync(options: PerdureModuleAsyncOptions): DynamicModule {
    const place = 'PerdureModule.forRootAsync()';
    checkNames(place, options, ['name', 'imports', 'inject', 'useFactory']);
    if (typeof options.useFactory !== 'function')
      throw new ConfigurationError(`${place} needs "useFactory", a function that gives the options.`);
    const { name, imports = [], inject = [] } = options;
    const [factoryToken, managerToken] = [getEntityManagerFactoryToken(name), getEntityManagerToken(name)];
    return {
      module: PerdureModule,
      // Nest also starts a global module first and stops it last, so the others can use the database in their hooks.
      global: true,
      imports,
      providers: [
        {
          provide: OPTIONS,
          inject,
          useFactory: async (...injected: never[]) =>
            checkOptions(`What the useFactory of ${place} gave`, await options.useFactory(...injected)),
        },
        {
          provide: FACTORY,
          inject: [OPTIONS, HttpAdapterHost],
          useFactory: (given: PerdureOptions, application: HttpAdapterHost) => {
            claimName(application, name);
            return openUnit(name, given);
          },
        },
        { provide: factoryToken, useExisting: FACTORY },
        {
          provide: managerToken,
          inject: [FACTORY],
          useFactory: (factory: EntityManagerFactory) => factory.entityManager,
        },
        {
          provide: RequestContexts,
          inject: [FACTORY, OPTIONS],
          useFactory: (factory: EntityManagerFactory, given: PerdureOptions) => new RequestContexts(factory, given),
        },
        { provide: APP_INTERCEPTOR, useExisting: RequestContexts },
      ],
      exports: [factoryToken, managerToken],
    };
  }

  /** @internal Nest's own middleware consumer would miss the routes that lie outside a global prefix. */
  configure(): void {
    this.host.httpAdapter.use(this.contexts.middleware);
  }

  /** @internal Nest calls this once its servers have closed. */
  async onApplicationShutdown(): Promise<void> {
    const timeout = this.options.shutdownTimeout ?? SHUTDOWN_TIMEOUT_MS;
    const left = await this.contexts.drain(timeout);
    if (left > 0) {
      new Logger('PerdureModule').warn(
        `Closing the unit "${this.factory.name}" after ${timeout} ms, with handlers still running: ${left}.`,
      );
    }
    await this.factory.close();
  }
}

const namesInUse = new WeakMap<object, Set<string | undefined>>();

/** Of two providers with one token, Nest would inject either without a word. */
function claimName(application: object, name: string | undefined): void {
  const names = namesInUse.get(application) ?? new Set();
  if (names.has(name)) {
    throw new ConfigurationError(
      `PerdureModule is imported twice ${name === undefined ? 'without a name' : `with the name "${name}"`}. ` +
        'Import it once for each unit, and give each a "name" of its own.',
    );
  }
  namesInUse.set(application, names.add(name));
}

function openUnit(
  name: string | undefined,
  { unit = name, properties }: PerdureOptions,
): Promise<EntityManagerFactory> {
  return typeof unit === 'object'
    ? createEntityManagerFactory({ ...unit, name: unit.name ?? name }, properties)
    : createEntityManagerFactory(unit, properties);
}

import type { IncomingMessage, ServerResponse } from 'node:http';
import type { CallHandler, ExecutionContext, NestInterceptor } from '@nestjs/common';
import type { EntityManagerFactory } from '@perdure/runtime';
import { defer, finalize, mergeAll, type Observable } from 'rxjs';
import type { PerdureOptions } from './options';

/** Gives each request and message a context of one unit, and knows how many of their handlers are running. */
export class RequestContexts implements NestInterceptor {
  #running = 0;
  #onIdle: (() => void) | undefined;

  constructor(
    private readonly factory: EntityManagerFactory,
    private readonly options: PerdureOptions,
  ) {}

  readonly middleware = (request: IncomingMessage, response: ServerResponse, next: (error?: unknown) => void): void => {
    // The context outlives the response, as a handler does whose client has left. So it is given no promise.
    const proceed = (): void => void next();
    if (!this.options.requestContext) return this.factory.runInContext(proceed, { response });
    const enter = async (): Promise<void> =>
      this.factory.runInContext(proceed, { ...(await this.options.requestContext!(request)), response });
    // To `next`, no error means to go on, and the request would then run without its tenant and filters.
    enter().catch((error: unknown) => next(error || new Error('requestContext failed without an error.')));
  };

  intercept(context: ExecutionContext, next: CallHandler): Observable<unknown> {
    return defer(() => {
      this.#running++;
      return this.#handle(context, next);
    }).pipe(
      mergeAll(),
      finalize(() => {
        if (--this.#running === 0) this.#onIdle?.();
      }),
    );
  }

  /** Waits for the running handlers, and gives how many are left when the time is up. */
  async drain(timeout: number): Promise<number> {
    if (this.#running === 0) return 0;
    let timer: NodeJS.Timeout | undefined;
    await new Promise<void>((resume) => {
      this.#onIdle = resume;
      timer = setTimeout(resume, timeout);
    });
    clearTimeout(timer);
    return this.#running;
  }

  async #handle(context: ExecutionContext, next: CallHandler): Promise<Observable<unknown>> {
    const chosen = await this.options.handlerContext?.(context);
    const isMessage = context.getType() === 'rpc' || context.getType() === 'ws';
    // Nest runs the handler in the asynchronous context in which `handle` is called.
    return chosen === undefined && !isMessage ? next.handle() : this.factory.runInContext(() => next.handle(), chosen);
  }
}

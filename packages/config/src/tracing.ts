export type SpanAttributes = Record<string, string | number | boolean | undefined>;

/** The part of an OpenTelemetry span that Perdure uses. */
export interface Span {
  setAttribute(name: string, value: string | number | boolean): unknown;
  setStatus(status: { code: number; message?: string }): unknown;
  end(): void;
}

/** The part of an OpenTelemetry tracer that Perdure uses, so that it needs no OpenTelemetry package itself. */
export interface Tracer {
  startActiveSpan<Work extends (span: Span) => unknown>(
    name: string,
    options: { kind?: number; attributes?: SpanAttributes },
    work: Work,
  ): ReturnType<Work>;
}

/** OpenTelemetry's numbers. */
export const SpanKind = { Internal: 0, Client: 2 } as const;
const STATUS_ERROR = 2;

/** Runs `work` in a span of its own. An error's message may quote values, so only its class is recorded. */
export function inSpan<T>(
  tracer: Tracer,
  name: string,
  options: { kind: number; attributes: SpanAttributes },
  work: (span: Span) => T | Promise<T>,
): Promise<T> {
  return tracer.startActiveSpan(name, options, async (span): Promise<T> => {
    try {
      return await work(span);
    } catch (error) {
      span.setAttribute('error.type', (error as Error | undefined)?.name ?? '_OTHER');
      span.setStatus({ code: STATUS_ERROR });
      throw error;
    } finally {
      span.end();
    }
  });
}

import type { FastifyError, FastifyReply, FastifyRequest } from 'fastify';
import { ConnectionError, ConstraintViolationError, IllegalArgumentError, InvalidValueError } from 'perdure';
import { OptimisticLockError, PessimisticLockError, ValidationError } from 'perdure';
import { prettifyError, ZodError } from 'zod';
import { Refusal } from './refusal';

type Answer = [status: number, code: string, message: string];

export function handleError(error: FastifyError, request: FastifyRequest, reply: FastifyReply): void {
  const [status, code, message] = answerTo(error);
  if (status >= 500) request.log.error(error);
  reply.code(status).send({ code, message });
}

/** What the database said stays in the log. */
function answerTo(error: Error & { statusCode?: number }): Answer {
  if (error instanceof Refusal) return [error.code === 'NOT_FOUND' ? 404 : 422, error.code, error.message];
  if (error instanceof ZodError) return [400, 'BAD_REQUEST', prettifyError(error)];
  // A merged body or a cursor did not fit.
  if (error instanceof ValidationError || error instanceof InvalidValueError || error instanceof IllegalArgumentError)
    return [400, 'BAD_REQUEST', error.message];
  if (error instanceof OptimisticLockError || error instanceof PessimisticLockError)
    return [409, 'CONFLICT', 'Another request changed this first. Read it again, then repeat yours.'];
  if (error instanceof ConstraintViolationError && error.kind === 'unique')
    return [409, 'DUPLICATE', `That ${error.columns?.join(' and ') ?? 'value'} is taken.`];
  if (error instanceof ConstraintViolationError && error.kind === 'not-null')
    return [400, 'BAD_REQUEST', `A value is needed for ${error.field ?? 'every required field'}.`];
  if (error instanceof ConnectionError) return [503, 'UNAVAILABLE', 'The database is out of reach.'];
  // Fastify's own, as for a body that is not JSON.
  if (error.statusCode && error.statusCode < 500) return [error.statusCode, 'BAD_REQUEST', error.message];
  return [500, 'INTERNAL', 'The request failed.'];
}

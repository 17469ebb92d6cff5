// The parts of a request that several routes share.
import { z } from 'zod';

export const idParams = z.object({ id: z.coerce.number().int().positive() });

export const pageQuery = z.object({
  limit: z.coerce.number().int().min(1).max(100).default(20),
  cursor: z.string().optional(),
});

/** The entity's own types and validators check the fields, when the body is merged. */
export const creationBody = z.looseObject({ id: z.never().optional(), version: z.never().optional() });

/** A merge without a version checks none, so a change must say which version it is based on. */
export const changeBody = z.looseObject({ version: z.int() });

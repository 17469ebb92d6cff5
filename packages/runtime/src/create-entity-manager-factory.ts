import { type InlineUnit, inlineUnit, loadUnit } from '@perdure/config';
import type { EntityManagerFactory } from '@perdure/kernel';
import { openUnit } from './open-unit';

/** Opens a unit of `persistence.json`. The name may be left out when the file has one unit. */
export function createEntityManagerFactory(
  unitName?: string,
  propertyOverrides?: Record<string, unknown>,
): Promise<EntityManagerFactory>;
/** Opens a unit that is written in code. */
export function createEntityManagerFactory(
  unit: InlineUnit,
  propertyOverrides?: Record<string, unknown>,
): Promise<EntityManagerFactory>;
export async function createEntityManagerFactory(
  unit?: string | InlineUnit,
  overrides?: Record<string, unknown>,
): Promise<EntityManagerFactory> {
  return openUnit(
    await (typeof unit === 'object' && unit !== null ? inlineUnit(unit, overrides) : loadUnit(unit, overrides)),
  );
}

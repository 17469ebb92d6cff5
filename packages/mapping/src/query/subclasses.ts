import type { ClassMetaData, FieldMetaData } from '@perdure/metadata';
import { type Sql, sql } from '@perdure/sql';
import { claimsOn } from '../model/mapping-repository';
import { EntityRef, fieldIn, placeOf, type QueryTerm, termsOf } from './references';

export function instanceTest(entity: EntityRef, type: ClassMetaData): Sql {
  return sql`(${entity.classIndex()} IN (${type.hierarchy.map(({ index }) => index).join(', ')}))`;
}

function onlyFor(entity: EntityRef, type: ClassMetaData, terms: readonly QueryTerm[]): QueryTerm[] {
  const test = instanceTest(entity, type);
  return terms.map((term) => ({ ...term, sql: sql`CASE WHEN ${test} THEN ${term.sql} END`, nullable: true }));
}

const narrowed = new WeakMap<EntityRef, Map<ClassMetaData, EntityRef>>();

/** The entity where it is of the subclass, and otherwise null. Every use shares one join. */
export function treated(entity: EntityRef, type: ClassMetaData): EntityRef {
  const known = narrowed.get(entity) ?? new Map<ClassMetaData, EntityRef>();
  narrowed.set(entity, known);
  if (!known.has(type)) {
    const keys = onlyFor(entity, type, entity.keys);
    known.set(type, new EntityRef({ ...placeOf(entity), nullable: true }, entity.repository.of(type), { keys }));
  }
  return known.get(type)!;
}

/** A basic field of `treated(entity, type)`, read without joining the entity again. */
export function treatedValue(entity: EntityRef, type: ClassMetaData, field: FieldMetaData): readonly QueryTerm[] {
  const terms = termsOf(fieldIn(entity, field));
  const { columns } = entity.storageOf(field).value!;
  const isOwn = columns.every((column) => claimsOn(column).every((claim) => claim.type.isA(type)));
  // Otherwise other classes have values in these columns too.
  return isOwn ? terms : onlyFor(entity, type, terms);
}

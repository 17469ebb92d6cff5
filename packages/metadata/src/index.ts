export type { Annotation, AnnotationName, AnnotationOptions } from './annotations/annotation-options';
export { AnnotationSet } from './annotations/annotation-set';
export * from './annotations/constants';
export { type ClassThunk, type EntityClass, isClass } from './annotations/entity-class';
export type * from './annotations/model-options';
export type * from './annotations/policy-options';
export type * from './annotations/query-options';
export type * from './annotations/schema-options';
export * from './decorators';
export type { MappingDecorator } from './decorators/decorator';
export { defineEntity, type EntityDefinition, type MemberDefinition } from './decorators/define-entity';
export { ClassMetaData, type LifecycleCallback } from './model/class-meta-data';
export {
  type ContainerKind,
  FieldMetaData,
  type Generation,
  type OrderItem,
  type RelationKind,
} from './model/field-meta-data';
export { componentsOf, Identity } from './model/identity';
export { type EntityGraph, type GeneratorMetaData, MetaDataRepository, type Metamodel } from './model/repository';
export * from './model/state-row';
export { type Cascade, ValueMetaData, type ValueRole } from './model/value-meta-data';
export { GUARD } from './resolve/fields';
export { SOFT_DELETE_FILTER, TENANT_FILTER } from './resolve/policies';
export { FollowOnMistake, MappingMistake, Problems, refuse } from './resolve/problems';
export { classOf, type ModelDefaults } from './resolve/resolution';
export { looksMinified, type ModelSource, resolveModel, withInner } from './resolve/resolve-model';
export { arrayType, builtInType, isValueTypeName, opaqueType, sameValue } from './types/built-in-types';
export { deepCopy, deepEqual, setOwn } from './types/deep-values';
export {
  locateError,
  type TypeLimits,
  unfit,
  VALUE_TYPE_NAMES,
  type ValueType,
  type ValueTypeName,
} from './types/value-type';
export * from './xml';

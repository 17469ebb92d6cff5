import { annotate, type MappingDecorator, withOptions } from './decorator';

export const PrePersist: () => MappingDecorator = withOptions('PrePersist');
export const PostPersist: () => MappingDecorator = withOptions('PostPersist');
export const PreUpdate: () => MappingDecorator = withOptions('PreUpdate');
export const PostUpdate: () => MappingDecorator = withOptions('PostUpdate');
export const PreRemove: () => MappingDecorator = withOptions('PreRemove');
export const PostRemove: () => MappingDecorator = withOptions('PostRemove');
export const PostLoad: () => MappingDecorator = withOptions('PostLoad');

/** Each listener is a class, a class thunk or an instance, whose callback methods receive the entity. */
export const EntityListeners = (...listeners: readonly object[]): MappingDecorator =>
  annotate('EntityListeners', { listeners: listeners.flat() });
export const ExcludeSuperclassListeners: () => MappingDecorator = withOptions('ExcludeSuperclassListeners');

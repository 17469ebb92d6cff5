export * from './class-decorators';
export * from './container-decorators';
export * from './field-decorators';
export * from './lifecycle-decorators';
export * from './policy-decorators';
export * from './query-decorators';
export * from './relation-decorators';

export { signatureOf, valueTypeOf } from './arguments';
export { checkStatement } from './check-statement';
export type * from './checked-query';
export { keyOf as expressionKey } from './query-types';
export { jpqlShape } from './named-query';

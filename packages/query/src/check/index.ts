export { signatureOf, valueTypeOf } from './arguments';
export { checkStatement } from './check-statement';
export type * from './checked-query';
export { keyOf as expressionKey } from './expression-keys';
export { jpqlShape } from './named-query';

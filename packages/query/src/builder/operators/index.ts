export * from './aggregates';
export * from './collections';
export {
  all,
  and,
  any,
  between,
  contains,
  endsWith,
  eq,
  exists,
  gt,
  gte,
  isIn,
  isNotNull,
  isNull,
  like,
  lt,
  lte,
  ne,
  not,
  notIn,
  or,
  startsWith,
} from './conditions';
export * from './dates';
export * from './entities';
export * from './numbers';
export * from './sorting';
export * from './strings';
export * from './values';

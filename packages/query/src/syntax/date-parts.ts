import type { DatePart } from '../tree/query-tree';

export const DATE_PARTS: readonly DatePart[] = [
  'year',
  'quarter',
  'month',
  'week',
  'day',
  'hour',
  'minute',
  'second',
  'date',
  'time',
];

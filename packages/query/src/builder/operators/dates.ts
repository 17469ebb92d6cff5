import { checkChoice } from '../../execution/option-checks';
import { DATE_PARTS } from '../../syntax/date-parts';
import type { DatePart } from '../../tree/query-tree';
import type { Expr, NullOf } from '../expression-types';
import { OperationTerm } from '../terms/operation-term';
import { requireTerm } from '../terms/term';
import { typed, typedCall } from './typed';

export function currentDate(): Expr<string> {
  return typedCall('current_date', []);
}

export function currentTime(): Expr<string> {
  return typedCall('current_time', []);
}

export function currentTimestamp(): Expr<Date> {
  return typedCall('current_timestamp', []);
}

/** A part of a date, a time or a timestamp. */
export function extract<Part extends DatePart, V extends Date | string | null>(
  part: Part,
  moment: Expr<V>,
): Expr<(Part extends 'date' | 'time' ? string : number) | NullOf<V>> {
  checkChoice<DatePart>('extract()', part, DATE_PARTS);
  return typed(
    new OperationTerm(`extract ${part}`, [requireTerm(moment, 'extract()')], ([operand]) => ({
      kind: 'extract',
      part,
      operand,
    })),
  );
}

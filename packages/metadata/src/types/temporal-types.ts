import { types } from 'node:util';
import { plainType, unfit, type ValueType } from './value-type';

const DATE = /^(?!0000)\d{4}-\d\d-\d\d$/;
const TIME = /^((?:[01]\d|2[0-3]):[0-5]\d)(:[0-5]\d)?(?<=:\d\d:\d\d|^\d\d:\d\d(?!\.))(\.\d{1,6})?$/;
/** An offset is required, since without one the instant would depend on the process's time zone. */
const INSTANT = /^(\d{4}-\d\d-\d\d)[T ]\d\d:\d\d(?::\d\d(?:\.\d+)?)?(?:Z|[+-]\d\d:?\d\d)$/i;

function isCalendarDate(text: string): boolean {
  if (!DATE.test(text)) return false;
  // Date.parse rolls 30 February over into March.
  const day = new Date(`${text}T00:00:00Z`).getUTCDate();
  return day === Number(text.slice(8));
}

const isDate = (value: unknown): value is Date => value instanceof Date || types.isDate(value);

export const timestampType: ValueType = {
  name: 'timestamp',
  storage: 'timestamp',
  plain: false,
  toState(value) {
    const time = isDate(value) ? value.getTime() : NaN;
    return Number.isNaN(time) ? unfit('a valid Date (in JSON: ISO text with Z or an offset)', value) : time;
  },
  fromState: (state) => new Date(state as number),
  same: (value, state) => isDate(value) && value.getTime() === state,
  coerce(input) {
    if (typeof input !== 'string') return input;
    const day = INSTANT.exec(input)?.[1] ?? input;
    return isCalendarDate(day) ? new Date(input) : input;
  },
};

export const dateType: ValueType = plainType('date', (value) =>
  typeof value === 'string' && isCalendarDate(value) ? value : unfit("a date as a 'YYYY-MM-DD' string", value),
);

export const timeType: ValueType = plainType('time', (value) => {
  const match = typeof value === 'string' ? TIME.exec(value) : null;
  if (!match) return unfit("a time as an 'HH:MM:SS' string", value);
  const [, minutes, seconds = ':00', fraction = ''] = match;
  return minutes + seconds + fraction.replace(/\.?0+$/, '');
});

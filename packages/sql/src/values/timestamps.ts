export const DAY = 86_400_000;
const MAX_TIME = 8.64e15;

const GENERAL =
  /^\s*([-+]?\d{4,6})-(\d\d)-(\d\d)(?:[ T]+(\d\d):(\d\d)(?::(\d\d)(?:\.(\d+))?)?)?\s*(?:Z|([-+])(\d\d)(?::?(\d\d)(?::(\d\d))?)?)?( BC)?\s*$/i;
const MONTH_LENGTHS = [31, 28, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31];

/**
 * Epoch milliseconds of an ISO or SQL timestamp or date, or NaN. No zone means UTC. Digits past the millisecond are
 * dropped, because a `Date` has no place for them.
 */
export function parseTimestamp(text: string): number {
  const time = parseCommon(text);
  return Number.isNaN(time) ? parseGeneral(text) : time;
}

/** 'YYYY-MM-DD HH:MM:SS[.f][+00]', which is nearly every value, without allocating. */
function parseCommon(text: string): number {
  let end = text.length;
  if (end >= 22 && text.charCodeAt(end - 3) === 43 && pair(text, end - 2) === 0) end -= 3;
  if (end < 19 || text[4] !== '-' || text[7] !== '-' || text[10] !== ' ' || text[13] !== ':' || text[16] !== ':') {
    return NaN;
  }
  let millis = 0;
  if (end > 19) {
    if (text[19] !== '.') return NaN;
    for (let i = 20, weight = 100; i < end; i++, weight = (weight / 10) | 0) {
      const digit = text.charCodeAt(i) - 48;
      if (digit < 0 || digit > 9) return NaN;
      millis += digit * weight;
    }
  }
  const days = epochDays(pair(text, 0) * 100 + pair(text, 2), pair(text, 5), pair(text, 8));
  return days * DAY + timeOfDay(pair(text, 11), pair(text, 14), pair(text, 17)) + millis;
}

function parseGeneral(text: string): number {
  const match = GENERAL.exec(text);
  if (!match) return NaN;
  const part = (i: number): number => Number(match[i] ?? 0);
  const days = epochDays(match[12] ? 1 - part(1) : part(1), part(2), part(3));
  const millis = Number((match[7] ?? '').slice(0, 3).padEnd(3, '0'));
  const offset = timeOfDay(part(9), part(10), part(11)) * (match[8] === '-' ? -1 : 1);
  const time = days * DAY + timeOfDay(part(4), part(5), part(6)) + millis - offset;
  return Math.abs(time) <= MAX_TIME ? time : NaN;
}

function pair(text: string, at: number): number {
  const tens = text.charCodeAt(at) - 48;
  const ones = text.charCodeAt(at + 1) - 48;
  return tens >= 0 && tens <= 9 && ones >= 0 && ones <= 9 ? tens * 10 + ones : NaN;
}

function timeOfDay(hours: number, minutes: number, seconds: number): number {
  return hours <= 24 && minutes < 60 && seconds < 60 ? ((hours * 60 + minutes) * 60 + seconds) * 1000 : NaN;
}

/** Unlike `Date.UTC`, this takes years below 100 as they are and refuses 30 February. */
function epochDays(year: number, month: number, day: number): number {
  const leapDay = month === 2 && year % 4 === 0 && (year % 100 !== 0 || year % 400 === 0) ? 1 : 0;
  if (!(day >= 1 && day <= MONTH_LENGTHS[month - 1] + leapDay)) return NaN;
  // Counting years from March puts the leap day last.
  const years = month > 2 ? year : year - 1;
  const dayOfYear = Math.floor((153 * ((month + 9) % 12) + 2) / 5) + day - 1;
  const leapDays = Math.floor(years / 4) - Math.floor(years / 100) + Math.floor(years / 400);
  return years * 365 + leapDays + dayOfYear - 719_468;
}

const civil = { days: NaN, year: 0, month: 0, day: 0 };

/** The inverse of `epochDays`, which is several times as fast as `Date`'s UTC getters. The result is reused. */
function civilDate(time: number): typeof civil {
  const days = Math.floor(time / DAY);
  if (days === civil.days) return civil;
  const era = Math.floor((days + 719_468) / 146_097);
  const dayOfEra = (days + 719_468 - era * 146_097) | 0;
  const leapDays = ((dayOfEra / 1460) | 0) - ((dayOfEra / 36_524) | 0) + ((dayOfEra / 146_096) | 0);
  const yearOfEra = ((dayOfEra - leapDays) / 365) | 0;
  const dayOfYear = dayOfEra - (365 * yearOfEra + (yearOfEra >> 2) - ((yearOfEra / 100) | 0));
  const fromMarch = ((5 * dayOfYear + 2) / 153) | 0;
  civil.days = days;
  civil.day = dayOfYear - (((153 * fromMarch + 2) / 5) | 0) + 1;
  civil.month = fromMarch < 10 ? fromMarch + 3 : fromMarch - 9;
  civil.year = era * 400 + yearOfEra + (fromMarch < 10 ? 0 : 1);
  return civil;
}

export const utcYear = (time: number): number => civilDate(time).year;

/** 'YYYY-MM-DD HH:MM:SS[.SSS]' in UTC, with the year given apart so that a caller can respell years BC. */
export function formatTimestamp(time: number, year: number): string {
  const { days, month, day } = civilDate(time);
  const ofDay = (time - days * DAY) | 0;
  const seconds = (ofDay / 1000) | 0;
  const millis = ofDay % 1000;
  const hour = (seconds / 3600) | 0;
  const minute = ((seconds / 60) | 0) % 60;
  const second = seconds % 60;
  const century = ((year / 100) | 0) % 100;
  // From character codes, as joining strings would allocate ten times as much.
  // prettier-ignore
  const text = String.fromCharCode(
    tens(century), ones(century), tens(year % 100), ones(year), DASH, tens(month), ones(month), DASH, tens(day), ones(day),
    SPACE, tens(hour), ones(hour), COLON, tens(minute), ones(minute), COLON, tens(second), ones(second),
  );
  const whole = year > 9999 ? Math.floor(year / 10_000) + text : text;
  return millis === 0
    ? whole
    : whole + String.fromCharCode(DOT, tens((millis / 10) | 0), tens(millis % 100), ones(millis));
}

const [DASH, SPACE, COLON, DOT, ZERO] = Buffer.from('- :.0');
const tens = (value: number): number => ZERO + ((value / 10) | 0);
const ones = (value: number): number => ZERO + (value % 10);

import { unreadable } from './codec';

/** The digits that survive a trip through a double. */
export const DOUBLE_DIGITS = 15;

const NUMBER = /^\s*([-+]?)(?=\.?\d)(\d*)(?:\.(\d*))?(?:e([-+]?\d{1,4}))?\s*$/i;
const PLAIN = /^(?:-?[1-9]\d*(?:\.\d+)?|0(?:\.\d+)?)$/;

/** Respells a number without exponent, plus sign or leading zeros. Undefined if the text is no number. */
export function plainDecimal(text: string): string | undefined {
  if (PLAIN.test(text)) return text;
  const match = NUMBER.exec(text);
  if (!match) return undefined;
  const digits = match[2] + (match[3] ?? '');
  const point = match[2].length + Number(match[4] ?? 0);
  const whole = point <= 0 ? '' : digits.slice(0, point).padEnd(point, '0');
  const fraction = point < 0 ? '0'.repeat(-point) + digits : digits.slice(point);
  const sign = match[1] === '-' && /[1-9]/.test(digits) ? '-' : '';
  return sign + (whole.replace(/^0+/, '') || '0') + (fraction ? `.${fraction}` : '');
}

/** Adds or drops trailing zeros to reach the scale. Other digits are kept: nothing is rounded. */
export function toScale(text: string, scale: number): string {
  const point = text.indexOf('.');
  if (point < 0) return scale > 0 ? `${text}.${'0'.repeat(scale)}` : text;
  const wanted = point + 1 + scale;
  if (text.length <= wanted) return text.padEnd(wanted, '0');
  let end = text.length;
  while (end > wanted && text[end - 1] === '0') end--;
  return text.slice(0, end === point + 1 ? point : end);
}

export function significantDigits(text: string): number {
  const digits = text.replace(/[-.]/g, '');
  let end = digits.length;
  while (digits[end - 1] === '0') end--;
  return end === 0 ? 0 : end - digits.search(/[1-9]/);
}

export function decimalDecoder(scale: number | undefined): (value: unknown) => string | null {
  const unit = 10 ** (scale ?? 0);
  return (value) => {
    if (value === null) return null;
    if (typeof value === 'number' && scale !== undefined && scale >= 0 && scale <= DOUBLE_DIGITS) {
      const units = Math.round(value * unit);
      // The second test forgives the binary noise that SQL arithmetic leaves, as in 0.1 + 0.2.
      if (
        Math.abs(units) < 1e15 &&
        (units / unit === value || units / unit === Number(value.toPrecision(DOUBLE_DIGITS)))
      ) {
        return (units / unit).toFixed(scale);
      }
    }
    const text = typeof value === 'object' ? undefined : plainDecimal(String(value));
    if (text === undefined) throw unreadable(value, 'decimal');
    return scale === undefined ? text : toScale(text, Math.max(scale, 0));
  };
}

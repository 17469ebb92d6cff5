import { InvalidValueError } from '@perdure/config';
import { plainType, type TypeLimits, unfit, type ValueType } from './value-type';

const DECIMAL = /^([+-]?)(\d*)(?:\.(\d*))?(?:[eE]([+-]?\d{1,4}))?$/;
/** Beyond this many digits, a JSON number may have been rounded while it was parsed. */
const EXACT_DIGITS = 15;

export function decimalType({ precision, scale = precision === undefined ? undefined : 0 }: TypeLimits): ValueType {
  const canonical = new RegExp(
    `^(?:0|[1-9]\\d{0,${Math.max((precision ?? 1000) - (scale ?? 0) - 1, 0)}})${scale ? `\\.\\d{${scale}}` : ''}$`,
  );
  const hasWholeDigits = precision === undefined || precision > (scale ?? 0);
  const toState = (value: unknown): string =>
    hasWholeDigits && typeof value === 'string' && canonical.test(value) ? value : normalize(value, precision, scale);
  return {
    ...plainType('decimal', toState, coerceDecimal),
    operand: scale === undefined ? undefined : decimalType({}),
  };
}

function coerceDecimal(input: unknown): unknown {
  if (typeof input === 'bigint' || Number.isSafeInteger(input)) return String(input);
  const exact = typeof input === 'number' && Number(input.toPrecision(EXACT_DIGITS)) === input;
  return exact ? String(input) : input;
}

function normalize(value: unknown, precision: number | undefined, scale: number | undefined): string {
  const match = typeof value === 'string' ? DECIMAL.exec(value) : null;
  if (!match || (match[2] === '' && !match[3])) return unfit("a decimal as a string, such as '9.99'", value);
  const [, sign, wholeText, fractionText = '', exponent = '0'] = match;
  const point = wholeText.length + Number(exponent);
  const digits = ('0'.repeat(Math.max(-point, 0)) + wholeText + fractionText).padEnd(point, '0');
  const whole = digits.slice(0, Math.max(point, 0)).replace(/^0+/, '');
  let fraction = digits.slice(Math.max(point, 0));
  if (scale !== undefined) {
    if (/[1-9]/.test(fraction.slice(scale))) {
      throw new InvalidValueError(
        `${String(value)} has more than ${scale} decimal places. Round it, or raise "scale".`,
      );
    }
    fraction = fraction.slice(0, scale).padEnd(scale, '0');
  }
  if (precision !== undefined && whole.length + fraction.length > precision) {
    throw new InvalidValueError(`${String(value)} is too large for precision ${precision} and scale ${scale}.`);
  }
  const negative = sign === '-' && /[1-9]/.test(digits);
  return `${negative ? '-' : ''}${whole || '0'}${fraction ? `.${fraction}` : ''}`;
}

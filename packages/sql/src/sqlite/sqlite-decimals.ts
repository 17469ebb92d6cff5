import { type Sql, sql, type SqlPart } from '../building/sql';
import type { Term } from '../dictionary/expression-writer';
import { isQuotient, kindOf, literalOf, markQuotient } from '../dictionary/terms';
import { DOUBLE_DIGITS, plainDecimal, significantDigits } from '../values/decimals';
import { raise, share } from './sqlite-evaluation';
import { decimalSortKey } from './sqlite-expressions';
import { fitsDouble } from './sqlite-values';

// A computed decimal is *narrow*, the nearest double, when it is below 10^15 and has at most 15 significant digits.
// Any other is text without spare zeros. So equal values are equal to DISTINCT, GROUP BY and UNION.

const narrowOnes = new WeakSet<Sql>();

export function markNarrow(fragment: Sql, when = true): Sql {
  if (when) narrowOnes.add(fragment);
  return fragment;
}

/** Whether a decimal or whole number is narrow in every row. */
export function isNarrow(term: Term): boolean {
  if (narrowOnes.has(term.sql)) return true;
  if (term.origin === 'value') {
    const literal = literalOf(term);
    if (literal === undefined) return term.type.type === 'int';
    return literal === null || (significantDigits(literal) <= DOUBLE_DIGITS && Math.abs(Number(literal)) < 1e15);
  }
  return term.origin === 'column' && (term.type.type === 'int' || fitsDouble(term.type));
}

/** The digits after the point, if the type tells them. A value may have more than the column that it is typed by. */
function knownScale(term: Term): number | undefined {
  if (kindOf(term.type) === 'integer') return 0;
  if (term.origin === 'value') return plainDecimal(literalOf(term) ?? '')?.replace(/^[^.]*\.?/, '').length;
  return isQuotient(term) || term.origin === 'opaque' ? undefined : term.type.scale;
}

const scientific = (x: Sql): Sql => sql`printf('%.14e', abs(${x}))`;
const exponent = (x: Sql): Sql => sql`CAST(substr(${scientific(x)}, 18) AS INTEGER)`;
/** The 15 leading digits, as a whole number. */
const mantissa = (x: Sql): Sql => sql`CAST(replace(substr(${scientific(x)}, 1, 16), '.', '') AS INTEGER)`;
/** The place of the last digit that is not zero: 2 for 0.25, and -2 for 300. */
const lastPlace = (x: Sql): Sql => sql`(length(rtrim(substr(${scientific(x)}, 1, 16), '0')) - 2 - ${exponent(x)})`;
const shifted = (units: Sql, places: SqlPart): Sql =>
  sql`CAST(CAST(${units} AS INTEGER) || 'e' || (- ${places}) AS REAL)`;
const tooLong = (x: SqlPart): Sql => raise('digits', x);

/** Rounds a double to 15 significant digits. */
export function significant(x: Sql): Sql {
  return sql`CAST(nullif(printf('%.15g', ${x}), iif(${x} IS NULL, '0', '')) AS REAL)`;
}

function fits(x: Sql): Sql {
  const digits = sql`length(trim(replace(${x}, '.', ''), '-+0'))`;
  return sql`abs(CAST(${x} AS REAL)) < 1e15 AND (typeof(${x}) <> 'text' OR ${digits} <= 15)`;
}

/** The narrow form, or an error. */
export function narrow(term: Term): Sql {
  if (isNarrow(term)) return narrowOnes.has(term.sql) ? term.sql : sql`CAST(${term.sql} AS REAL)`;
  return share([term.sql], (x) => sql`iif(NOT (${fits(x)}), ${tooLong(x)}, CAST(${x} AS REAL))`);
}

/** Any spelling of a number as text without an exponent. It may have spare zeros. */
function positional(value: Sql): Sql {
  return share([value], (x) => {
    const small = sql`printf('%.*f', 14 - ${exponent(x)}, ${x})`;
    const large = sql`iif(${x} + 0 < 0, '-', '') || ${mantissa(x)} || printf('%.*c', ${exponent(x)} - 14, '0')`;
    const float = sql`typeof(${x}) = 'real' OR ${x} LIKE '%e%'`;
    return sql`iif(${float}, iif(${exponent(x)} < 15, ${small}, ${large}), CAST(${x} AS TEXT))`;
  });
}

/** The shortest text of a number that has at least `scale` digits after the point. */
export function decimalText(value: Sql, scale = 0): Sql {
  const shortest = share([positional(value)], (x) => {
    const digits = sql`rtrim(rtrim(ltrim(${x}, '-+0') || iif(instr(${x}, '.'), '', '.'), '0'), '.')`;
    return sql`(iif(${x} GLOB '-*[1-9]*', '-', '') || iif(ltrim(${x}, '-+0') GLOB '[1-9]*', '', '0') || ${digits})`;
  });
  if (scale <= 0) return shortest;
  return share([shortest], (x) => {
    const zeros = `'.${'0'.repeat(scale)}'`;
    return sql`(${x} || substr(${zeros}, length(${x}) - instr(${x} || '.', '.') + 2))`;
  });
}

/** Any spelling of a number in the form of a computed decimal. */
export function canonicalDecimal(value: Sql): Sql {
  return share([value], (x) => sql`iif(${fits(x)}, CAST(${x} AS REAL), ${decimalText(x)})`);
}

/** Text that sorts as the number does, however it is held. */
export function decimalKey(value: Sql): Sql {
  return share([positional(value)], (x) => decimalSortKey(x, true));
}

/** Computes in whole units of the last place, where doubles are exact. */
export function decimalArithmetic(name: '+' | '-' | '*' | 'mod', left: Term, right: Term): Sql {
  const inexact = name !== 'mod' && (isQuotient(left) || isQuotient(right));
  const units = (a: Sql, b: Sql, unit: SqlPart): Sql => {
    if (name === '*') return sql`round(${a} * ${b} * ${unit})`;
    const [x, y] = [sql`round(${a} * ${unit})`, sql`round(${b} * ${unit})`];
    // A remainder is small even when its operands are too long to be exact.
    if (name === 'mod') return sql`iif(abs(${x}) >= 1e15 AND ${y} <> 0, ${x}, mod(${x}, ${y}))`;
    return sql`(${x} ${name} ${y})`;
  };
  const byDigits = (a: Sql, b: Sql): Sql => {
    const places =
      name === '*' ? sql`max(${lastPlace(a)} + ${lastPlace(b)}, 0)` : sql`max(${lastPlace(a)}, ${lastPlace(b)}, 0)`;
    const rough = name === 'mod' ? a : sql`(${a} ${name} ${b})`;
    const otherwise = inexact
      ? sql`iif(abs(${rough}) < 1e15, ${significant(rough)}, ${tooLong(rough)})`
      : tooLong(rough);
    return share([places], (s) =>
      share([units(a, b, sql`pow(10, ${s})`)], (u) => sql`iif(abs(${u}) >= 1e15, ${otherwise}, ${shifted(u, s)})`),
    );
  };
  const [first, second] = [knownScale(left) ?? Infinity, knownScale(right) ?? Infinity];
  const scale = Math.max(name === '*' ? first + second : Math.max(first, second), 0);
  // A long scale is mostly trailing zeros, which must not count towards the 15 digits.
  const result = share([narrow(left), narrow(right)], (a, b) => {
    if (scale > 4) return byDigits(a, b);
    const unit = `1e${scale}`;
    return share(
      [units(a, b, unit)],
      (u) => sql`iif(abs(${u}) >= 1e15, ${tooLong(sql`(${u} / ${unit})`)}, ${u} / ${unit})`,
    );
  });
  return markQuotient(markNarrow(result), inexact);
}

/** Rounds the true quotient to 15 digits. A double's own would be wrong in the last digit now and then. */
export function decimalQuotient(dividend: Sql, divisor: Sql): Sql {
  const result = share([dividend, divisor], (a, b) =>
    share([mantissa(a), mantissa(b), sql`(${exponent(a)} - ${exponent(b)})`], (m, n, e) => {
      // Long division, three digits at a time so as to stay within 64 bits, gives the exact remainder.
      const last = sql`iif(${m} < ${n}, 1000, 100)`;
      const remainder = sql`(${m} * 1000 % ${n} * 1000 % ${n} * 1000 % ${n} * 1000 % ${n} * ${last} % ${n})`;
      return share([remainder], (r) => {
        const units = sql`round(${m} * 1.0 / ${n} * (1e12 * ${last}) - ${r} * 1.0 / ${n}) + (2 * ${r} >= ${n})`;
        const value = shifted(sql`sign(${a}) * sign(${b}) * (${units})`, sql`(14 + (${m} < ${n}) - ${e})`);
        return sql`iif(abs(${a} / ${b}) >= 1e15, ${tooLong(sql`(${a} / ${b})`)}, ${value})`;
      });
    }),
  );
  return markQuotient(markNarrow(result));
}

/** Rounds a double half away from zero, going by its first 15 decimal digits. */
export function roundDigits(value: Sql, places: SqlPart): Sql {
  return share([value, places], (x, n) => {
    const units = sql`round(CAST(printf('%.15g', CAST(printf('%.15g', ${x}) AS REAL) * pow(10, ${n})) AS REAL))`;
    return sql`CASE abs(${x}) < pow(10, 15 - ${n}) WHEN 1 THEN ${shifted(units, n)} WHEN 0 THEN ${x} END`;
  });
}

export function decimalSum(operand: Term, distinct: boolean): Sql {
  const each = distinct ? 'DISTINCT ' : '';
  const x = narrow(operand);
  const scale = knownScale(operand);
  if (scale !== undefined && scale >= 0 && scale <= 4) {
    const unit = `1e${scale}`;
    const sum = sql`sum(${each}CAST(round(${x} * ${unit}) AS INTEGER))`;
    return markNarrow(sql`iif(abs(${sum}) >= 1e15, ${tooLong(sql`(${sum} / ${unit})`)}, ${sum} / ${unit})`);
  }
  // SQLite adds doubles with compensation, so the sum is as good as its terms while their magnitudes fit.
  const places = sql`max(max(${share([x], lastPlace)}), 0)`;
  const result = share([sql`sum(${each}${x})`, sql`total(${each}abs(${x}))`, places], (sum, size, s) => {
    const otherwise = isQuotient(operand) ? significant(sum) : tooLong(sum);
    return sql`iif(${size} * pow(10, ${s}) >= 1e15, ${otherwise}, ${shifted(sql`round(${sum} * pow(10, ${s}))`, s)})`;
  });
  return markQuotient(markNarrow(result), isQuotient(operand));
}

/** The sum as a double, for an average, which is never too long. */
export function approximateSum(operand: Term, distinct: boolean): Sql {
  const scale = knownScale(operand);
  const x = sql`CAST(${operand.sql} AS REAL)`;
  const each = distinct ? 'DISTINCT ' : '';
  if (!scale || scale < 0 || scale > DOUBLE_DIGITS) return sql`sum(${each}${x})`;
  return sql`(sum(${each}round(${x} * 1e${String(scale)})) / 1e${String(scale)})`;
}

/** A double that stands to every narrow decimal as this decimal does. */
export function orderingDouble(value: unknown): number | null {
  if (value === null) return null;
  const number = Number(value);
  if (typeof value !== 'string' || significantDigits(value) <= DOUBLE_DIGITS) return number;
  if (Number(number.toPrecision(DOUBLE_DIGITS)) !== number) return number;
  // It fell on a narrow decimal's double. Its 16th digit tells from which side.
  const outwards = value.replace(/^[-0.]+|\./g, '')[DOUBLE_DIGITS] < '5';
  return number * (outwards ? 1 + Number.EPSILON : 1 - Number.EPSILON);
}

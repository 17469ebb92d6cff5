import { builtInType } from '@perdure/metadata';
import type { Literal } from '../tree/query-tree';

const RADIX = /^(0x[\da-f]+|0b[01]+)(l?)$/;
const DECIMAL = /^(\d+|(?=\.\d))(\.\d*)?(e[+-]?\d{1,4})?(l|bi|bd|f|d)?$/;
const MAX_LENGTH = 1000;

/** Reads a number in Java's or SQL's spelling. `undefined` if it is malformed or out of range. */
export function numberLiteral(source: string, at: number): Literal | undefined {
  if (source.length > MAX_LENGTH) return undefined;
  const spelled = source.toLowerCase().replace(/(?<=[\da-f])_+(?=[\da-f])/g, '');
  const literal = (type: Literal['type'], text: string): Literal => ({ kind: 'literal', type, text, at });
  const whole = (digits: string, suffix: string | undefined): Literal | undefined => {
    const value = BigInt(digits);
    if (BigInt.asIntN(64, value) !== value) return suffix === 'l' ? undefined : literal('decimal', `${value}`);
    return literal(suffix === 'bi' || value > Number.MAX_SAFE_INTEGER ? 'bigint' : 'long', `${value}`);
  };

  const radix = RADIX.exec(spelled);
  if (radix) return whole(radix[1], radix[2]);
  const match = DECIMAL.exec(spelled);
  if (!match) return undefined;
  const [, digits, fraction = '', exponent = '', suffix] = match;
  const bare = digits + fraction + exponent;
  if (suffix === 'f' || suffix === 'd' || (exponent && !suffix)) {
    return Number.isFinite(Number(bare)) ? literal('double', `${Number(bare)}`) : undefined;
  }
  if (suffix === 'bd' || (fraction && !suffix))
    return literal('decimal', builtInType('decimal').toState(bare) as string);
  return bare === digits ? whole(digits, suffix) : undefined;
}

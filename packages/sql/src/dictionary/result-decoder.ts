import type { Converter } from '../values/codec';
import { decimalDecoder, DOUBLE_DIGITS, toScale } from '../values/decimals';
import type { DBDictionary } from './db-dictionary';
import type { Term } from './expression-writer';
import { kindOf } from './terms';

/** Reads a selected term, hiding the ways in which databases spell the numbers that they compute. */
export function resultDecoder(dictionary: DBDictionary, { type, origin }: Term): Converter {
  const decode = dictionary.decoder(type);
  if (origin === 'column') return decode;
  if (kindOf(type) === 'double') return (value) => (value === null ? null : (decode(value) as number) + 0);
  if (kindOf(type) !== 'decimal') return decode;
  const plain = decimalDecoder(undefined);
  const scale = Math.max(type.scale ?? 0, 0);
  return (value) => {
    const text = plain(typeof value === 'number' ? value.toPrecision(DOUBLE_DIGITS) : value);
    return text === null ? null : toScale(text, scale);
  };
}

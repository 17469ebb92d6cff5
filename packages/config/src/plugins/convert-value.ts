import { ConfigurationError } from '../errors/setup-errors';
import { describeValue } from '../text/describe-value';
import { redactUrl } from '../text/redact-url';
import { suggest } from '../text/suggest';
import type { KeyDefinition } from './key-schema';

const DECIMAL = /^[+-]?(?:\d+(?:\.\d*)?|\.\d+)(?:e[+-]?\d+)?$/i;
const BOOLEANS = new Map<string, boolean>([
  ...['true', 'yes', 'on', '1'].map((word) => [word, true] as const),
  ...['false', 'no', 'off', '0'].map((word) => [word, false] as const),
]);

/** Converts a setting, given as text or as a value, to its key's type. `place` names the setting in errors. */
export function convertValue(place: string, key: KeyDefinition, value: unknown): unknown {
  switch (key.type) {
    case 'string':
      return toText(place, value);
    case 'boolean':
      return BOOLEANS.get(textOf(value)?.trim().toLowerCase() ?? '') ?? refuse(place, 'true or false', value);
    case 'int':
    case 'number':
      return toNumber(place, key, value);
    case 'choice':
      return toChoice(place, key.choices, value);
    case 'list':
      if (Array.isArray(value)) return value.map((item) => toText(place, item));
      return toText(place, value)
        .split(/[;,]/)
        .map((item) => item.trim())
        .filter(Boolean);
    default:
      throw new ConfigurationError(
        `${place} is declared with the type ${describeValue((key as { type: unknown }).type)}. ` +
          "In the plugin's keys, use string, boolean, int, number, choice or list.",
      );
  }
}

export function toText(place: string, value: unknown): string {
  return textOf(value) ?? refuse(place, 'text', value);
}

export function toNumber(
  place: string,
  { type, min = -Infinity, max = Infinity }: { type: 'int' | 'number'; min?: number; max?: number },
  value: unknown,
): number {
  const text = textOf(value)?.trim() ?? '';
  const number = DECIMAL.test(text) ? Number(text) : NaN;
  const fits = type === 'int' ? Number.isSafeInteger(number) : Number.isFinite(number);
  if (fits && number >= min && number <= max) return number;
  const bounds = [min > -Infinity && ` at least ${min}`, max < Infinity && ` at most ${max}`].filter(Boolean);
  const range = bounds.length > 0 ? ` of${bounds.join(' and')}` : '';
  return refuse(place, `${type === 'int' ? 'a whole number' : 'a number'}${range}`, value);
}

export function toChoice<Choice extends string>(place: string, choices: readonly Choice[], value: unknown): Choice {
  const text = textOf(value) ?? '';
  const match = choices.find((choice) => foldChoice(choice) === foldChoice(text));
  return match ?? refuse(place, `one of ${choices.join(', ')}`, value, suggest(text, choices));
}

/** OpenJPA writes `read-committed`, JPA `READ_COMMITTED` and SQL `read committed`. */
function foldChoice(choice: string): string {
  return choice.toLowerCase().replace(/[\s_-]/g, '');
}

function textOf(value: unknown): string | undefined {
  return ['string', 'number', 'boolean', 'bigint'].includes(typeof value) ? String(value) : undefined;
}

function refuse(place: string, expected: string, value: unknown, hint = ''): never {
  const shown = describeValue(typeof value === 'string' ? redactUrl(value) : value);
  const given = /pass|pwd|secret|token/i.test(place) ? '' : `, not ${shown}`;
  throw new ConfigurationError(`${place} must be ${expected}${given}.${hint}`);
}

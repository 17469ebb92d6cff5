import { builtInType } from '@perdure/metadata';
import type { Literal } from '../tree/query-tree';
import type { JpqlReader } from './jpql-reader';

const FORMS = {
  d: { type: 'date', example: '2024-01-31' },
  t: { type: 'time', example: '10:00:00' },
  ts: { type: 'timestamp', example: '2024-01-31 10:00:00' },
} as const;

/** `{d '…'}`, `{t '…'}` or `{ts '…'}`. */
export function parseTemporal(reader: JpqlReader): Literal {
  const at = reader.next().at;
  const letter = reader.takeOneOf(['d', 't', 'ts'] as const);
  if (!letter) throw reader.expected('d, t or ts');
  const { type, example } = FORMS[letter];
  const text = reader.peek().type === 'string' ? canonical(type, reader.peek().text) : undefined;
  if (text === undefined) throw reader.expected(`a ${type} such as '${example}'`);
  reader.next();
  reader.expect('}');
  return { kind: 'literal', type, text, at };
}

function canonical(type: 'date' | 'time' | 'timestamp', text: string): string | undefined {
  if (type === 'timestamp') {
    const [day, clock = '', extra] = text.split(' ', 3);
    const [date, time] = [canonical('date', day), canonical('time', clock)];
    return date && time && extra === undefined ? `${date} ${time}` : undefined;
  }
  // JDBC's escapes allow one-digit parts, and up to nine places of a second.
  const padded = text.replace(/(?<![\d.])\d(?!\d)/g, '0$&').replace(/(?<=\.\d{6})0{1,3}$|(?<=:\d\d)\.$/, '');
  try {
    return builtInType(type).toState(padded) as string;
  } catch {
    return undefined;
  }
}

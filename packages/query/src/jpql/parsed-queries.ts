import type { QueryShape } from '../execution/query-executor';
import { textCache } from '../syntax/text-cache';
import { parseWithParameters } from './parse-jpql';

export interface ParsedQuery {
  readonly shape: QueryShape;
  readonly bulk: boolean;
  /** Each parameter's place in the shape's list. */
  readonly slots: ReadonlyMap<string, number>;
  /** The slots of `:$1`, `:$2`…, which stand for a template's values, and how often the text uses them. */
  readonly templateSlots: readonly number[];
  readonly templatePlaces: number;
}

const TEMPLATE_NAME = /^\$\d+$/;

export const parsedQuery = textCache(parse);

function parse(text: string): ParsedQuery {
  const { statement, uses } = parseWithParameters(text);
  const parameters = [...new Set(uses.map(({ name }) => name))];
  const slots = new Map(parameters.map((name, slot) => [name, slot]));
  const templateSlots: number[] = [];
  while (slots.has(`$${templateSlots.length + 1}`)) templateSlots.push(slots.get(`$${templateSlots.length + 1}`)!);
  return {
    shape: { key: `jpql ${text}`, statement: () => statement, text, navigation: 'inner', parameters },
    bulk: statement.kind === 'update' || statement.kind === 'delete',
    slots,
    templateSlots,
    templatePlaces: uses.filter(({ name }) => TEMPLATE_NAME.test(name)).length,
  };
}

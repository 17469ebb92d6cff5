import { describeValue, IllegalArgumentError, isPlainObject, suggest } from '@perdure/config';
import type { ClassMetaData, Metamodel } from '@perdure/metadata';
import type { Term } from '../builder/terms/term';
import { textCache } from '../syntax/text-cache';
import { FilterTranslator } from './filter-translator';
import { parseJdoql } from './parse-jdoql';

const parsedFilter = textCache(parseJdoql);

/** The condition that a JDOQL filter puts on `candidate`. */
export function filterCondition(
  metamodel: Metamodel,
  type: ClassMetaData,
  candidate: Term,
  text: string,
  values: Readonly<Record<string, unknown>>,
): Term {
  if (typeof text !== 'string' || !isPlainObject(values)) {
    throw new IllegalArgumentError(
      `filter() takes JDOQL text and an object of parameters, not ${describeValue(text)} and ${describeValue(values)}.`,
    );
  }
  const { syntax, parameters } = parsedFilter(text);
  for (const name of Object.keys(values)) {
    if (!parameters.has(name))
      throw new IllegalArgumentError(`The filter has no parameter "${name}".${suggest(name, parameters)}`);
  }
  for (const name of parameters) {
    if (!Object.hasOwn(values, name))
      throw new IllegalArgumentError(`The filter's :${name} has no value. Pass it in the second argument.`);
  }
  return new FilterTranslator(metamodel, { term: candidate, type }, text, values).value(syntax).term;
}

import { describeValue, suggest } from '@perdure/config';
import * as constants from './constants';

/** Gives what is wrong with a value, or `undefined`. */
type Check = (value: unknown) => string | undefined;

const expecting =
  (expected: string, accepts: (value: unknown) => boolean): Check =>
  (value) =>
    accepts(value) ? undefined : `must be ${expected}, not ${describeValue(value)}.`;

const oneOf =
  (choices: readonly string[]): Check =>
  (value) =>
    choices.includes(value as string)
      ? undefined
      : `must be one of ${choices.join(', ')}, not ${describeValue(value)}.${suggest(String(value), choices)}`;

const constant = (values: object): Check => oneOf(Object.keys(values));
const whole = (least: number): Check =>
  expecting(`a whole number of at least ${least}`, (value) => Number.isSafeInteger(value) && Number(value) >= least);
const flag = expecting('true or false', (value) => typeof value === 'boolean');
const text = expecting('a non-empty string', (value) => typeof value === 'string' && /^[^\0]+$/.test(value));
const list = expecting('an array', Array.isArray);
const each = (names: string, check: Check): [string, Check][] => names.split(' ').map((name) => [name, check]);

/** Keyed by `Annotation.option`, or by the option alone where it means the same everywhere. */
const CHECKS = new Map<string, Check>([
  ...each('nullable unique insertable updatable optional orphanRemoval array enabled deferred implicit', flag),
  ...each('construct abstract disableConversion includeAllAttributes ClassCriteria.value', flag),
  ...each('name table schema mappedBy columnDefinition referencedColumnName referencedAttributeName', text),
  ...each('sequenceName generator pkColumnName valueColumnName constraint InverseLogical.value', text),
  ...each('uniqueConstraints indexes columnNames attributes fetchGroups attributeNodes subgraphs overrides', list),
  ...each('length precision allocationSize', whole(1)),
  ...each('scale initialValue base', whole(0)),
  ...each('deleteAction updateAction', constant(constants.ForeignKeyAction)),
  ...each('GeneratedValue.strategy DataStoreId.strategy', constant(constants.GenerationType)),
  ...each('SubclassFetchMode.value EagerFetchMode.value', constant(constants.FetchMode)),
  ...each('Enumerated.value KeyEnumerated.value', constant(constants.EnumType)),
  ...each(
    'Nonpolymorphic.value ElementNonpolymorphic.value KeyNonpolymorphic.value',
    constant(constants.NonpolymorphicType),
  ),
  [
    'DiscriminatorValue.value',
    expecting('text or a whole number', (value) => typeof value === 'string' || Number.isSafeInteger(value)),
  ],
  ['VersionColumn.type', oneOf(['int', 'long', 'timestamp'])],
  ...each('ForeignKey.value ElementForeignKey.value KeyForeignKey.value', constant(constants.ConstraintMode)),
  ['recursionDepth', whole(-1)],
  ['fetch', constant(constants.FetchType)],
  ['cascade', (value) => [value].flat().map(constant(constants.CascadeType)).find(Boolean)],
  ['collection', oneOf(['array', 'set', 'map'])],
  ['generated', oneOf(['INSERT', 'ALWAYS'])],
  ['comparator', expecting('a function', (value) => typeof value === 'function')],
  ['discriminatorType', constant(constants.DiscriminatorType)],
  ['Inheritance.strategy', constant(constants.InheritanceType)],
]);

/** JavaScript users and casts get past the compiler, so options are checked again at start-up. */
export function checkOption(annotation: string, option: string, value: unknown): string | undefined {
  return (CHECKS.get(`${annotation}.${option}`) ?? CHECKS.get(option))?.(value);
}

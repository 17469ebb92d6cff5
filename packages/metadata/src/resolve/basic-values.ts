import { describeValue } from '@perdure/config';
import type { EnumSource, TypeOptions } from '../annotations/schema-options';
import type { ValueMetaData } from '../model/value-meta-data';
import { impliesTimestamp } from './policies';
import { refuse } from './problems';
import { classOf } from './resolution';

/** By name and not by identity, as the constructors may be another realm's. */
const INFERRED = new Map([
  ['String', 'string'],
  ['Number', 'double'],
  ['Boolean', 'boolean'],
  ['BigInt', 'bigint'],
  ['Date', 'timestamp'],
  ['Buffer', 'binary'],
  ['Uint8Array', 'binary'],
  ['Readable', 'stream'],
]);
/** What the compiler emits for unions, interfaces and containers, which says nothing of the value. */
const UNINFORMATIVE = ['Object', 'Array', 'Set', 'Map', 'Function'];

/** Reads the type that a basic value declares. Whether anything can store that type is for the mapping to say. */
export function readDeclaredType(
  value: ValueMetaData,
  sources: (TypeOptions | undefined)[],
  designType: unknown,
): void {
  const pick = <Option extends keyof TypeOptions>(option: Option): TypeOptions[Option] => {
    const given = new Set(sources.map((source) => source?.[option]).filter((each) => each !== undefined));
    if (given.size > 1) refuse(`Its decorators disagree on "${option}". Give it once.`);
    return [...given][0];
  };
  const type = pick('type');
  const enumSource = pick('enum');
  value.array = pick('array') ?? false;
  if (enumSource !== undefined)
    value.enumSource = checkEnum(typeof enumSource === 'function' ? enumSource() : enumSource);

  if (typeof type === 'string') {
    value.array ||= type.endsWith('[]');
    value.declaredType = type.replace(/\[\]$/, '');
  } else if (type !== undefined) {
    value.declaredType = inferFrom(INFERRED.has(type.name) ? type : classOf(type, '"type"'));
  } else {
    value.declaredType = value.enumSource ? 'enum' : impliedType(value, inferFrom(designType));
  }
}

export function inferFrom(designType: unknown): ValueMetaData['declaredType'] {
  if (typeof designType !== 'function' || UNINFORMATIVE.includes(designType.name)) return undefined;
  return INFERRED.get(designType.name) ?? (designType as ValueMetaData['declaredType']);
}

/** Ids, versions, timestamps and large values have a type of their own where none is given. */
function impliedType(value: ValueMetaData, inferred: ValueMetaData['declaredType']): ValueMetaData['declaredType'] {
  const { generation, version, annotations } = value.field;
  const isNumber = inferred === undefined || inferred === 'double';
  if (version) return isNumber ? 'int' : inferred;
  if (generation) {
    const uuid = generation.strategy === 'UUID' || /^uuid(?!-hex)/i.test(generation.generator ?? '');
    if (uuid && (inferred === undefined || inferred === 'string')) return 'uuid';
    return isNumber ? 'long' : inferred;
  }
  if (value.role !== 'key' && annotations.has('Lob') && (inferred === undefined || inferred === 'string'))
    return 'text';
  return inferred ?? (impliesTimestamp(annotations) ? 'timestamp' : undefined);
}

function checkEnum(source: unknown): EnumSource {
  const values = typeof source === 'object' && source !== null ? Object.values(source) : [];
  if (values.length === 0 || !values.every((each) => typeof each === 'string' || typeof each === 'number')) {
    refuse(`"enum" must be an enum or a list of strings or numbers, not ${describeValue(source)}.`);
  }
  return source as EnumSource;
}

import { parsePluginString, readKeyValues, suggest } from '@perdure/config';
import {
  type AttributeConverter,
  builtInType,
  classOf,
  type ConvertOptions,
  type FieldMetaData,
  isValueTypeName,
  refuse,
  VALUE_TYPE_NAMES,
  type ValueMetaData,
  type ValueTypeName,
} from '@perdure/metadata';
import { BasicHandler, ConverterHandler, EnumHandler } from '../handlers/built-in-handlers';
import type { ValueHandler } from '../handlers/value-handler';
import type { FieldStrategy } from '../model/strategies';
import type { Mapper } from './mapper';

const KINDS = ['ValueHandler', 'FieldStrategy'];

/** Chooses how each basic value of a field is stored. Gives the field's custom strategy, if it has one. */
export async function chooseHandlers(mapper: Mapper, field: FieldMetaData): Promise<FieldStrategy | undefined> {
  const whole = field.container || field.value.kind !== 'basic' ? field.annotations.get('Strategy')?.value : undefined;
  const custom = whole === undefined ? undefined : await customPlugin(mapper, whole);
  if (custom && isHandler(custom))
    refuse('A value handler stores basic values. For elements use @ElementStrategy, and for map keys @KeyStrategy.');

  for (const value of [field.value, field.key]) {
    if (value?.kind !== 'basic' || field.stream) continue;
    const source = value.annotation('Strategy')?.value ?? strategyByType(mapper, value);
    const plugin = source === undefined ? undefined : await customPlugin(mapper, source);
    if (plugin && !isHandler(plugin) && value.role !== 'value')
      refuse('Elements and map keys take a ValueHandler, not a FieldStrategy.');
    if (plugin && isHandler(plugin)) mapper.handlers.set(value, plugin);
    else if (!plugin && !custom) mapper.handlers.set(value, builtInHandler(mapper, value));
    else if (isValueTypeName(value.declaredType) && !value.array) value.type = builtInType(value.declaredType);
    if (plugin && !isHandler(plugin)) return plugin;
  }
  return custom as FieldStrategy | undefined;
}

const isHandler = (plugin: ValueHandler | FieldStrategy): plugin is ValueHandler => 'toDataStoreValue' in plugin;

async function customPlugin(mapper: Mapper, source: unknown): Promise<ValueHandler | FieldStrategy> {
  const alias = typeof source === 'string' ? parsePluginString(source, '@Strategy').alias : undefined;
  const kind = KINDS.find((each) => alias !== undefined && mapper.plugins.has(each, alias)) ?? KINDS[0];
  const plugin = await mapper.plugin<ValueHandler | FieldStrategy>(kind, source, []);
  const needed = isHandler(plugin)
    ? ['columns', 'toObjectValue']
    : ['map', 'insert', 'update', 'load' in plugin ? 'load' : 'select'];
  const missing = needed.filter((name) => typeof Reflect.get(plugin, name) !== 'function');
  if (missing.length === 0) return plugin;
  return refuse(
    `Its strategy lacks ${missing.join('(), ')}(). A ValueHandler has columns, toDataStoreValue and toObjectValue; ` +
      'a FieldStrategy has map, insert, update, and select or load.',
  );
}

function strategyByType({ defaults }: Mapper, value: ValueMetaData): unknown {
  const { declaredType, field } = value;
  const name = typeof declaredType === 'function' ? declaredType.name : declaredType;
  if (name === undefined || field.version || convertOf(value)) return undefined;
  const { fieldStrategies } = defaults.options;
  const chosen = fieldStrategies && readKeyValues('MappingDefaults: FieldStrategies', fieldStrategies).get(name);
  return chosen ?? (name === 'xml' ? 'xml' : undefined);
}

function builtInHandler({ defaults }: Mapper, value: ValueMetaData): ValueHandler {
  const { declaredType, enumSource, field } = value;
  const known = isValueTypeName(declaredType) ? declaredType : undefined;
  const converter = converterOf(value);
  if (converter) return new ConverterHandler(converter, statedType(value) ?? 'string');
  if (enumSource) {
    const enumerated = value.annotation('Enumerated');
    const by = enumerated ? (enumerated.value ?? 'ORDINAL') : defaults.options.storeEnumOrdinal ? 'ORDINAL' : undefined;
    return new EnumHandler(enumSource, by, known);
  }
  if (known) return new BasicHandler(known);

  const decorator =
    value.role === 'key' ? '@MapKeyColumn' : value.role === 'element' ? '@ElementCollection' : '@Column';
  if (declaredType === 'enum' || field.annotations.has('Enumerated'))
    refuse(`Name its enum, as in ${decorator}({ enum: Color }).`);
  if (typeof declaredType === 'string') {
    refuse(
      `Its type "${declaredType}" is unknown.${suggest(declaredType, VALUE_TYPE_NAMES) || ` The types are: ${VALUE_TYPE_NAMES.join(', ')}.`}`,
    );
  }
  if (declaredType)
    refuse(
      `Nothing says how to store a ${declaredType.name}. Add @Embedded, a relation, @Convert or @Strategy, or { type: 'json' }.`,
    );
  return refuse(
    `The type of its ${value.role} is unknown, as the compiler emitted none that tells. Give it, as in ${decorator}({ type: 'string' }).`,
  );
}

/** With a converter, a stated type is the column's; one that the compiler emitted is the field's, and no guide. */
function statedType(value: ValueMetaData): ValueTypeName | undefined {
  const { annotations } = value.field;
  const stated =
    value.role !== 'value' ||
    (value.annotation('Column')?.type ?? annotations.get('Basic')?.type ?? annotations.get('Id')?.type) !== undefined;
  return stated && isValueTypeName(value.declaredType) ? value.declaredType : undefined;
}

/** A map's keys and its values each have their own. */
function convertOf({ field, role }: ValueMetaData): ConvertOptions | undefined {
  const convert = field.annotations
    .all('Convert')
    .find(({ attributeName = 'value' }) => attributeName === (role === 'key' ? 'key' : 'value'));
  return convert?.disableConversion ? undefined : convert;
}

function converterOf(value: ValueMetaData): AttributeConverter | undefined {
  const convert = convertOf(value);
  if (!convert) return undefined;
  const given = convert.converter;
  const converter = (
    typeof given === 'object' ? given : new (classOf(given, '@Convert') as new () => object)()
  ) as AttributeConverter;
  if (
    typeof converter.convertToDatabaseColumn !== 'function' ||
    typeof converter.convertToEntityAttribute !== 'function'
  ) {
    refuse('Its converter needs the methods convertToDatabaseColumn and convertToEntityAttribute.');
  }
  return converter;
}

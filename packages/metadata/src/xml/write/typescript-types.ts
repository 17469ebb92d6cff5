import type { TypeOptions } from '../../annotations/schema-options';
import { isMap } from '../../resolve/field-kinds';
import type { FieldTypes } from '../read/field-types';
import { unthunk } from '../vocabulary/codecs';
import { isBuiltInClass } from '../vocabulary/java-types';
import { enumMembers } from '../vocabulary/schema-shapes';
import type { TypeScriptModule } from './typescript-module';

const TYPES = new Map(
  Object.entries({
    string: 'string text uuid time date decimal String',
    number: 'int long double Number',
    bigint: 'bigint BigInt',
    boolean: 'boolean Boolean',
    Date: 'timestamp Date',
    Buffer: 'binary Buffer Uint8Array',
  }).flatMap(([type, names]) => names.split(' ').map((name) => [name, type])),
);

/** Writes the TypeScript types of fields. */
export class TypeWriter {
  constructor(
    private readonly module: TypeScriptModule,
    private readonly nullableByDefault: boolean,
    /** The type that stands for a class. */
    private readonly classType: (target: unknown) => string,
  ) {}

  /** What follows the field's name. */
  declaration(field: FieldTypes): string {
    const value = field.target === undefined ? this.#basic(field) : this.#typed({ type: field.target as () => never });
    if (field.has('OneToMany', 'ManyToMany', 'ElementCollection')) return this.#container(field, value);
    return `!: ${value}${value !== 'unknown' && this.#isNullable(field) ? ' | null' : ''}`;
  }

  #container(field: FieldTypes, element: string): string {
    const { module } = this;
    const stated = field.options('OneToMany', 'ManyToMany', 'ElementCollection').collection;
    const collection = stated ?? (isMap((name) => field.has(name)) ? 'map' : 'array');
    const keyType = (field.options('MapKeyClass').target as TypeOptions['type']) ?? field.stated('key').type;
    const parameters =
      collection === 'map' ? `${this.#typed({ ...field.stated('key'), type: keyType })}, ${element}` : element;
    if (field.has('LRS'))
      return `!: ${module.imported('perdure', collection === 'map' ? 'LargeMap' : 'LargeCollection')}<${parameters}>`;
    if (collection === 'array') return `: ${listOf(element)} = []`;
    const kind = module.global(collection === 'map' ? 'Map' : 'Set');
    return `: ${kind}<${parameters}> = new ${kind}()`;
  }

  #basic(field: FieldTypes): string {
    if (field.has('Convert', 'Strategy', 'ElementStrategy')) return 'unknown';
    const stated = field.stated('value');
    const { strategy, generator = '' } = field.options('GeneratedValue');
    const isText = field.has('Lob') || strategy === 'UUID' || /^uuid/i.test(generator as string);
    const implied = isText ? 'string' : field.has('Version', 'GeneratedValue') ? 'int' : undefined;
    return this.#typed({ ...stated, type: stated.type ?? implied });
  }

  #typed({ type, enum: source, array }: TypeOptions): string {
    const target = unthunk(type);
    const name = isBuiltInClass(target)
      ? (target as { name: string }).name
      : typeof type === 'string'
        ? type
        : undefined;
    let written: string;
    if (source !== undefined)
      written = enumMembers(source)
        .map(({ value }) => this.module.data(value))
        .join(' | ');
    else if (name === undefined && target !== undefined) written = this.classType(target);
    else written = this.module.global(TYPES.get(name?.replace(/\[]$/, '') ?? '') ?? 'unknown');
    return array || name?.endsWith('[]') ? listOf(written) : written;
  }

  #isNullable(field: FieldTypes): boolean {
    if (field.has('Id', 'EmbeddedId', 'Version', 'MapsId')) return false;
    const stated = field.annotations
      .filter(({ name }) => ['Basic', 'Column', 'JoinColumn', 'ManyToOne', 'OneToOne', 'Embedded'].includes(name))
      .map(
        ({ options }: { options: { nullable?: boolean; optional?: boolean } }) => options.nullable ?? options.optional,
      )
      .filter((each) => each !== undefined);
    if (stated.length > 0) return !stated.includes(false);
    const { nullIndicatorColumnName, nullIndicatorFieldName } = field.options('EmbeddedMapping');
    return (
      this.nullableByDefault ||
      Boolean(field.options('OneToOne').mappedBy ?? nullIndicatorColumnName ?? nullIndicatorFieldName)
    );
  }
}

const listOf = (type: string): string => (type.includes(' | ') ? `(${type})[]` : `${type}[]`);

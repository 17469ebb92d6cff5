import { describeValue, IllegalArgumentError } from '@perdure/config';
import type { EntityClass } from '../annotations/entity-class';
import { locateError } from '../types/value-type';
import type { ClassMetaData } from './class-meta-data';
import type { FieldMetaData } from './field-meta-data';
import type { Key } from './state-row';
import type { ValueMetaData } from './value-meta-data';

type Fields = Record<string, unknown>;

/**
 * The id of an entity hierarchy, in its three forms: the *id* that users pass and get; its *parts*, the states of
 * the basic values that it comes down to; and the *key*, those parts as one primitive.
 */
export class Identity {
  /** The fields with a value of their own: basic ones, also inside an embedded id, and relations. */
  readonly components: readonly FieldMetaData[];
  readonly parts: readonly ValueMetaData[];
  /** The id is one basic value, not an object or a relation. */
  readonly single: FieldMetaData | undefined;
  /** A datastore id is not on the entity, so the kernel says how to get it. */
  surrogateOf: ((entity: object) => Key | undefined) | undefined = undefined;
  #keyIsPart: boolean | undefined;

  constructor(
    readonly type: ClassMetaData,
    /** The id's fields at the entity's own level. */
    readonly fields: readonly FieldMetaData[],
    readonly idClass: EntityClass | undefined,
  ) {
    this.components = fields.flatMap(componentsOf);
    this.parts = this.components.flatMap(({ value }) => value.target?.identity.parts ?? value);
    this.single = fields.length === 1 && !idClass && fields[0].value.kind === 'basic' ? fields[0] : undefined;
  }

  /** The key is the id's only part, unchanged. Known once the mapping has settled the types. */
  get keyIsPart(): boolean {
    return (this.#keyIsPart ??= this.parts.length === 1 && this.parts[0].type.storage !== 'binary');
  }

  keyOfParts(parts: readonly unknown[]): Key {
    if (this.keyIsPart) return parts[0] as Key;
    return JSON.stringify(
      parts.map((part) => (Buffer.isBuffer(part) ? part.toString('hex') : typeof part === 'bigint' ? `${part}` : part)),
    );
  }

  partsOfKey(key: Key): unknown[] {
    if (this.keyIsPart) return [key];
    return (JSON.parse(key as string) as string[]).map((part, index) => {
      const { storage } = this.parts[index].type;
      return storage === 'binary' ? Buffer.from(part, 'hex') : storage === 'bigint' ? BigInt(part) : part;
    });
  }

  /** Checks an id that a user gave. Text such as `'42'` is converted, since ids often come from URLs. */
  keyOfId(id: unknown): Key {
    if (this.single && this.keyIsPart) return this.basicPart(this.single, id) as Key;
    return this.keyOfParts(this.partsOfId(id));
  }

  idOfKey(key: Key): unknown {
    return this.idOfParts(this.partsOfKey(key));
  }

  /** As in `Book 7`, for messages. */
  describe(key: Key | undefined): string {
    if (key === undefined) return '(new)';
    const texts = this.partsOfKey(key).map((part, index) => describeId(this.parts[index].type.fromState(part)));
    return texts.length === 1 ? texts[0] : `(${texts.join(', ')})`;
  }

  private get isBare(): boolean {
    return this.fields.length === 1 && !this.idClass;
  }

  private partsOfId(id: unknown): unknown[] {
    if (this.isBare) return this.partsOfValue(this.fields[0], id);
    return this.partsOfObject(this.fields, id);
  }

  private partsOfObject(fields: readonly FieldMetaData[], id: unknown): unknown[] {
    if (typeof id !== 'object' || id === null || Array.isArray(id)) {
      const shape = fields.map((field) => field.name).join(', ');
      throw new IllegalArgumentError(
        `The id of ${this.type.name} is an object { ${shape} }, not ${describeValue(id)}.`,
        {
          entity: this.type.name,
        },
      );
    }
    return fields.flatMap((field) => this.partsOfValue(field, (id as Fields)[field.name]));
  }

  private partsOfValue(field: FieldMetaData, value: unknown): unknown[] {
    const { kind, target } = field.value;
    if (!target || value === undefined || value === null) return [this.basicPart(field, value)];
    if (kind === 'embedded') return this.partsOfObject(target.fields, value);
    // A relation's part of the id is given as the target, an object with the target's id fields, or its id.
    const { identity } = target;
    if (identity.surrogateOf && value instanceof target.describedType) {
      const key = identity.surrogateOf(value);
      return key === undefined ? [this.basicPart(field, undefined)] : identity.partsOfKey(key);
    }
    const holdsId = typeof value === 'object' && identity.fields.every(({ name }) => name in value);
    return holdsId ? identity.partsOfObject(identity.fields, value) : identity.partsOfId(value);
  }

  private basicPart(field: FieldMetaData, value: unknown): unknown {
    if (value === undefined || value === null) {
      throw new IllegalArgumentError(`An id is needed, but ${field.fullName} is ${value}.`, {
        entity: this.type.name,
        field: field.path,
      });
    }
    try {
      return field.value.type.toState(field.value.type.coerce(value));
    } catch (error) {
      throw locateError(error, this.type.name, field.path);
    }
  }

  /** Takes its parts off the front of `parts`. */
  private idOfParts(parts: unknown[]): unknown {
    const objectOf = (fields: readonly FieldMetaData[], type: EntityClass | undefined): object =>
      Object.assign(
        (type ? Object.create(type.prototype as object) : {}) as object,
        Object.fromEntries(fields.map((field) => [field.name, valueOf(field)])),
      );
    const valueOf = ({ value: { kind, target, type } }: FieldMetaData): unknown => {
      if (!target) return type.fromState(parts.shift());
      return kind === 'embedded' ? objectOf(target.fields, target.describedType) : target.identity.idOfParts(parts);
    };
    return this.isBare ? valueOf(this.fields[0]) : objectOf(this.fields, this.idClass);
  }
}

export function componentsOf(field: FieldMetaData): FieldMetaData[] {
  return field.embedded?.fields.flatMap(componentsOf) ?? [field];
}

function describeId(id: unknown): string {
  return typeof id === 'number' || typeof id === 'bigint' ? String(id) : describeValue(id);
}

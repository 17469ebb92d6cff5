import { MetadataError } from '@perdure/config';
import type { Annotation, AnnotationName } from '../../annotations/annotation-options';
import { LIFECYCLE_EVENTS } from '../../annotations/constants';
import { type EntityClass, lineageOf } from '../../annotations/entity-class';
import { ListenerMethods } from '../../annotations/listener-methods';
import { listenerMethods } from '../../resolve/callbacks';
import type { XmlModelSource } from '../read/apply-mappings';
import { FieldTypes } from '../read/field-types';
import { unthunk } from '../vocabulary/codecs';
import { propertyKey, quote, TypeScriptModule } from './typescript-module';
import { TypeWriter } from './typescript-types';
import { type Locate, type WrittenClass, type WrittenMember, WrittenModel } from './written-classes';

export interface TypeScriptOptions {
  /** Where to import converters, listeners, id classes and plugins from. */
  readonly locate?: Locate;
  /** Whether `MappingDefaults` lets fields be null. */
  readonly nullable?: boolean;
}

const DECORATOR_NAMES: Partial<Record<AnnotationName, string>> = {
  KeyColumn: 'MapKeyColumn',
  KeyJoinColumn: 'MapKeyJoinColumn',
  KeyEnumerated: 'MapKeyEnumerated',
};
/** The annotations whose one option, `value`, is their decorator's argument. */
const LONE_VALUE =
  /(?:Strategy|Enumerated|Nonpolymorphic|ClassCriteria|FetchMode)$|^(?:DiscriminatorValue|MapsId|OrderBy|InverseLogical|LoadFetchGroup)$/;

/** Writes a model as one module of decorated classes. They have the persistent fields, and none of the code. */
export function writeTypeScript(source: XmlModelSource, options: TypeScriptOptions = {}): string {
  if (source.delimitedIdentifiers) {
    const message = `${source.delimitedIdentifiers}: <delimited-identifiers/> has no decorator. Remove it, and quote each name.`;
    throw new MetadataError([{ message }]);
  }
  return new ClassWriter(new WrittenModel(source), options).text();
}

class ClassWriter {
  readonly #module: TypeScriptModule;
  readonly #types: TypeWriter;
  readonly #helpers: string[] = [];
  /** The classes that are not defined yet at the point being written. */
  readonly #ahead: Set<unknown>;

  constructor(
    private readonly model: WrittenModel,
    { locate = () => undefined, nullable = false }: TypeScriptOptions,
  ) {
    this.#module = new TypeScriptModule(locate);
    this.#types = new TypeWriter(this.#module, nullable, (target) => this.#classType(target));
    this.#ahead = new Set(model.classes.map(({ target }) => target));
    for (const { target } of model.classes) this.#module.declare(target, target.name);
  }

  text(): string {
    const classes = this.model.classes.map((written) => this.#class(written));
    this.model.throwIfAny();
    return `${[this.#module.importLines.join('\n'), ...this.#helpers, ...classes].filter(Boolean).join('\n\n')}\n`;
  }

  #class({ target, kind, annotations, fields, callbacks }: WrittenClass): string {
    const name = this.#module.declared(target)!;
    // A class that had to be renamed keeps its name in queries and tables.
    const options =
      name === target.name || kind.name !== 'Entity' ? kind.options : { name: target.name, ...kind.options };
    const parent = lineageOf(target)
      .slice(0, -1)
      .findLast((each) => this.model.classes.some((other) => other.target === each));
    const abstract = (options as { abstract?: boolean }).abstract ? 'abstract ' : '';
    const head = `export ${abstract}class ${name}${parent ? ` extends ${this.#module.declared(parent)}` : ''} {`;
    this.#ahead.delete(target);
    const members = [
      ...fields.map((field) => this.#field(target, field)),
      ...callbacks.map((callback) => this.#callback(target, callback)),
    ].map((lines) => lines.map((line) => `  ${line}\n`).join(''));
    const decorators = this.#decorators(target, undefined, [{ ...kind, options }, ...annotations]);
    return `${decorators.join('\n')}\n${head}${members.length > 0 ? '\n' : ''}${members.join('\n')}}`;
  }

  #field(target: EntityClass, { name, annotations }: WrittenMember): string[] {
    const declaration = this.model.guard(target, name, annotations[0], () =>
      this.#types.declaration(new FieldTypes(annotations)),
    );
    return [...this.#decorators(target, name, annotations), `${propertyKey(name)}${declaration};`];
  }

  /** A method's code depends on its module, so it cannot be carried over; an empty one would silently do nothing. */
  #callback(target: EntityClass, { name, annotations }: WrittenMember): string[] {
    const override = lineageOf(target).some(
      (each) =>
        each !== target &&
        this.model.classes.some(
          (other) => other.target === each && other.callbacks.some((callback) => callback.name === name),
        ),
    );
    return [
      ...this.#decorators(target, name, annotations),
      `${override ? 'override ' : ''}${propertyKey(name)}(): void {`,
      `  throw new ${this.#module.global('Error')}(${quote(`Copy the code of ${target.name}.${name} here.`)});`,
      '}',
    ];
  }

  #decorators(target: EntityClass, member: string | undefined, annotations: readonly Annotation[]): string[] {
    const ofElements = annotations.some(({ name }) => name === 'ElementCollection');
    return annotations.map((annotation) => {
      const { name } = annotation;
      const decorator = name === 'JoinTable' && ofElements ? 'CollectionTable' : (DECORATOR_NAMES[name] ?? name);
      const list = this.model.guard(target, member, annotation, () => this.#arguments(annotation)) ?? [];
      return `@${this.#module.imported('perdure', decorator)}(${list.join(', ')})`;
    });
  }

  #arguments({ name, options }: Annotation): string[] {
    const module = this.#module;
    const { target, key, value, listeners = [], ...rest } = options as Record<string, unknown>;
    if (name === 'Extension') return [module.data(key), module.data(value)];
    if (name === 'Validate') return [module.nameOf(value as object)];
    if (name === 'EntityListeners') return (listeners as unknown[]).map((listener) => this.#listener(listener));
    if (LONE_VALUE.test(name)) return value === undefined ? [] : [module.option(value)];
    const written = module.options({ key, value, ...rest });
    return [...(target === undefined ? [] : [module.option(target)]), ...(written === '{}' ? [] : [written])];
  }

  /** No decorator names a listener's methods from outside it, so a class of this module calls them. */
  #listener(listener: unknown): string {
    const module = this.#module;
    if (!(listener instanceof ListenerMethods))
      return typeof listener === 'function' ? module.option(listener) : module.nameOf(listener);
    if (!module.declared(listener)) {
      const source = unthunk(listener.source);
      const isClass = typeof source === 'function';
      const imported = module.nameOf(source);
      const methods = LIFECYCLE_EVENTS.flatMap((event) =>
        listenerMethods((isClass ? source.prototype : source) as object, event, listener.methods).map((method, index) =>
          [
            `\n  @${module.imported('perdure', event)}()`,
            `  on${event}${index || ''}(entity: never): unknown {`,
            `    return (this.listener[${quote(method)}] as (entity: never) => unknown)(entity);`,
            '  }',
          ].join('\n'),
        ),
      );
      const field = `  private readonly listener = ${isClass ? `new ${imported}()` : imported};`;
      this.#helpers.push(
        [`class ${module.declare(listener, `${imported}Adapter`)} {`, field, ...methods, '}'].join('\n'),
      );
    }
    return `() => ${module.declared(listener)}`;
  }

  /** With `emitDecoratorMetadata`, a field's type is evaluated, which fails for a class that is defined further down. */
  #classType(target: unknown): string {
    const module = this.#module;
    if (!this.#ahead.has(target)) return module.nameOf(target);
    if (!module.declared(this)) {
      const comment = '/** Keeps emitDecoratorMetadata from reading a class before it is defined. */';
      this.#helpers.unshift(`${comment}\ntype ${module.declare(this, 'Later')}<T> = T;`);
    }
    return `${module.declared(this)}<${module.nameOf(target)}>`;
  }
}

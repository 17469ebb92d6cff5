import * as metadata from '@perdure/metadata';
import {
  type Declaration,
  type DecoratorCode,
  entriesOf,
  isList,
  type ModuleCode,
  Reference,
  type Value,
} from '../code/code-model';

type DecoratorFactory = (...args: unknown[]) => metadata.MappingDecorator;

/** The orm.xml for generated classes. They are built in memory, so that it comes from the one writer of that format. */
export function printMappingFile(modules: readonly ModuleCode[]): string {
  const declarations = new Map(modules.flatMap((module) => module.declarations).map((each) => [each.name, each]));
  const built = new Map<string, object>();

  const named = (name: string): object => built.get(name) ?? build(declarations.get(name)!);
  const evaluate = (value: Value): unknown => {
    if (typeof value !== 'object') return value;
    if (isList(value)) return value.map(evaluate);
    if (value instanceof Reference) return value.thunk ? (): object => named(value.name) : named(value.name);
    return Object.fromEntries(entriesOf(value).map(([key, item]) => [key, evaluate(item)]));
  };
  const apply = (decorators: readonly DecoratorCode[], target: object, member?: string): void => {
    for (const { name, args } of decorators.toReversed())
      (Reflect.get(metadata, name) as DecoratorFactory)(...args.map(evaluate))(target, member);
  };
  const build = (declaration: Declaration): object => {
    const { name } = declaration;
    if (declaration.kind === 'enum') return built.set(name, Object.fromEntries(declaration.members)).get(name)!;
    const superclass = declaration.extends && (named(declaration.extends) as new () => object);
    const type = Object.defineProperty(superclass ? class extends superclass {} : class {}, 'name', { value: name });
    built.set(name, type);
    for (const method of declaration.methods.filter(({ decorators }) => decorators.length > 0))
      Object.defineProperty(type.prototype, method.name, { value: () => undefined });
    for (const member of [...declaration.fields, ...declaration.methods])
      apply(member.decorators, type.prototype, member.name);
    apply(declaration.decorators, type);
    return type;
  };

  const entities = [...declarations.values()].filter(
    (each) => each.kind === 'class' && each.decorators.some(({ name }) => name === 'Entity'),
  );
  return metadata.writeOrmXml(entities.map(({ name }) => named(name) as metadata.EntityClass));
}

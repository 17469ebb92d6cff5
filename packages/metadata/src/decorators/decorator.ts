import { MetadataError } from '@perdure/config';
import type { Annotation, AnnotationName, AnnotationOptions } from '../annotations/annotation-options';
import { declare } from '../annotations/declarations';

/** Works as a standard decorator, as an `experimentalDecorators` one, and as a value in `defineEntity`. */
export type MappingDecorator = (target: unknown, context?: unknown, descriptor?: unknown) => void;

/** The part of a standard decorator's context that Perdure reads. */
interface StandardContext {
  readonly kind: string;
  readonly name?: string | symbol;
  readonly static?: boolean;
  readonly private?: boolean;
  readonly metadata?: object;
}

/** A decorator that records one annotation. `label` is the decorator's name where that differs. */
export function annotate<Name extends AnnotationName>(
  name: Name,
  options: AnnotationOptions[Name] | undefined,
  label: string = name,
): MappingDecorator {
  return record([{ name, label, options: options ?? {} }]);
}

/** Makes a decorator that takes its annotation's options as one optional object. */
export function withOptions<Name extends AnnotationName>(
  name: Name,
  label?: string,
): (options?: AnnotationOptions[Name]) => MappingDecorator {
  return (options, member?: unknown) => {
    // Without its brackets, a decorator is handed the member in place of options, and would map nothing.
    if (typeof options === 'function' || ['string', 'object'].includes(typeof member)) {
      const message = `It takes only an object of options, and needs its brackets: @${label ?? name}().`;
      throw new MetadataError([{ entity: `@${label ?? name}`, message }]);
    }
    return annotate(name, options, label);
  };
}

/** Makes the plural decorator of a repeatable annotation. */
export function withList<Name extends AnnotationName>(
  name: Name,
  label: string = name,
): (list: readonly AnnotationOptions[Name][]) => MappingDecorator {
  return (list) => record([list].flat().map((options) => ({ name, label, options })));
}

export function record(annotations: readonly Annotation[]): MappingDecorator {
  return (target, context) => {
    const { holder, member, unmappable } =
      typeof context === 'object' && context !== null
        ? standardPlace(context as StandardContext)
        : legacyPlace(target as object, context as string | symbol | undefined);
    const declaration = declare(holder);
    if (unmappable || typeof member === 'symbol') {
      declaration.misplaced.push(
        `${String(member)} cannot be mapped, as it is static, #private or named by a symbol. ` +
          'For #private state, decorate a getter and setter.',
      );
    } else {
      // Decorators run from the bottom up; this restores the order they were written in.
      declaration.annotationsOf(member).unshift(...annotations);
    }
  };
}

interface Place {
  readonly holder: object;
  readonly member: string | symbol | undefined;
  readonly unmappable: boolean;
}

function standardPlace(context: StandardContext): Place {
  if (!context.metadata) {
    const message =
      'The compiler gave its decorator no metadata object. ' +
      'Use TypeScript 5.2 or later, or turn on "experimentalDecorators".';
    throw new MetadataError([{ entity: String(context.name), message }]);
  }
  return {
    holder: context.metadata,
    member: context.kind === 'class' ? undefined : context.name,
    unmappable: context.static === true || context.private === true,
  };
}

function legacyPlace(target: object, member: string | symbol | undefined): Place {
  const onClass = typeof target === 'function';
  return { holder: onClass ? target : target.constructor, member, unmappable: onClass && member !== undefined };
}

export type Takes<Options> = (options?: Options) => MappingDecorator;
export type Requires<Options> = (options: Options) => MappingDecorator;

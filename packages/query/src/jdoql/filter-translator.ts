import { suggest } from '@perdure/config';
import type { ClassMetaData, Metamodel } from '@perdure/metadata';
import { call, classOperation, compare, junction, test } from '../builder/terms/operation-term';
import { PathTerm, Variable } from '../builder/terms/path-term';
import { someElement } from '../builder/terms/subquery-term';
import type { Term } from '../builder/terms/term';
import { ClassTerm, LiteralTerm, operandOf } from '../builder/terms/value-terms';
import { QUERY_LIMITS, TOO_DEEP } from '../syntax/limits';
import { queryError } from '../tree/query-error';
import { equality, MATH_METHODS, methodsOf } from './filter-methods';
import { type FilterValue, keysOf, valueAt } from './filter-value';
import type { Syntax } from './parse-jdoql';

type Of<Kind> = Syntax & { kind: Kind };

/** Gives a filter's names and methods their meaning in the model, as terms of the builder. */
export class FilterTranslator {
  /** The variables that `contains` has bound, where they can be seen. */
  readonly #variables = new Map<string, FilterValue>();

  constructor(
    readonly metamodel: Metamodel,
    readonly candidate: FilterValue & { readonly type: ClassMetaData },
    readonly text: string,
    readonly parameters: Readonly<Record<string, unknown>>,
  ) {}

  value(syntax: Syntax): FilterValue {
    switch (syntax.kind) {
      case 'literal': {
        const { type, text } = syntax;
        const constant = type === 'string' ? text : type === 'null' ? null : undefined;
        return { term: new LiteralTerm(type, text), text: type === 'string', constant };
      }
      case 'parameter': {
        const constant = this.parameters[syntax.name];
        return { term: operandOf(constant, `The filter's :${syntax.name}`), constant };
      }
      case 'name':
        if (syntax.name === 'this') return this.candidate;
        return this.#variables.get(syntax.name) ?? this.#field(this.candidate, syntax);
      case 'field':
        return this.#field(this.value(syntax.of), syntax);
      case 'method':
        return this.#binds(syntax) ? { term: this.#conjunction([syntax]) } : this.#method(syntax);
      case 'instanceof':
      case 'cast':
        return this.#withClass(syntax);
      case '!':
        return { term: test('not', this.value(syntax.of).term) };
      case 'negate':
        return { term: call('negate', this.value(syntax.of).term) };
      case 'binary':
        return this.#binary(syntax);
      case 'or':
        return {
          term: junction(
            'or',
            syntax.operands.map((each) => this.value(each).term),
          ),
        };
      case 'and':
        return { term: this.#conjunction(conjunctsOf(syntax)) };
    }
  }

  /** `articles.contains(a) && rest` holds if there is an `a` for which the rest does, wherever in the chain it stands. */
  #conjunction(conjuncts: readonly Syntax[]): Term {
    const binder = conjuncts.find((each) => this.#binds(each));
    if (!binder)
      return junction(
        'and',
        conjuncts.map((each) => this.value(each).term),
      );
    const { of, name: method, args } = binder as Of<'method'>;
    const { name } = args[0] as Of<'name'>;
    const owner = this.value(of);
    const { collection } = owner;
    // Elsewhere the name is a misspelt field, and the method reports that.
    if (!collection || !methodsOf(owner).has(method)) return this.#method(binder as Of<'method'>).term;
    if (this.#variables.size >= QUERY_LIMITS.depth) this.#refuse(TOO_DEEP, binder);

    const others = conjuncts.filter((each) => each !== binder);
    if (!others.some((each) => mentions(each, name))) {
      const hint = suggest(
        name,
        this.candidate.type.fields.map((field) => field.name),
      );
      this.#refuse(
        `"${name}" is no field of ${this.candidate.type.name}, and as a variable it is never used. Use it in a condition after &&, or test isEmpty().${hint}`,
        args[0],
      );
    }
    const element = new Variable();
    const isKey = method === 'containsKey';
    this.#variables.set(
      name,
      isKey ? valueAt(call('key', element), keysOf(collection)) : valueAt(element, collection.value),
    );
    const where = this.#conjunction(others);
    this.#variables.delete(name);
    return someElement(owner.term, element, where);
  }

  /** Whether this is `known.contains(unknown)`. */
  #binds(syntax: Syntax): boolean {
    if (syntax.kind !== 'method' || !/^contains(Key|Value)?$/.test(syntax.name) || syntax.args.length !== 1)
      return false;
    let head = syntax.of;
    while (head.kind === 'field' || head.kind === 'cast') head = head.of;
    const [element] = syntax.args;
    return head.kind === 'name' && this.#knows(head.name) && element.kind === 'name' && !this.#knows(element.name);
  }

  #knows(name: string): boolean {
    return name === 'this' || this.#variables.has(name) || this.candidate.type.findField(name) !== undefined;
  }

  #field(owner: FilterValue, syntax: Syntax & { name: string }): FilterValue {
    const { name } = syntax;
    if (owner.collection) {
      this.#refuse(
        `${owner.collection.fullName} is a collection. Reach its elements with ${owner.collection.name}.contains(x) && x.${name}`,
        syntax,
      );
    }
    const term = new PathTerm(owner.term, name);
    // Past a basic field the name is in a document, or is the checker's to refuse.
    if (!owner.type) return { term };
    const field = owner.type.findField(name);
    if (!field)
      throw queryError(owner.type.describeMissing(name), this.text, syntax.at, {
        entity: owner.type.name,
        field: name,
      });
    return field.container ? { term, collection: field } : valueAt(term, field.value);
  }

  #method(syntax: Of<'method'>): FilterValue {
    const { of, name, args } = syntax;
    const isMath = of.kind === 'name' && of.name === 'Math' && !this.#knows('Math');
    if (isMath && args.length !== 1) this.#refuse(`Math.${name}() takes 1 argument`, syntax);
    const [subject, ...values] = (isMath ? args : [of, ...args]).map((each) => this.value(each));
    const methods = isMath ? MATH_METHODS : methodsOf(subject);
    const method = methods.get(name);
    if (!method) {
      const names = [...methods.keys()];
      this.#refuse(
        `There is no method "${name}" here.${suggest(name, names) || ` There are ${names.join(', ')}.`}`,
        syntax,
      );
    }
    if (!method.counts.includes(values.length)) {
      this.#refuse(`${name}() takes ${method.counts.join(' or ')} arguments, not ${values.length}`, syntax);
    }
    return { term: method.apply(subject, values, (message) => this.#refuse(message, args[0])), text: method.text };
  }

  #withClass(syntax: Syntax & { of: Syntax; name: string }): FilterValue {
    const type = this.metamodel.findEntity(syntax.name);
    if (!type) {
      this.#refuse(
        `"${syntax.name}" is not an entity.${suggest(
          syntax.name,
          this.metamodel.entities.map(({ name }) => name),
        )}`,
        syntax,
      );
    }
    const operands = [this.value(syntax.of).term, new ClassTerm(type.describedType)] as const;
    return syntax.kind === 'cast'
      ? { term: classOperation('treat', ...operands), type }
      : { term: classOperation('instance-of', ...operands) };
  }

  #binary({ operator, left, right }: Of<'binary'>): FilterValue {
    const [one, other] = [this.value(left), this.value(right)];
    switch (operator) {
      case '==':
        return { term: equality(one, other) };
      case '!=':
        return { term: test('not', equality(one, other)) };
      case '+':
        if (one.text || other.text) return { term: call('concat', one.term, other.term), text: true };
        return { term: call(operator, one.term, other.term) };
      case '-':
      case '*':
      case '/':
      case '%':
        return { term: call(operator === '%' ? 'mod' : operator, one.term, other.term) };
      default:
        return { term: compare(operator, one.term, other.term) };
    }
  }

  #refuse(message: string, { at }: Syntax): never {
    throw queryError(message, this.text, at);
  }
}

function conjunctsOf(syntax: Syntax): Syntax[] {
  return syntax.kind === 'and' ? syntax.operands.flatMap(conjunctsOf) : [syntax];
}

function mentions(part: object, name: string): boolean {
  const syntax = part as Syntax;
  if (syntax.kind === 'name') return syntax.name === name;
  return (Object.values(part) as unknown[]).some((inner) => typeof inner === 'object' && mentions(inner!, name));
}

import { describeValue, IllegalArgumentError, IllegalStateError } from '@perdure/config';
import { checkChoice } from '../execution/option-checks';
import type { QuerySql } from '../execution/query-executor';
import { checkDefined, ConfigurableQuery, spelled } from './configurable-query';
import type { NativeExecutor, NativeRequest, NativeRow, ResolvedResult, RoutineKind } from './native-executor';

export const ParameterMode = Object.freeze({ IN: 'IN', INOUT: 'INOUT', OUT: 'OUT' } as const);
export type ParameterMode = keyof typeof ParameterMode;

const IDENTIFIER = '(?:[\\p{L}_][\\p{L}\\p{N}_$]*|"(?:[^"\\0]|"")+")';
const ROUTINE_NAME = new RegExp(`^${IDENTIFIER}(?:\\.${IDENTIFIER})?$`, 'u');

export function createStoredProcedureQuery<T>(
  executor: NativeExecutor,
  name: string,
  result: ResolvedResult | undefined,
): StoredProcedureQuery<T> {
  if (typeof name !== 'string' || !ROUTINE_NAME.test(name)) {
    throw new IllegalArgumentError(
      `${describeValue(name)} is not the name of a routine. Write name or schema.name, without arguments.`,
    );
  }
  executor.syntax.requireRoutines(name);
  return new StoredProcedureQuery(executor, name, result);
}

/** A call of a stored function or procedure. It counts as a write. */
export class StoredProcedureQuery<T = NativeRow> extends ConfigurableQuery<T> {
  readonly #executor: NativeExecutor;
  readonly #name: string;
  readonly #modes = new Map<string | number, ParameterMode>();
  readonly #values = new Map<string | number, unknown>();
  #kind: RoutineKind | undefined;
  /** The results of the last call. */
  #last: unknown[] | undefined;
  /** They came from `execute`, and nothing has asked for them yet. */
  #unread = false;

  constructor(executor: NativeExecutor, name: string, result: ResolvedResult | undefined) {
    super(result);
    this.#executor = executor;
    this.#name = name;
  }

  /** By the name that the database has for it, or by position from 1. Only `OUT` and `INOUT` need registering. */
  registerStoredProcedureParameter(parameter: string | number, mode: ParameterMode): this {
    const valid = typeof parameter === 'string' ? parameter !== '' : Number.isInteger(parameter) && parameter >= 1;
    if (!valid)
      throw new IllegalArgumentError(`A parameter has a name, or a position from 1, not ${describeValue(parameter)}.`);
    const [first = parameter] = this.#modes.keys();
    if (typeof first !== typeof parameter)
      throw new IllegalArgumentError(`Give the parameters of ${this.#name} all by name or all by position.`);
    if (mode === 'OUT' && this.#values.has(parameter)) throw takesNoValue(parameter);
    this.#modes.set(parameter, checkChoice("A parameter's mode", mode, Object.values(ParameterMode)));
    return this.#forget();
  }

  override setParameter(parameter: string | number, value: unknown): this {
    checkDefined(parameter, value);
    if (!this.#modes.has(parameter)) this.registerStoredProcedureParameter(parameter, 'IN');
    if (this.#modes.get(parameter) === 'OUT') throw takesNoValue(parameter);
    this.#values.set(parameter, value);
    return this.#forget();
  }

  /** Saves the statement that looks this up, and settles it for a name that both kinds have. */
  setKind(kind: 'FUNCTION' | 'PROCEDURE'): this {
    this.#kind = checkChoice('setKind', kind, ['FUNCTION', 'PROCEDURE']);
    return this.#forget();
  }

  /** Makes the call, and says whether it gave rows. The next method that reads results gives those, without a call. */
  async execute(): Promise<boolean> {
    const results = await this.#call();
    this.#unread = true;
    return results.length > 0;
  }

  /** The value that the last call left in an `OUT` or `INOUT` parameter. */
  getOutputParameterValue<Value = unknown>(parameter: string | number): Value {
    const outputs = this.#parameters().filter((each) => this.#modes.get(each) !== 'IN');
    if (!outputs.includes(parameter))
      throw new IllegalArgumentError(
        `${describeValue(parameter)} is not registered as an OUT or INOUT parameter of ${this.#name}.`,
      );
    if (!this.#last)
      throw new IllegalStateError(`${this.#name} has not been called with these parameters. Await execute() first.`);
    if (this.execution.result || this.#last.length !== 1)
      throw new IllegalStateError(`The outputs of ${this.#name} are not one plain row. Read them with getResultList.`);
    const row = this.#last[0] as NativeRow;
    const names = Object.keys(row);
    if (typeof parameter === 'string' && Object.hasOwn(row, parameter)) return row[parameter] as Value;
    if (typeof parameter === 'number' && names.length === outputs.length)
      return row[names[outputs.indexOf(parameter)]] as Value;
    const remedy = typeof parameter === 'string' ? `It has none named "${parameter}".` : 'Register each of them.';
    throw new IllegalArgumentError(`The outputs of ${this.#name} are ${names.join(', ')}. ${remedy}`);
  }

  protected override async results(): Promise<unknown[]> {
    const results = this.#unread ? this.#last! : await this.#call();
    this.#unread = false;
    return [...results];
  }

  /** A routine may write, so it runs to its end before the first result is given. */
  override async *getResultStream(): AsyncIterableIterator<T> {
    yield* await this.getResultList();
  }

  /** Makes the call. A routine reports no count of rows, so this gives -1, as in JPA. */
  override async executeUpdate(): Promise<number> {
    await this.#call();
    return -1;
  }

  override toSQL(): QuerySql {
    if (this.#kind) return this.#executor.describe(this.#request()(this.#kind));
    throw new IllegalStateError(
      `Only the database knows whether ${this.#name} is a function or a procedure. Say which with setKind.`,
    );
  }

  override async explain(): Promise<string> {
    const request = await this.#resolved();
    if (this.#kind === 'FUNCTION') return this.#executor.explain(request);
    throw new IllegalStateError(`${this.#name} is a procedure, and the call of one has no plan.`);
  }

  async #call(): Promise<unknown[]> {
    this.#forget();
    return (this.#last = await this.#executor.list(await this.#resolved()));
  }

  async #resolved(): Promise<NativeRequest> {
    const request = this.#request();
    return request((this.#kind ??= await this.#executor.routineKind(this.#name, this.execution.options)));
  }

  /** Takes the values now, as they may change while the kind is looked up. */
  #request(): (kind: RoutineKind) => NativeRequest {
    const values = new Map<string, unknown>();
    const parameters = this.#parameters().map((parameter, index) => {
      const name = typeof parameter === 'string' ? parameter : undefined;
      const key = name ?? index + 1;
      const takesValue = this.#modes.get(key) !== 'OUT';
      if (takesValue && !this.#values.has(key))
        throw new IllegalStateError(
          `The parameter ${spelled(key)} of ${this.#name} has no value. Call setParameter, or register it as OUT.`,
        );
      values.set(String(index + 1), this.#values.get(key));
      return { name, takesValue };
    });
    const { execution } = this;
    return (kind) => {
      const statement = this.#executor.syntax.routineCall(this.#name, kind, parameters);
      return { ...execution, statement, values, limit: undefined, offset: undefined };
    };
  }

  #parameters(): (string | number)[] {
    return [...this.#modes.keys()].sort((a, b) => (typeof a === 'number' ? a - (b as number) : 0));
  }

  #forget(): this {
    this.#last = undefined;
    this.#unread = false;
    return this;
  }
}

function takesNoValue(parameter: string | number): IllegalArgumentError {
  return new IllegalArgumentError(`The OUT parameter ${spelled(parameter)} takes no value. Register it as INOUT.`);
}

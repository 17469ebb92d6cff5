import type { QuerySyntaxError } from '@perdure/config';
import { suggest } from '@perdure/config';
import type { ClassMetaData, Metamodel } from '@perdure/metadata';
import { queryError } from '../tree/query-error';
import type { ResultQuery } from '../tree/query-tree';
import type { Arguments } from './arguments';
import type { Checked, CheckedSelect, Variable, VariableOrigin } from './checked-query';

/** What the checking of one statement shares. */
export class Checking {
  readonly reads = new Set<ClassMetaData>();
  #variables = 0;

  constructor(
    readonly model: Metamodel,
    private readonly text: string | undefined,
    readonly args: Arguments,
    readonly navigation: 'inner' | 'left',
    /** Supplied by the caller, as expressions hold subqueries and subqueries hold expressions. */
    readonly subquery: (query: ResultQuery, outer: Scope) => CheckedSelect,
  ) {}

  error(message: string, at: number | undefined): QuerySyntaxError {
    return queryError(message, this.text, at);
  }

  /** A name may be qualified, as Java programs write it. */
  findEntity(name: string): ClassMetaData | undefined {
    return this.model.findEntity(name) ?? this.model.findEntity(name.slice(name.lastIndexOf('.') + 1));
  }

  entity(name: string, at: number | undefined): ClassMetaData {
    const type = this.findEntity(name);
    if (type) return type;
    throw this.error(
      `No entity is named "${name}".${suggest(
        name,
        this.model.entities.map((each) => each.name),
      )}`,
      at,
    );
  }

  variable(origin: VariableOrigin, join: Variable['join']): Variable {
    const type =
      origin.kind === 'range'
        ? origin.type
        : origin.kind === 'field' && origin.field.relation
          ? origin.field.value.target
          : undefined;
    if (type) this.reads.add(type.root);
    return { id: this.#variables++, origin, join, on: undefined };
  }
}

/** The names that an expression can use. As in JPQL, their letter case does not count. */
export class Scope {
  /** The entity whose fields can be named bare. */
  implicit: Checked | undefined;
  /** Select items by their aliases, which only `ORDER BY` sees. */
  aliases: ReadonlyMap<string, Checked> | undefined;
  /** The variables that some expression has named. */
  readonly used: Set<Checked>;
  readonly #names = new Map<string, Checked>();

  constructor(
    readonly checking: Checking,
    readonly outer?: Scope,
  ) {
    this.used = outer?.used ?? new Set();
  }

  get names(): string[] {
    return [...this.#names.keys(), ...(this.outer?.names ?? [])];
  }

  declare(name: string, value: Checked, at: number | undefined): void {
    if (this.#names.has(name.toLowerCase())) throw this.checking.error(`The variable "${name}" is declared twice.`, at);
    this.#names.set(name.toLowerCase(), value);
  }

  lookUp(name: string): Checked | undefined {
    const own = this.#names.get(name.toLowerCase());
    if (own) this.used.add(own);
    return this.aliases?.get(name.toLowerCase()) ?? own ?? this.outer?.lookUp(name);
  }

  /** The entities whose fields can be named bare, innermost first. */
  get implicits(): Checked[] {
    return [...(this.implicit ? [this.implicit] : []), ...(this.outer?.implicits ?? [])];
  }
}

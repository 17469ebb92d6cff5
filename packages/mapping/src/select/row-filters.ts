import type { FilterSet, StoreFilter, StoreView } from '@perdure/kernel';
import { type Binder, type Param, param, Select, Sql, type SqlSession } from '@perdure/sql';
import type { ClassMapping } from '../model/class-mapping';
import type { MappingRepository } from '../model/mapping-repository';
import { EntityRef } from '../query/references';
import { SelectCompiler } from '../query/select-compiler';
import type { ColumnOf } from './read-scope';
import type { SessionStatement } from './statements';

/** Encloses the name of a filter's placeholder. No database takes it in SQL, so no name or literal has it. */
const MARK = '\0';

/** Stands among a statement's values for one that the manager's view has. */
class ViewValue {
  constructor(
    readonly filter: StoreFilter,
    readonly bind: Binder,
  ) {}
}

/**
 * A set of filters as SQL. A condition is plain text, as it can end up inside what stands for a column; its
 * placeholders are marked in the text until the statement is rendered.
 */
export class RowFilters {
  readonly #params = new Map<string, Param>();
  readonly #views = new WeakMap<SqlSession, StoreView>();

  constructor(
    private readonly repository: MappingRepository,
    readonly set: FilterSet,
  ) {}

  /** Says whose values the session's statements take. */
  attach(session: SqlSession, view: StoreView): void {
    this.#views.set(session, view);
  }

  /** The conditions on a class's rows: those that it declares and, with `inherited`, those of the classes above it. */
  conditionsOn(mapping: ClassMapping, inherited: boolean, select: Select, column: ColumnOf): string[] {
    return this.set.filters.flatMap((filter, index) =>
      (inherited ? mapping.type.isA(filter.type) : mapping.type === filter.type)
        ? this.#marked(this.#compile(filter, mapping, select, column), filter, `${index}.${mapping.type.index}`)
        : [],
    );
  }

  /** Puts the placeholders in place of their marks. `resolve` gives each for a value that only a session can tell. */
  expand({ parts }: Sql, resolve: (marked: Param) => Param = (marked) => marked): Sql {
    const expand = (text: string): (string | Param)[] =>
      text.split(MARK).map((piece, at) => (at % 2 === 0 ? piece : resolve(this.#params.get(piece)!)));
    return new Sql(parts.flatMap((part) => (typeof part === 'string' ? expand(part) : part)));
  }

  valueFor(session: SqlSession, value: unknown): unknown {
    return value instanceof ViewValue ? value.bind(this.#views.get(session)!.argumentsOf(value.filter)) : value;
  }

  render(fragment: Sql): SessionStatement {
    const statement = this.repository.group.dictionary.render(this.expand(fragment));
    return {
      text: statement.text,
      bind: (args, session) => statement.bind(args).map((value) => this.valueFor(session, value)),
    };
  }

  /** A condition sees all rows of the classes that it reaches, so that filters cannot depend on each other. */
  #compile({ query }: StoreFilter, mapping: ClassMapping, outer: Select, column: ColumnOf): Sql {
    const { repository } = this;
    const select = new Select(outer.dictionary, outer, null);
    const compiler = new SelectCompiler(repository, 'left');
    const element = new EntityRef({ repository, select, sealed: true, nullable: false }, mapping, { column });
    compiler.bind(query.select.variables[0], { element });
    return compiler.within(select, () => compiler.expressions.condition(query.select.where!));
  }

  /** A condition always has the same placeholders in the same order, so their names repeat and stay few. */
  #marked({ parts }: Sql, filter: StoreFilter, prefix: string): string {
    let count = 0;
    const pieces = parts.map((part) => {
      if (typeof part === 'string') return part;
      const name = `${prefix}.${count++}`;
      const value = new ViewValue(filter, part.bind);
      if (!this.#params.has(name))
        this.#params.set(
          name,
          param(() => value),
        );
      return `${MARK}${name}${MARK}`;
    });
    return pieces.join('');
  }
}

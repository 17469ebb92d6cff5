import { looksMinified, refuse } from '@perdure/metadata';
import type { Column } from '@perdure/sql';
import type { EntityWrite } from '../flush/entity-write';
import type { ClassMapping } from '../model/class-mapping';
import type { DiscriminatorStrategy } from '../model/strategies';
import type { Mapper } from '../resolve/mapper';
import type { ColumnOf } from '../select/read-scope';

/** `value-map`: a column holds each class's `@DiscriminatorValue`, or else its entity name. */
export class ValueMapDiscriminatorStrategy implements DiscriminatorStrategy {
  #column!: Column;
  readonly #values = new Map<ClassMapping, string | number>();

  map(base: ClassMapping, mapper: Mapper): void {
    const { annotations } = base.type;
    const { defaults } = mapper;
    const given = annotations.get('DiscriminatorColumn');
    const stated = base.hierarchy.filter(
      (each) => each.base === base && each.type.annotations.has('DiscriminatorValue'),
    );
    const numbered = stated.length > 0 && stated.every((each) => typeof this.spell(each) === 'number');
    const kind = given?.discriminatorType ?? (numbered ? 'INTEGER' : 'STRING');
    const name = mapper.name(given?.name ?? defaults.options.discriminatorColumnName, () =>
      defaults.surrogateColumnName('discriminator'),
    );
    const type =
      kind === 'INTEGER'
        ? ({ type: 'int' } as const)
        : ({ type: 'string', length: kind === 'CHAR' ? 1 : given?.length } as const);
    const options = { ...type, nullable: false, definition: given?.columnDefinition };
    this.#column = mapper.column(base.table, name, options, { label: 'discriminator', type: base.type, writes: true });
    if (defaults.options.indexDiscriminator) base.table.addIndex({ columns: [this.#column] });
  }

  expression(column: ColumnOf): string {
    return column(this.#column);
  }

  valueFor(mapping: ClassMapping): string | number {
    let value = this.#values.get(mapping);
    if (value === undefined) this.#values.set(mapping, (value = this.#fit(this.spell(mapping))));
    return value;
  }

  #fit(value: string | number): string | number {
    const { type, length = Infinity } = this.#column;
    if (type === 'int')
      return /^-?\d+$/.test(String(value))
        ? Number(value)
        : refuse('Its discriminator is an integer, so it needs a whole number as its @DiscriminatorValue.');
    if (String(value).length > length)
      refuse(
        `Its discriminator value "${value}" is longer than the column's ${length}. Give it a shorter @DiscriminatorValue.`,
      );
    return String(value);
  }

  insert(write: EntityWrite): void {
    write.set(this.#column, this.valueFor(write.mapping));
  }

  protected spell({ type }: ClassMapping): string | number {
    return (
      type.annotations.get('DiscriminatorValue')?.value ??
      type.annotations.get('Entity')!.name ??
      stableName(type.name, 'Give it a @DiscriminatorValue')
    );
  }
}

/** `class-name`: a column holds the name of the JavaScript class. */
export class ClassNameDiscriminatorStrategy extends ValueMapDiscriminatorStrategy {
  protected override spell({ type }: ClassMapping): string {
    return stableName(type.describedType.name, 'Use the "value-map" strategy');
  }
}

function stableName(name: string, remedy: string): string {
  if (!looksMinified(name)) return name;
  return refuse(
    `The class name "${name}" looks minified, and would be stored in its rows. ${remedy}, or keep class names in the bundler.`,
  );
}

/** `subclass-join`, or `none`: no column. A row's class is the deepest one whose joined table has a row for it. */
export class SubclassJoinDiscriminatorStrategy implements DiscriminatorStrategy {
  map(base: ClassMapping): void {
    const sharing = base.hierarchy.find((each) => each.base === base && each.layout === 'shared');
    if (sharing)
      refuse(
        `${sharing.type.name} shares a table with its superclass, which takes a discriminator column. Use "value-map", or JOINED.`,
      );
  }

  expression(column: ColumnOf, [top, ...subclasses]: readonly ClassMapping[]): string {
    const cases = subclasses
      .reverse()
      .map((each) => `WHEN ${column(each.primary.keyColumns[0])} IS NOT NULL THEN ${this.valueFor(each)}`);
    return `CASE ${cases.join(' ')} WHEN ${column(top.primary.keyColumns[0])} IS NOT NULL THEN ${this.valueFor(top)} END`;
  }

  valueFor({ type }: ClassMapping): number {
    return type.index;
  }
}

import { type FieldMetaData, refuse, withInner } from '@perdure/metadata';
import type { ClassMapping } from '../model/class-mapping';
import { claimsOn } from '../model/mapping-repository';
import type { FieldStrategy } from '../model/strategies';
import { ColumnFieldStrategy } from '../strategies/column-field-strategy';
import { ContainerTable, ContainerTableStrategy, InverseTableStrategy } from '../strategies/container-table-strategy';
import { InverseKeyStrategy } from '../strategies/inverse-key-strategy';
import { LinkTableStrategy } from '../strategies/link-table-strategy';
import { SharedKeyStrategy } from '../strategies/shared-key-strategy';
import { StreamFieldStrategy } from '../strategies/stream-field-strategy';
import { chooseHandlers } from './choose-handlers';
import { applyOrderLists, isOneSided } from './map-containers';
import { shareWithFamily } from './map-keys';
import type { Mapper } from './mapper';

/** A join may refer to any plain column, a container to any join, and an inverse side to any of them. */
function stageOf(field: FieldMetaData): number {
  return field.mappedBy ? 3 : field.container ? 2 : field.relation ? 1 : 0;
}

const hasLinkTable = (field: FieldMetaData): boolean => field.reference && field.annotations.has('JoinTable');

export class FieldMapper {
  readonly #custom = new Map<FieldMetaData, FieldStrategy>();

  constructor(private readonly mapper: Mapper) {}

  async chooseStrategies({ type }: ClassMapping): Promise<void> {
    const own = type.fields.filter((field) => field.declaringType === type).flatMap(withInner);
    for (const field of own) {
      await this.mapper.guard(field, async () => {
        const custom = await chooseHandlers(this.mapper, field);
        if (!custom) return;
        if (field.id || field.version || field.embedded || !type.slots.includes(field)) {
          refuse(
            'An id, a version, an embeddable or a field of an element cannot have a FieldStrategy. Use a ValueHandler.',
          );
        }
        if (field.defaulted) refuse('Its FieldStrategy owns its columns, so "default" and "generated" do not apply.');
        this.#custom.set(field, custom);
      });
    }
  }

  async mapAll(mappings: readonly ClassMapping[]): Promise<void> {
    for (const stage of [0, 1, 2, 3]) {
      for (const mapping of mappings) {
        if (this.mapper.problems.hasFailed(mapping.type)) continue;
        for (const field of mapping.type.slots) {
          if (stageOf(field) === stage && !mapping.fields.has(field))
            await this.mapper.guard(field, () => this.#map(mapping, field));
        }
      }
    }
  }

  async #map(mapping: ClassMapping, field: FieldMetaData): Promise<void> {
    const { mapper } = this;
    const custom = this.#custom.get(field);
    const inRow = custom
      ? stageOf(field) < 2 || custom.select !== undefined
      : stageOf(field) < 2 && !hasLinkTable(field);
    if (inRow && mapping.layout === 'none') return;
    applyOrderLists(mapper, field);
    // An instance holds one table's columns, so each further table that has the field needs another.
    const isRepeat = mapper.repository.of(field.entity).hierarchy.some((each) => each.fields.has(field));
    const strategy = custom && isRepeat ? (await chooseHandlers(mapper, field))! : (custom ?? this.#builtIn(field));
    if (custom && isRepeat && strategy === custom)
      refuse('Each table of its hierarchy needs a strategy of its own. Name the class, not an instance.');
    strategy.map(field, mapping, mapper);
    if (custom && !custom.select && !custom.container) {
      if (field.reference)
        refuse('The strategy of a to-one relation must have select(), as its key is read with the row.');
      field.separate = true;
    }
    if (inRow) shareWithFamily(mapping, field, strategy);
    else for (const each of mapping.hierarchy) each.fields.set(field, strategy);
  }

  #builtIn(field: FieldMetaData): FieldStrategy {
    const { mappedBy } = field;
    if (field.stream) return new StreamFieldStrategy();
    if (hasLinkTable(field)) return new LinkTableStrategy();
    if (field.reference && field.annotations.has('PrimaryKeyJoinColumn')) return new SharedKeyStrategy();
    if (!mappedBy && !field.container) return new ColumnFieldStrategy();
    if (!mappedBy) return isOneSided(field) ? new InverseKeyStrategy() : new ContainerTableStrategy();
    this.mapper.problems.require(mappedBy);
    if (hasLinkTable(mappedBy) && (field.key || field.indexed))
      refuse('The inverse side of a join table cannot store keys or positions. Use @MapKey or @OrderBy.');
    const { container } = this.mapper.repository.of(mappedBy.entity).strategyOf(mappedBy);
    return container instanceof ContainerTable ? new InverseTableStrategy(container) : new InverseKeyStrategy();
  }
}

/** Works out which fields can come back from a write with a value that they did not put there. */
export function findReadBack(mapping: ClassMapping): void {
  const { type, readBack } = mapping;
  for (const [field, { value, readsBack }] of mapping.fields) {
    if (readsBack) readBack.insert.push(field);
    if (readsBack || !value || field.id || field.version || field.stream || field.embedded || field.mapsId.length > 0)
      continue;
    const otherWriters = value.columns
      .flatMap(claimsOn)
      .filter((claim) => claim.writes && claim.field !== field && type.isA(claim.type));
    // A relation that merely has the id among its columns learns nothing from the id's being written.
    const shared = otherWriters.some((claim) => !(claim.field?.id && field.insertable));
    const generated = field.annotations.all('Column').map((column) => column.generated);
    if (field.defaulted || shared || !field.insertable) readBack.insert.push(field);
    if (
      generated.includes('ALWAYS') ||
      (shared && otherWriters.some((claim) => claim.field?.updatable && !claim.field.id))
    )
      readBack.update.push(field);
  }
  for (const field of readBack.insert) field.defaulted = true;
}

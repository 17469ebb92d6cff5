import { type FetchMode, type InheritanceType, refuse } from '@perdure/metadata';
import type { Column } from '@perdure/sql';
import type { ClassMapping } from '../model/class-mapping';
import { claimsOn } from '../model/mapping-repository';
import type { ClassStrategy, DiscriminatorStrategy, VersionStrategy } from '../model/strategies';
import { addTableConstraints } from './map-constraints';
import type { Mapper } from './mapper';

const SUBCLASS_STRATEGIES: Record<InheritanceType, string> = {
  SINGLE_TABLE: 'flat',
  JOINED: 'vertical',
  TABLE_PER_CLASS: 'full',
};

/** The nearest `@Inheritance` counts, so one hierarchy can mix strategies. */
function inheritanceOf(mapping: ClassMapping): InheritanceType | undefined {
  const nearest = mapping.lineage.map(({ type }) => type.annotations.get('Inheritance')).findLast(Boolean);
  return nearest && (nearest.strategy ?? 'SINGLE_TABLE');
}

function defaultStrategy({ defaults: { options } }: Mapper, mapping: ClassMapping): string {
  const { superclass, type } = mapping;
  const inheritance = inheritanceOf(mapping);
  const standsAlone = !superclass || superclass.layout === 'none';
  const perClass = (inheritance ? SUBCLASS_STRATEGIES[inheritance] : options.subclassStrategy) === 'full';
  if (type.abstract && perClass) return 'none';
  if (standsAlone) return options.baseClassStrategy;
  return inheritance ? SUBCLASS_STRATEGIES[inheritance] : options.subclassStrategy;
}

/** Gives a class its tables, still without columns. */
export async function mapTables(mapper: Mapper, mapping: ClassMapping, subclassFetchMode: FetchMode): Promise<void> {
  const { type, superclass } = mapping;
  const { annotations } = type;
  const fallback = defaultStrategy(mapper, mapping);
  mapping.strategy = await mapper.plugin<ClassStrategy>(
    'ClassStrategy',
    annotations.get('Strategy')?.value ?? fallback,
    ['map'],
  );
  mapping.strategy.map(mapping, mapper);
  mapping.subclassFetchMode =
    annotations.get('SubclassFetchMode')?.value ?? superclass?.subclassFetchMode ?? subclassFetchMode;
  if (mapping.layout === 'none') {
    if (!type.abstract) refuse('Its class strategy gives it no table, so it must be @Entity({ abstract: true }).');
    return;
  }
  checkPlaceInHierarchy(mapping);
  if (mapping.layout !== 'shared') addTableConstraints(mapper, type, mapping.table, annotations.get('Table'));
  else if (annotations.has('Table'))
    refuse(
      `It shares the table of ${superclass!.type.name}, so it cannot have a @Table. Use @Inheritance({ strategy: 'JOINED' }).`,
    );
  addTableConstraints(mapper, type, mapping.table, {
    indexes: annotations.all('Index'),
    uniqueConstraints: annotations.all('Unique'),
  });

  for (const given of annotations.all('SecondaryTable')) {
    const table = mapper.namedTable(type.name, given, () => refuse('A @SecondaryTable needs a "name".'));
    if (mapping.tables.some((each) => each.table === table)) refuse(`It uses table "${given.name}" twice.`);
    mapping.tables.push({ table, keyColumns: [], optional: given.optional ?? true });
    addTableConstraints(mapper, type, table, given);
  }
}

function checkPlaceInHierarchy(mapping: ClassMapping): void {
  const { layout, lineage, table } = mapping;
  if (layout === 'shared') return;
  const sharing = lineage[0].hierarchy.find((other) => other !== mapping && other.ownTables.includes(table));
  if (sharing) refuse(`Its table "${table.name.name}" is also that of ${sharing.type.name}. Give it another name.`);
  // Such a strategy knows the columns of one table, and leaving it out would show rows that it is there to hide.
  const hooked = lineage.slice(0, -1).find(({ strategy }) => 'condition' in strategy || 'write' in strategy);
  if (layout === 'own' && hooked) {
    refuse(
      `It has a table of its own, which the class strategy of ${hooked.type.name} does not reach. ` +
        'Use SINGLE_TABLE or JOINED, or move that strategy from an abstract superclass to each subclass.',
    );
  }
}

export async function mapDiscriminator(mapper: Mapper, base: ClassMapping): Promise<void> {
  const { annotations } = base.type;
  const family = base.hierarchy.filter((each) => each.base === base);
  const asksForColumn =
    annotations.has('DiscriminatorColumn') ||
    family.some(({ type, layout }) => layout === 'shared' || type.annotations.has('DiscriminatorValue')) ||
    (annotations.has('Inheritance') && inheritanceOf(base) === 'SINGLE_TABLE');
  const given = annotations.get('DiscriminatorStrategy')?.value;
  if (given === undefined && !asksForColumn && family.length === 1) return;
  const explicitColumn =
    annotations.has('DiscriminatorColumn') || family.some(({ type }) => type.annotations.has('DiscriminatorValue'));
  const fallback =
    (explicitColumn ? undefined : mapper.defaults.options.discriminatorStrategy) ??
    (asksForColumn ? 'value-map' : 'subclass-join');
  const strategy = await mapper.plugin<DiscriminatorStrategy>('DiscriminatorStrategy', given ?? fallback, [
    'expression',
    'valueFor',
  ]);
  strategy.map?.(base, mapper);
  base.discriminator = strategy;

  const taken = new Map<string, ClassMapping>();
  for (const each of family) {
    if (each.type.abstract) continue;
    await mapper.guard(each.type, () => {
      const value = String(strategy.valueFor(each));
      const other = taken.get(value);
      if (other) refuse(`It has the same discriminator value as ${other.type.name}: "${value}".`);
      taken.set(value, each);
    });
  }
}

const isSurrogateVersion = (column: Column): boolean => claimsOn(column).some(({ label }) => label === 'version#0');

/** One strategy serves a whole hierarchy. */
export async function mapVersion(mapper: Mapper, root: ClassMapping): Promise<void> {
  const { annotations, versionField } = root.type;
  if (versionField) mapper.problems.require(versionField);
  const columnType = versionField ? versionField.value.type.storage : annotations.all('VersionColumn')[0]?.type;
  const implied =
    versionField || annotations.has('VersionColumn')
      ? columnType === 'timestamp'
        ? 'timestamp'
        : 'version-number'
      : undefined;
  const source = annotations.get('VersionStrategy')?.value ?? implied ?? mapper.defaults.options.versionStrategy;
  const strategy = await mapper.plugin<VersionStrategy>('VersionStrategy', source, ['map']);
  for (const mapping of root.hierarchy) {
    if (mapping.layout === 'none' || mapper.problems.hasFailed(mapping.type)) continue;
    const columns = (mapping.versionColumns = strategy.map(mapping, mapper));
    mapping.version = strategy;
    if (versionField && (!strategy.next || columns[0] !== mapping.strategyOf(versionField).value!.columns[0])) {
      refuse(`Its version strategy does not use the @Version field "${versionField.name}". Remove one of the two.`);
    }
    if (annotations.has('VersionColumn') && !versionField && !columns.some(isSurrogateVersion))
      refuse('Its version strategy does not use its @VersionColumn. Remove one of the two.');
    if (columns.length === 0) continue;
    for (const { type } of mapping.lineage) type.versioned = true;
    if (strategy.next && mapper.defaults.options.indexVersion)
      for (const column of columns) column.table.addIndex({ columns: [column] });
  }
}

import { suggest } from '@perdure/config';
import type { AttributeNodeOptions, FetchGroupOptions, NamedEntityGraphOptions } from '../annotations/model-options';
import type { ClassMetaData } from '../model/class-meta-data';
import type { FieldMetaData } from '../model/field-meta-data';
import type { MetaDataRepository } from '../model/repository';
import { type Problems, refuse } from './problems';
import { namedField } from './relations';

/** A subclass has its superclass's groups, and can add fields to them. */
export function resolveFetchGroups(problems: Problems, type: ClassMetaData): void {
  const declared = type.annotations.all('FetchGroup');
  const inherited = type.superclass?.fetchGroups ?? new Map<string, ReadonlyMap<FieldMetaData, number>>();
  const names = new Set([...inherited.keys(), ...declared.map(({ name }) => name)]);

  const fieldsOf = (name: string, including: string[]): [FieldMetaData, number][] => {
    if (!names.has(name)) refuse(`It has no fetch group "${name}".${suggest(String(name), names)}`);
    if (including.includes(name)) return [];
    const ownFields = ({ attributes = [], fetchGroups = [] }: FetchGroupOptions): [FieldMetaData, number][] => [
      ...fetchGroups.flatMap((other) => fieldsOf(other, [...including, name])),
      ...attributes.map((attribute): [FieldMetaData, number] => {
        const { name: path, recursionDepth = 1 } = typeof attribute === 'string' ? { name: attribute } : attribute;
        return [
          namedField(problems, type, path, `Fetch group "${name}"`),
          recursionDepth < 0 ? Infinity : recursionDepth,
        ];
      }),
    ];
    return [...(inherited.get(name) ?? []), ...declared.filter((group) => group.name === name).flatMap(ownFields)];
  };
  for (const name of names) type.fetchGroups.set(name, new Map(fieldsOf(name, [])));
  for (const { loadFetchGroup, declaringType } of type.slots) {
    if (loadFetchGroup !== undefined && declaringType === type) fieldsOf(loadFetchGroup, []);
  }
}

export function resolveEntityGraphs(problems: Problems, repository: MetaDataRepository, type: ClassMetaData): void {
  for (const graph of type.annotations.all('NamedEntityGraph')) {
    const name = graph.name ?? type.name;
    if (repository.entityGraphs.has(name)) refuse(`Another entity graph is named "${name}".`);
    const all = graph.includeAllAttributes ? type.slots.filter((field) => field.unloadable || field.reference) : [];
    const paths = [...all.map(({ path }) => path), ...pathsOf(problems, graph, type, graph.attributeNodes ?? [], [])];
    repository.entityGraphs.set(name, { type, paths });
  }
}

function pathsOf(
  problems: Problems,
  graph: NamedEntityGraphOptions,
  type: ClassMetaData,
  nodes: readonly AttributeNodeOptions[],
  entered: string[],
): string[] {
  return nodes.flatMap((node) => {
    const { value, subgraph } = typeof node === 'string' ? { value: node, subgraph: undefined } : node;
    const { target } = namedField(problems, type, value, '@NamedEntityGraph').value;
    if (subgraph === undefined) return [value];
    const below = graph.subgraphs?.find(({ name }) => name === subgraph);
    if (!below || !target) refuse(`@NamedEntityGraph has no subgraph "${subgraph}" that "${value}" could lead to.`);
    if (entered.includes(subgraph))
      refuse(`Subgraph "${subgraph}" contains itself. Use a fetch group with a recursion depth.`);
    return [
      value,
      ...pathsOf(problems, graph, target, below.attributeNodes, [...entered, subgraph]).map(
        (path) => `${value}.${path}`,
      ),
    ];
  });
}

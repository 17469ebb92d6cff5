export function addTo<Group, Item>(groups: Map<Group, Item[]>, group: Group, item: Item): void {
  const items = groups.get(group);
  if (items) items.push(item);
  else groups.set(group, [item]);
}

export function groupBy<Group, Item>(items: Iterable<Item>, groupOf: (item: Item) => Group): Map<Group, Item[]> {
  const groups = new Map<Group, Item[]>();
  for (const item of items) addTo(groups, groupOf(item), item);
  return groups;
}

export function addTo<Group, Item>(groups: Map<Group, Item[]>, group: Group, item: Item): void {
  const items = groups.get(group);
  if (items) items.push(item);
  else groups.set(group, [item]);
}

export function groupBy<Group, Item>(items: Iterable<Item>, groupOf: (item: Item) => Group): Map<Group, Item[]> {
  const groups = new Map<Group, Item[]>();
  let current: Item[] | undefined;
  let currentGroup: Group | undefined;
  for (const item of items) {
    const group = groupOf(item);
    // Items mostly come in runs, which need no look-up.
    if (current === undefined || group !== currentGroup) current = groups.get((currentGroup = group));
    if (current) current.push(item);
    else groups.set(group, (current = [item]));
  }
  return groups;
}

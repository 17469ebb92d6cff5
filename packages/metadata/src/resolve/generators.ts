import type { ClassMetaData } from '../model/class-meta-data';
import type { GeneratorMetaData } from '../model/repository';
import { deepEqual } from '../types/deep-values';
import type { Subject } from './problems';
import type { Resolution } from './resolution';

/** Registers the generators declared on a class or field. One without a name takes its entity's, as in JPA. */
export function readGenerators({ repository, problems }: Resolution, subject: Subject, entity: ClassMetaData): void {
  const named = (name: string | undefined): { name: string; entity: string } => ({
    name: name ?? entity.name,
    entity: entity.name,
  });
  const declared: GeneratorMetaData[] = [
    ...subject.annotations
      .all('SequenceGenerator')
      .map(({ name, sequenceName, schema, initialValue, allocationSize }) => ({
        ...named(name),
        kind: 'sequence' as const,
        options: { sequenceName, schema, initialValue, allocationSize },
      })),
    ...subject.annotations.all('TableGenerator').map((given) => {
      const { name, table, schema, pkColumnName, valueColumnName, pkColumnValue, initialValue, allocationSize } = given;
      const options = { table, schema, pkColumnName, valueColumnName, pkColumnValue, initialValue, allocationSize };
      return { ...named(name), kind: 'table' as const, options };
    }),
  ];
  for (const generator of declared) {
    const earlier = repository.generators.get(generator.name);
    if (!earlier) repository.generators.set(generator.name, generator);
    else if (!deepEqual(earlier.options, generator.options)) {
      problems.add(
        subject,
        `${earlier.entity} declares another generator named "${generator.name}". Rename one of them.`,
      );
    }
  }
}

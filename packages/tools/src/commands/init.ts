import { existsSync, readFileSync } from 'node:fs';
import { basename, dirname, join, resolve } from 'node:path';
import { IllegalArgumentError } from '@perdure/config';
import { convertPersistenceXml } from '@perdure/metadata';
import { type GeneratedFile, type WriteOptions, writeUnlessEdited } from '../code/write-files';
import { OverwriteError } from '../overwrite-error';
import { configPathFor, pathFrom, printConfig } from '../unit/config-file';
import { storedUrl } from '../unit/database-url';

export interface InitOptions extends WriteOptions {
  /** Where persistence.json goes: the working directory by default. */
  readonly config?: string;
  /** The unit's name: the package's or the folder's by default. */
  readonly unit?: string;
  /** The database to use where DATABASE_URL is not set. One with a password is not stored. */
  readonly url?: string;
  /** The folder for entities: `src/entities` beside persistence.json by default. */
  readonly out?: string;
  /** A persistence.xml to convert. No entity is written then. */
  readonly from?: string;
}

export interface InitResult {
  readonly files: readonly GeneratedFile[];
  /** What a converted persistence.xml holds that has no equivalent, or needs a hand. */
  readonly notes: readonly { readonly place: string; readonly unit: string; readonly message: string }[];
}

const FIRST_ENTITY = `import { Column, Entity, GeneratedValue, Id, Version } from 'perdure';

@Entity()
export class Note {
  @Id()
  @GeneratedValue()
  id!: number;

  @Column({ type: 'string', length: 200 })
  title!: string;

  @Column({ type: 'text', nullable: true })
  body: string | null = null;

  @Version()
  version!: number;
}
`;

function projectName(folder: string): string {
  const manifest = join(folder, 'package.json');
  const name = existsSync(manifest) ? /"name"\s*:\s*"([^"]+)"/.exec(readFileSync(manifest, 'utf8'))?.[1] : undefined;
  return basename(name ?? folder).replace(/[^\p{L}\d._-]+/gu, '-') || 'default';
}

/** Writes a persistence.json and a first entity, or converts a persistence.xml. */
export function init(options: InitOptions = {}): Promise<InitResult> {
  return Promise.resolve().then(() => {
    const path = configPathFor(options.config, '.');
    if (existsSync(path) && !options.force)
      throw new OverwriteError(`${path} exists already. Edit it, or replace it with --force.`);
    const folder = dirname(path);
    const out = resolve(options.out ?? join(folder, 'src/entities'));
    const entities = [`${pathFrom(path, out).replace(/\/$/, '')}/*.ts`];
    if (options.from !== undefined) {
      if ((options.unit ?? options.url) !== undefined)
        throw new IllegalArgumentError(
          'A persistence.xml names its own units and databases. Leave out --unit and --url.',
        );
      const { json, notes } = convertPersistenceXml(resolve(options.from), { outDir: folder, entities });
      return { files: [writeUnlessEdited(path, json, options)], notes };
    }
    const name = options.unit ?? projectName(folder);
    const config = printConfig(path, {
      name,
      entities,
      properties: {
        ConnectionURL: storedUrl(options.url ?? `sqlite:${join(folder, `${name}.db`)}`, folder),
        SynchronizeMappings: 'buildSchema',
      },
    });
    const entity = writeUnlessEdited(join(out, 'note.ts'), FIRST_ENTITY, { dryRun: options.dryRun });
    return { files: [writeUnlessEdited(path, config, options), entity], notes: [] };
  });
}

import { mkdirSync, readdirSync, renameSync, writeFileSync } from 'node:fs';
import { join, resolve } from 'node:path';
import { ConfigurationError, type KeySchema, type LogChannel, messageOf, type OptionsOf } from '@perdure/config';
import { loadXml } from '@perdure/metadata';
import type { Database } from '@perdure/sql';

/** One orm.xml in a factory. Storing another of the same name replaces it. */
export interface StoredMapping {
  readonly name: string;
  readonly xml: string;
}

/** Keeps a unit's mappings as orm.xml documents. */
export interface MappingFactory {
  /** Where they are, for messages. */
  readonly description: string;
  /** `source` names each in errors. */
  load(): Promise<readonly (StoredMapping & { readonly source: string })[]>;
  /** Makes whatever must exist before anything is stored. */
  prepare?(): Promise<void>;
  store(mappings: readonly StoredMapping[]): Promise<void>;
}

/** What a factory's `configure` is given. */
export interface MappingFactoryContext {
  /** The `Mapping` property, or `default`. */
  readonly mapping: string;
  readonly baseDir: string;
  /** The `Schema` property. */
  readonly schema: string | undefined;
  readonly log: LogChannel;
  connect(): Promise<Database>;
}

const FILE_KEYS = { Directory: { type: 'string', default: 'mappings' } } as const satisfies KeySchema;
const SUFFIX = '.orm.xml';

/** `file`: every XML file in a folder that has the logical name. */
export class FileMappingFactory implements MappingFactory {
  static readonly keys = FILE_KEYS;
  description!: string;

  configure({ directory }: OptionsOf<typeof FILE_KEYS>, { baseDir, mapping }: MappingFactoryContext): void {
    this.description = resolve(baseDir, directory.replaceAll('\\', '/'), mapping);
  }

  load(): ReturnType<MappingFactory['load']> {
    const stored = this.#fileNames().map((file) => {
      const source = join(this.description, file);
      const name = file
        .replace(/(?:\.orm)?\.xml$/i, '')
        .replace(/%([0-7][\dA-F])/g, (_all, code: string) => String.fromCharCode(parseInt(code, 16)));
      return { name, source, xml: loadXml().readXmlFile(source) };
    });
    return Promise.resolve(stored);
  }

  async store(mappings: readonly StoredMapping[]): Promise<void> {
    const sources = new Map((await this.load()).map(({ name, source }) => [name, source]));
    try {
      mkdirSync(this.description, { recursive: true });
      for (const { name, xml } of mappings) {
        const safe = name.replace(
          /[^\w$.\-\x80-\uFFFF]|^\./g,
          (each) => `%${each.charCodeAt(0).toString(16).toUpperCase().padStart(2, '0')}`,
        );
        const file = sources.get(name) ?? join(this.description, safe + SUFFIX);
        // So that a process that starts meanwhile never reads half a file.
        writeFileSync(`${file}.tmp`, xml);
        renameSync(`${file}.tmp`, file);
      }
    } catch (cause) {
      throw new ConfigurationError(`MappingFactory: cannot write to ${this.description}: ${messageOf(cause)}`, {
        cause,
      });
    }
  }

  #fileNames(): string[] {
    try {
      return readdirSync(this.description)
        .filter((file) => /^[^.].*\.xml$/i.test(file))
        .sort();
    } catch (cause) {
      if ((cause as { code?: string }).code === 'ENOENT') return [];
      throw new ConfigurationError(`MappingFactory: cannot read ${this.description}: ${messageOf(cause)}`, { cause });
    }
  }
}

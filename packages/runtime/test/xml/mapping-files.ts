import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { createEntityManagerFactory, type EntityManagerFactory, type InlineUnit, MetadataError } from 'perdure';
import type { TestDatabase } from '../support/databases';

/** A mapping file whose body starts on its first line. */
export const orm = (body: string): string =>
  `<entity-mappings xmlns="https://jakarta.ee/xml/ns/persistence/orm" xmlns:perdure="urn:perdure:orm" version="3.2">${body}</entity-mappings>`;

type Content = string | Buffer;

/** Opens units with mapping files in the test's folder, and closes them after the test. */
export class XmlUnits {
  readonly #open: EntityManagerFactory[] = [];

  constructor(private readonly db: TestDatabase) {
    afterEach(() => Promise.all(this.#open.splice(0).map((factory) => factory.close())));
  }

  write(name: string, content: Content): string {
    const file = join(this.db.folder, name);
    writeFileSync(file, content);
    return file;
  }

  unit(entities: InlineUnit['entities'], contents: Content | Content[], properties: object = {}): InlineUnit {
    const mappingFiles = [contents].flat().map((content, index) => this.write(`orm${index || ''}.xml`, content));
    return { entities, mappingFiles, baseDir: this.db.folder, properties: { ...this.db.properties, ...properties } };
  }

  async open(...unit: Parameters<XmlUnits['unit']>): Promise<EntityManagerFactory> {
    const factory = await createEntityManagerFactory(this.unit(...unit));
    this.#open.push(factory);
    return factory;
  }

  /** Each problem as `Entity.field: file:line: message`. */
  async problems(...unit: Parameters<XmlUnits['unit']>): Promise<string[]> {
    const outcome = await this.open(...unit).catch((error: unknown) => error);
    expect(outcome).toBeInstanceOf(MetadataError);
    return (outcome as MetadataError).problems.map(({ entity, field, message }) =>
      [[entity, field].filter(Boolean).join('.'), message.replaceAll(join(this.db.folder, '/'), '')]
        .filter(Boolean)
        .join(': '),
    );
  }
}

import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import Ajv from 'ajv';
import { persistenceJsonSchema } from '../src/unit/json-schema';

const published = JSON.parse(readFileSync(join(__dirname, '../persistence.schema.json'), 'utf8')) as object;

describe('the published JSON Schema', () => {
  const validate = new Ajv({
    keywords: ['allowComments', 'allowTrailingCommas'],
    allowMatchingProperties: true,
  }).compile(published);
  const accepts = (properties: object) =>
    validate({ $schema: 'x', persistenceUnits: [{ name: 'shop', entities: ['*.js'], properties }] });

  it('is in step with the property table (run `npm run schema:update` if not)', () => {
    expect(published).toEqual(persistenceJsonSchema());
  });

  it('accepts every spelling of a property, and no unknown one', () => {
    expect(accepts({ Log: 'none', 'openjpa.jdbc.schema': 'a', 'jakarta.persistence.lock.timeout': 5 })).toBe(true);
    expect(accepts({ Logs: 'none' })).toBe(false);
  });
});

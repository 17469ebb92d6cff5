import { standardNames } from './properties';
import { PROPERTY_PREFIXES, PROPERTY_TABLE, type PropertyName } from './property-table';

/** The JSON Schema of persistence.json, made from the property table. The package ships it as a file. */
export function persistenceJsonSchema(): object {
  const names = Object.keys(PROPERTY_TABLE) as PropertyName[];
  const remarks = { '^(//|[$_]comment)': {} };
  const paths = (description: string): object => ({
    description,
    type: 'array',
    items: { type: 'string', minLength: 1 },
  });
  const anySpelling = `^((${oneOf(PROPERTY_PREFIXES)})?(${oneOf(names)})|${oneOf(names.flatMap(standardNames))})$`;
  const unit = {
    type: 'object',
    required: ['name'],
    properties: {
      name: { description: 'The name to pass to createEntityManagerFactory.', type: 'string', minLength: 1 },
      description: { description: 'A note for readers of this file.', type: 'string' },
      entities: paths(
        'Globs of the modules that export the entities, relative to this file. One starting with ! excludes.',
      ),
      mappingFiles: paths('Paths of orm.xml files, relative to this file. They override decorators.'),
      properties: {
        description: 'The settings of the unit. Text may hold ${VAR} and ${VAR:-default}.',
        type: 'object',
        properties: Object.fromEntries(names.map((name) => [name, { description: PROPERTY_TABLE[name].description }])),
        patternProperties: { [anySpelling]: {}, ...remarks },
        additionalProperties: false,
      },
    },
    patternProperties: remarks,
    additionalProperties: false,
  };
  return {
    $schema: 'http://json-schema.org/draft-07/schema#',
    title: 'Perdure persistence.json',
    // Editors built on VS Code's JSON service read these two.
    allowComments: true,
    allowTrailingCommas: true,
    type: 'object',
    required: ['persistenceUnits'],
    properties: { $schema: { type: 'string' }, persistenceUnits: { type: 'array', minItems: 1, items: unit } },
    patternProperties: remarks,
    additionalProperties: false,
  };
}

/** Patterns in JSON Schema have no flag for ignoring case. */
function oneOf(words: readonly string[]): string {
  const anyCase = (char: string): string => (char === '.' ? '\\.' : `[${char.toUpperCase()}${char.toLowerCase()}]`);
  return words.map((word) => [...word].map(anyCase).join('')).join('|');
}

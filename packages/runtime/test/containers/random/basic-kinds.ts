import {
  Column,
  type ColumnOptions,
  Columns,
  Convert,
  ElementStrategy,
  Enumerated,
  KeyStrategy,
  Lob,
  MapKeyColumn,
  MapKeyEnumerated,
  type MappingDecorator,
  Strategy,
} from 'perdure';
import type { ValueHandler } from 'perdure/spi';

export type Role = 'value' | 'element' | 'key';

/** A type of basic value, with a few samples. The in-memory copy holds the number of a sample. */
export interface BasicKind {
  readonly kind: 'basic';
  readonly name: string;
  /** Fresh objects each time. */
  samples(): unknown[];
  /** The samples ascend as the database sorts them. */
  readonly sortable: boolean;
  /** A row can be looked up by such a value. */
  readonly searchable: boolean;
  decorators(role: Role, column?: ColumnOptions): MappingDecorator[];
}

enum Size {
  Small = 10,
  Medium = 5,
  Large = 30,
}

class Percent {
  constructor(readonly share: number) {}
}

class Span {
  constructor(
    readonly from: number,
    readonly note: string | null,
  ) {}
}

class SpanHandler implements ValueHandler<Span, [number, string | null]> {
  columns() {
    return [
      { type: 'int', name: 'from' },
      { type: 'string', name: 'note', nullable: true },
    ] as const;
  }

  toDataStoreValue({ from, note }: Span): [number, string | null] {
    return [from, note];
  }

  toObjectValue([from, note]: [number, string | null]): Span {
    return new Span(from, note);
  }
}

const percentConverter = {
  convertToDatabaseColumn: ({ share }: Percent) => share * 100,
  convertToEntityAttribute: (stored: number) => new Percent(stored / 100),
};

function basic(
  name: string,
  type: ColumnOptions,
  samples: () => unknown[],
  { sortable = false, searchable = true, more = (_role: Role): MappingDecorator[] => [] } = {},
): BasicKind {
  const decorators: BasicKind['decorators'] = (role, column) => [
    (role === 'key' ? MapKeyColumn : Column)({ ...type, ...column }),
    ...more(role),
  ];
  return { kind: 'basic', name, samples, sortable, searchable, decorators };
}

const sortable = { sortable: true };
const opaque = { searchable: false };
const sizes = () => [Size.Small, Size.Medium, Size.Large];
const enumerated = (by: 'STRING' | 'ORDINAL') => ({
  more: (role: Role) => [(role === 'key' ? MapKeyEnumerated : Enumerated)(by)],
});

export const INT = basic('int', { type: 'int' }, () => [-7, 0, 1, 2, 30, 2 ** 31 - 1], sortable);

export const BASIC_KINDS: readonly BasicKind[] = [
  INT,
  basic('string', { type: 'string' }, () => ['', 'a', 'A', "it's", 'NULL', '{"é",\\}', '007', '7']),
  basic('lob', { type: 'text' }, () => ['x'.repeat(900), 'line\nbreak', ' '], {
    more: (role) => (role === 'key' ? [] : [Lob()]),
  }),
  basic('bigint', { type: 'bigint' }, () => [-5n, 2n, 10n, 2n ** 53n, 2n ** 53n + 1n], sortable),
  basic('double', { type: 'double' }, () => [-1.5, 0, 0.1 + 0.2, 3, 1e300], sortable),
  basic('decimal', { type: 'decimal', precision: 8, scale: 2 }, () => ['-3.10', '0.00', '9.99', '10.00'], sortable),
  basic(
    'wide decimal',
    { type: 'decimal', precision: 30, scale: 2 },
    () => ['-20.00', '-3.00', '9.50', '10.00', '1234567890123456789012.01', '1234567890123456789012.02'],
    sortable,
  ),
  basic('boolean', { type: 'boolean' }, () => [false, true], sortable),
  basic('timestamp', { type: 'timestamp' }, () => [-1e11, 0, 1.7e12, 1.7e12 + 1].map((ms) => new Date(ms)), sortable),
  basic('date', { type: 'date' }, () => ['1969-12-31', '2024-02-29', '2024-03-01'], sortable),
  basic('uuid', { type: 'uuid' }, () => [...'19af'].map((digit) => `${digit}0000000-0000-4000-8000-000000000000`)),
  basic('binary', { type: 'binary' }, () => [[], [0], [0, 255], [92, 120]].map((bytes) => Buffer.from(bytes))),
  basic('json', { type: 'json' }, () => [{ b: 1, a: [null] }, [], 'text', 0, { b: 2 }], opaque),
  basic('array', { type: 'string[]' }, () => [[], ['a'], ['b', 'a,"']], opaque),
  basic('xml', { type: 'xml' }, () => [{}, { a: '<&>', b: [1] }, { '@id': 'x', c: { d: [] } }], opaque),
  basic('enum', { enum: Size }, sizes),
  basic('enum by name', { enum: Size }, sizes, enumerated('STRING')),
  basic('enum by ordinal', { enum: Size }, sizes, { ...enumerated('ORDINAL'), ...sortable }),
  basic('converted', { type: 'int' }, () => [0, 0.25, 0.5, 1].map((share) => new Percent(share)), {
    ...sortable,
    more: (role) => [Convert({ converter: percentConverter, attributeName: role === 'key' ? 'key' : undefined })],
  }),
  {
    ...basic('two columns', {}, () => [new Span(1, null), new Span(1, 'a'), new Span(2, 'a'), new Span(2, null)]),
    decorators: (role, column = {}) => [
      { value: Strategy, element: ElementStrategy, key: KeyStrategy }[role](() => SpanHandler),
      ...(role === 'key' ? [] : [Columns([column, column])]),
    ],
  },
];

/** Its samples are the contents; the largest takes more than one chunk. */
export const STREAM = basic('stream', { type: 'stream' }, () => [
  Buffer.alloc(0),
  Buffer.from('short'),
  Buffer.alloc(70_000, 'abc'),
]);

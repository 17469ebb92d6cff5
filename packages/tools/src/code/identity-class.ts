import type { ClassCode } from './code-model';

/** A field of an id: a value of a TypeScript type, or the composite id of a related entity. */
export interface IdPart {
  readonly name: string;
  readonly type: string | readonly IdPart[];
}

/** How the types that JSON lacks go to text and back. */
const CODECS: Readonly<Record<string, readonly [write: string, read: string] | undefined>> = {
  bigint: ['.toString()', 'BigInt(#)'],
  Date: ['.toISOString()', 'new Date(#)'],
  Buffer: [".toString('hex')", "Buffer.from(#, 'hex')"],
};

function typeOf({ type }: IdPart): string {
  return typeof type === 'string' ? type : `{ ${type.map((part) => `${part.name}: ${typeOf(part)}`).join('; ')} }`;
}

function leavesOf(parts: readonly IdPart[], holder: string): { path: string; type: string }[] {
  return parts.flatMap(({ name, type }) =>
    typeof type === 'string' ? { path: `${holder}.${name}`, type } : leavesOf(type, `${holder}.${name}`),
  );
}

/** A class for `@IdClass`, whose instances compare by value and survive a trip through a URL. */
export function identityClass(name: string, entity: string, parts: readonly IdPart[]): ClassCode {
  const leaves = leavesOf(parts, 'this');
  const written = leaves.map(({ path, type }) => path + (CODECS[type]?.[0] ?? ''));
  let next = 0;
  const read = ({ type }: IdPart): string =>
    typeof type === 'string'
      ? (CODECS[type]?.[1] ?? '#').replace('#', `parts[${next++}]`)
      : `{ ${type.map((part) => `${part.name}: ${read(part)}`).join(', ')} }`;
  const assignments = parts.map((part) => `  id.${part.name} = ${read(part)};`);
  const stored = leaves.map(({ type }) => (CODECS[type] ? 'string' : type));
  const equals = [
    '(other: unknown): boolean {',
    `  return other instanceof ${name} && String(other) === String(this);`,
  ];
  const methods = [
    {
      name: 'parse',
      static: true,
      lines: [
        `(text: string): ${name} {`,
        `  const parts = JSON.parse(text) as [${stored.join(', ')}];`,
        `  if (!Array.isArray(parts) || parts.length !== ${leaves.length}) {`,
        `    throw new TypeError(\`Not the id of a ${entity.replace(/[`$\\]/g, '\\$&')}: \${text}\`);`,
        '  }',
        `  const id = new ${name}();`,
        ...assignments,
        '  return id;',
      ],
    },
    ...(parts.some((part) => part.name === 'equals') ? [] : [{ name: 'equals', lines: equals }]),
    { name: 'toString', lines: ['(): string {', `  return JSON.stringify([${written.join(', ')}]);`] },
  ];
  return {
    kind: 'class',
    name,
    comment: `The id of ${entity}.`,
    decorators: [],
    fields: parts.map((part) => ({ name: part.name, type: typeOf(part), decorators: [] })),
    methods: methods.map((method) => ({ ...method, decorators: [], lines: [...method.lines, '}'] })),
  };
}

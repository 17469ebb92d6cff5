import { type ClassMetaData, type FieldMetaData, locateError } from '@perdure/metadata';
import { readOwn } from './field-access';
import { generate, literal } from './generate';
import { holdsHandle, type Shape } from './shape';
import { trackerOf } from './trackers';

/** Code of its own for each class keeps every property access and call in it monomorphic. */
export function generateShape(type: ClassMetaData, fields: readonly FieldMetaData[]): Shape | undefined {
  const each = (line: (field: FieldMetaData, index: number) => string): string => fields.map(line).join('\n');
  const scope = {
    prototype: type.describedType.prototype as object,
    fields,
    trackers: fields.map(trackerOf),
    hasOwn: Object.hasOwn,
    readOwn,
    locate: (error: unknown, { entity, path }: FieldMetaData): unknown => locateError(error, entity.name, path),
  };
  return generate<Shape>(
    scope,
    `${each((_, index) => `const t${index} = trackers[${index}];`)}
    function Entity(row) { let s; ${each((field, index) => assignment('this', field, index))} }
    Entity.prototype = prototype;
    return {
      create: (row) => new Entity(row),
      assign(o, row) { let s; ${each((field, index) => assignment('o', field, index))} },
      capture(o, row) {
        let v, at;
        try { ${each(capture)} } catch (error) { throw locate(error, fields[at]); }
      },
      unchanged(o, row) { let v, s; ${each(comparison)} return true; },
    };`,
  );
}

/** The state is the value itself. */
function isPlain(field: FieldMetaData): boolean {
  if (field.container || field.stream) return false;
  return field.value.kind === 'entity' || (field.value.kind === 'basic' && field.value.type.plain);
}

function read(field: FieldMetaData, index: number): string {
  const name = literal(field.name);
  if (!field.unloadable) return `o[${name}]`;
  return field.accessor ? `readOwn(o, fields[${index}])` : `hasOwn(o, ${name}) ? o[${name}] : undefined`;
}

function assignment(target: string, field: FieldMetaData, index: number): string {
  const value = holdsHandle(field) ? 'null' : isPlain(field) ? 's' : `s === null ? null : t${index}.fromState(s, row)`;
  return `s = row[${field.slot}]; ${field.unloadable ? 'if (s !== undefined)' : ''} ${target}[${literal(field.name)}] = ${value};`;
}

function capture(field: FieldMetaData, index: number): string {
  return `at = ${index}; v = ${read(field, index)}; row[${field.slot}] = v == null ? v : t${index}.toState(v, row);`;
}

function comparison(field: FieldMetaData, index: number): string {
  const differs = isPlain(field) ? 'v !== s' : `(v == null || s == null ? v !== s : !t${index}.same(v, s, row))`;
  const present = field.unloadable ? 'v !== undefined && ' : '';
  return `v = ${read(field, index)}; s = row[${field.slot}]; if (${present}${differs}) return false;`;
}

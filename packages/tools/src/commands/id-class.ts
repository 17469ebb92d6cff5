import { resolve } from 'node:path';
import { IllegalArgumentError } from '@perdure/config';
import type { ClassMetaData, FieldMetaData } from '@perdure/metadata';
import { type IdPart, identityClass } from '../code/identity-class';
import { isIdentifier, kebabCase, pascalCase, wordsOf } from '../code/names';
import { printModules } from '../code/print-code';
import { TYPESCRIPT_TYPES } from '../code/value-types';
import { type GeneratedFile, type WriteOptions, writeUnlessEdited } from '../code/write-files';
import type { UnitOptions } from '../unit/unit-options';
import { withModel } from '../unit/with-unit';

export interface IdClassOptions extends UnitOptions, WriteOptions {
  /** Entity names. By default, every entity with several id fields and no `@IdClass`. */
  readonly entities?: readonly string[];
  /** The folder for the files. Without one, nothing is written. */
  readonly out?: string;
  /** What follows the entity's name: `Id` by default. */
  readonly suffix?: string;
}

export interface IdClassResult {
  readonly classes: readonly { readonly entity: string; readonly name: string; readonly code: string }[];
  readonly files: readonly GeneratedFile[];
}

function partOf(field: FieldMetaData): IdPart {
  const { name, value } = field;
  if (value.kind === 'embedded') return { name, type: value.target!.fields.map(partOf) };
  if (value.target) {
    const { fields, idClass } = value.target.identity;
    return { name, type: fields.length === 1 && !idClass ? partOf(fields[0]).type : fields.map(partOf) };
  }
  const members = value.enumSource && Object.values(value.enumSource);
  if (members) return { name, type: members.some((member) => typeof member === 'number') ? 'number' : 'string' };
  const { storage } = value.type;
  if (
    storage &&
    value.declaredType === storage &&
    !field.annotations.has('Convert') &&
    !field.annotations.has('Strategy')
  )
    return { name, type: TYPESCRIPT_TYPES[storage] };
  throw new IllegalArgumentError(`${field.fullName} has a type of your own, so write its identity class by hand.`);
}

function partsOf({ identity, name }: ClassMetaData): IdPart[] {
  const [first] = identity.fields;
  if (!first.surrogate && !first.embedded) return identity.fields.map(partOf);
  const kind = first.surrogate ? 'a datastore id' : 'an embedded id';
  throw new IllegalArgumentError(`${name} has ${kind}, which takes no identity class.`);
}

/** Generates classes for `@IdClass`. It does not edit the entities. */
export function generateIdClasses(options: IdClassOptions = {}): Promise<IdClassResult> {
  const { suffix = 'Id', out } = options;
  return withModel(options, (repository) => {
    const chosen = options.entities?.length
      ? options.entities.map((name) => repository.entity(name).root)
      : repository.entities.filter((type) => !type.superclass && type.idFields.length > 1 && !type.identity.idClass);
    const files: GeneratedFile[] = [];
    const classes = [...new Set(chosen)].map((type) => {
      const name = (isIdentifier(type.name) ? type.name : pascalCase(wordsOf(type.name), 'entity')) + suffix;
      if (!isIdentifier(name) || repository.findEntity(name))
        throw new IllegalArgumentError(`"${name}" cannot name an identity class. Choose another suffix.`);
      const module = { file: kebabCase(name), declarations: [identityClass(name, type.name, partsOf(type))] };
      const [[file, code]] = printModules([module], { importSuffix: '', decorators: false });
      if (out !== undefined) files.push(writeUnlessEdited(resolve(out, file), code, options));
      return { entity: type.name, name, code };
    });
    return { classes, files };
  });
}

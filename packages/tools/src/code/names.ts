import type Pluralize from 'pluralize';

/** Letters outside the basic plane are left out, as a compiler may know an older Unicode than Node.js does. */
const WORD = /(?:(?=\p{ID_Continue})(?![\u{10000}-\u{10ffff}])[\p{L}\p{Nd}\p{M}])+/gu;
const IDENTIFIER = /^[\p{ID_Start}$_][\p{ID_Continue}$]*$/u;
const LONGEST_NAME = 60;

/** What a generated module imports, or what it and the compiler's helpers take from the global scope. */
export const RESERVED_CLASS_NAMES: readonly string[] = `
  CollectionTable Column DataStoreId DataStoreIdColumn DiscriminatorStrategy ElementCollection ElementIndex Entity
  ForeignKey GeneratedValue Id IdClass Index Inheritance JoinColumn JoinColumns JoinTable ManyToMany ManyToOne
  MappedSuperclass OneToMany OneToOne PrePersist PreRemove PreUpdate PrimaryKeyJoinColumn PrimaryKeyJoinColumns
  SecondaryTable SequenceGenerator Table
  Array BigInt Boolean Buffer Date Error Function Infinity JSON Map NaN Number Object Promise Reflect Set String Symbol
  TypeError WeakMap`
  .trim()
  .split(/\s+/);

export const RESERVED_FIELD_NAMES: readonly string[] = Object.getOwnPropertyNames(Object.prototype);

/** The barrel, and the names that Windows keeps for devices. */
export const RESERVED_FILE_NAMES: readonly string[] = ['index', 'con', 'prn', 'aux', 'nul'].concat(
  [...'0123456789'].flatMap((digit) => [`com${digit}`, `lpt${digit}`]),
);

export const isIdentifier = (name: unknown): name is string => typeof name === 'string' && IDENTIFIER.test(name);

/** The lower-case words of a name in any style. */
export function wordsOf(name: string): string[] {
  const spaced = name
    .normalize('NFC')
    .replace(/(\p{Lu})(\p{Lu}(?!s(?!\p{Ll}))\p{Ll})/gu, '$1 $2')
    .replace(/([\p{Ll}\d])(\p{Lu})/gu, '$1 $2');
  return spaced.toLowerCase().match(WORD) ?? [];
}

const capitalised = (word: string): string => word[0].toUpperCase() + word.slice(1);

/** `filler` goes before words that cannot begin an identifier, and stands in where there are none. */
export function camelCase(words: readonly string[], filler: string): string {
  const [first, ...rest] = /^\p{ID_Start}/u.test(words[0] ?? '') ? words : [filler, ...words];
  return (first + rest.map(capitalised).join('')).slice(0, LONGEST_NAME);
}

export function pascalCase(words: readonly string[], filler: string): string {
  return capitalised(camelCase(words, filler));
}

export function kebabCase(name: string): string {
  return wordsOf(name).join('-').slice(0, LONGEST_NAME) || 'entity';
}

export function constantCase(value: string): string {
  const name = wordsOf(value).join('_').toUpperCase().slice(0, LONGEST_NAME) || (value === '' ? 'EMPTY' : 'VALUE');
  return isIdentifier(name) ? name : `_${name}`;
}

/** Nobody wants a class named Metadatum, and English rules would only mangle other scripts and abbreviations. */
const isInflected = (word: string): boolean => /^[a-z]{3,}$/.test(word) && !/(?:data|media)$/.test(word);

const inflector = (): typeof Pluralize => require('pluralize') as typeof Pluralize;

export function singular(words: readonly string[]): string[] {
  return words.map((word, i) => (i === words.length - 1 && isInflected(word) ? inflector().singular(word) : word));
}

export function plural(words: readonly string[]): string[] {
  const last = words.at(-1) ?? '';
  return isInflected(last) ? [...words.slice(0, -1), inflector().plural(last)] : [...words, 'list'];
}

/** Hands out each name once. */
export class NameScope {
  readonly #taken: Set<string>;

  constructor(
    reserved: readonly string[] = [],
    private readonly separator = '',
  ) {
    this.#taken = new Set(reserved);
  }

  /** The first candidate that is free, or else the first with a number. */
  claim(...candidates: [string, ...string[]]): string {
    let name = candidates.find((candidate) => !this.#taken.has(candidate));
    for (let number = 2; name === undefined || this.#taken.has(name); number++)
      name = candidates[0] + this.separator + number;
    this.#taken.add(name);
    return name;
  }

  release(name: string): void {
    this.#taken.delete(name);
  }
}

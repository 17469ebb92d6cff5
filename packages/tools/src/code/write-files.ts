import { createHash } from 'node:crypto';
import { existsSync, mkdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { dirname, join, resolve } from 'node:path';
import { isPlainObject } from '@perdure/config';

/** What became of a generated file. `kept` and `stale` files hold someone's edits; `stale` ones are no longer made. */
export interface GeneratedFile {
  readonly path: string;
  readonly status: 'created' | 'updated' | 'unchanged' | 'kept' | 'removed' | 'stale';
}

export interface WriteOptions {
  /** Overwrites files that were edited, or that no tool wrote. */
  readonly force?: boolean;
  /** Reports what would be written, and writes nothing. */
  readonly dryRun?: boolean;
}

/** Git may change line ends, and editors add a BOM. Neither is an edit. */
function fingerprint(text: string): string {
  const plain = text.replace(/^\uFEFF/, '').replaceAll('\r\n', '\n');
  return createHash('sha256').update(plain).digest('hex').slice(0, 16);
}

const fingerprintOf = (path: string): string | undefined =>
  existsSync(path) ? fingerprint(readFileSync(path, 'utf8')) : undefined;

export function writeText(path: string, text: string): void {
  mkdirSync(dirname(path), { recursive: true });
  writeFileSync(path, text);
}

/** `earlier` is the fingerprint of what a tool last wrote there, which it may replace unasked. */
export function writeUnlessEdited(path: string, text: string, options: WriteOptions, earlier?: string): GeneratedFile {
  const present = fingerprintOf(path);
  if (present === fingerprint(text)) return { path, status: 'unchanged' };
  if (present !== undefined && present !== earlier && !options.force) return { path, status: 'kept' };
  if (!options.dryRun) writeText(path, text);
  return { path, status: present === undefined ? 'created' : 'updated' };
}

function readRecord(path: string): Map<string, string> {
  try {
    const record: unknown = JSON.parse(readFileSync(path, 'utf8').trimStart());
    const entries = Object.entries(isPlainObject(record) ? record : {});
    // Only plain names count, so that a damaged record never reaches outside its folder.
    return new Map(entries.filter(([name]) => /^[^/\\]+\.\w+$/.test(name)).map(([name, hash]) => [name, String(hash)]));
  } catch {
    return new Map(); // without a record every file counts as edited, which is the safe side
  }
}

/**
 * Makes a folder hold these files, in place of those of the last run. `recordName` is the file in which the
 * fingerprints are kept that tell an edited file from an outdated one.
 */
export function regenerate(
  folder: string,
  recordName: string,
  files: ReadonlyMap<string, string>,
  options: WriteOptions,
): GeneratedFile[] {
  const recordPath = join(folder, recordName);
  const record = readRecord(recordPath);
  const outcomes: GeneratedFile[] = [];
  for (const [name, text] of files) {
    const outcome = writeUnlessEdited(resolve(folder, name), text, options, record.get(name));
    if (outcome.status !== 'kept') record.set(name, fingerprint(text));
    outcomes.push(outcome);
  }
  for (const [name, written] of record) {
    if (files.has(name)) continue;
    const path = resolve(folder, name);
    const present = fingerprintOf(path);
    if (present === written && !options.dryRun) rmSync(path);
    if (present !== undefined) outcomes.push({ path, status: present === written ? 'removed' : 'stale' });
    if (present === undefined || present === written) record.delete(name);
  }
  if (!options.dryRun) writeText(recordPath, `${JSON.stringify(Object.fromEntries([...record].sort()), null, 2)}\n`);
  return outcomes;
}

/** ES modules must name the extension of a relative import, and Jest cannot resolve one in CommonJS. */
export function importSuffixIn(folder: string): string {
  const manifest = join(folder, 'package.json');
  if (existsSync(manifest)) return /"type"\s*:\s*"module"/.test(readFileSync(manifest, 'utf8')) ? '.js' : '';
  return folder === dirname(folder) ? '' : importSuffixIn(dirname(folder));
}

import { existsSync } from 'node:fs';
import { relative, resolve, sep } from 'node:path';
import { ConnectionError, redactUrl } from '@perdure/config';

/** The file that a SQLite URL names. */
export function fileOf(url: string | undefined, baseDir: string): string | undefined {
  const path = /^(?:jdbc:)?sqlite3?:(?:\/\/)?(.+)$/is.exec(url?.trim() ?? '')?.[1];
  return path === undefined || path === ':memory:' ? undefined : resolve(baseDir, path);
}

/** A path on the command line starts from the working directory, and not from the unit's. */
export function fromWorkingDirectory(url: string): string {
  const file = fileOf(url, '.');
  return file === undefined ? url : `sqlite:${file}`;
}

/** SQLite would create a misspelt file, and the tool then report an empty database. */
export function requireExisting(url: string | undefined, baseDir: string): void {
  const file = fileOf(url, baseDir);
  if (file !== undefined && !existsSync(file)) throw new ConnectionError(`The SQLite file ${file} does not exist.`);
}

export function relativePath(from: string, to: string): string {
  return relative(from, to).split(sep).join('/');
}

/** The `ConnectionURL` for a file in `folder`: DATABASE_URL, or else this URL if it holds no secret. */
export function storedUrl(url: string | undefined, folder: string): string {
  const file = fileOf(url, '.');
  const fallback = file === undefined ? url : `sqlite:${relativePath(folder, file)}`;
  const hasSecret =
    file === undefined && url !== undefined && (redactUrl(url) !== url || /pass|pwd|secret|token/i.test(url));
  return !fallback || hasSecret || /[{}]/.test(fallback) ? '${DATABASE_URL}' : `\${DATABASE_URL:-${fallback}}`;
}

import { mkdtempSync, realpathSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { ConnectionError } from '@perdure/config';
import { Turn } from '../execution/turn';

export function newWriterTurn(): Turn {
  return new Turn(
    () =>
      new ConnectionError(
        'Deadlock: SQLite has one writer at a time, and the transaction that encloses this nested write is that writer. ' +
          "Use the enclosing transaction's entity manager, or write after it has ended.",
      ),
  );
}

const turns = new Map<string, { turn: Turn; users: number }>();

/** The queue of this process's writers to a file, under whatever path they opened it. */
export function shareWriterTurn(file: string): { turn: Turn; leave(): void } {
  const path = realpathSync(file);
  const entry = turns.get(path) ?? { turn: newWriterTurn(), users: 0 };
  turns.set(path, entry);
  entry.users++;
  return { turn: entry.turn, leave: () => void (--entry.users === 0 && turns.delete(path)) };
}

const folders = new Set<string>();

/**
 * Stands in for `:memory:`. A real one has a single connection, so readers would wait for a write transaction, or see
 * inside it.
 */
export function temporaryFile(): { path: string; remove(): void } {
  const folder = mkdtempSync(join(tmpdir(), 'perdure-'));
  if (folders.size === 0) process.on('exit', removeAll);
  folders.add(folder);
  return { path: join(folder, 'memory.db'), remove: () => remove(folder) };
}

function remove(folder: string): void {
  folders.delete(folder);
  if (folders.size === 0) process.off('exit', removeAll);
  try {
    rmSync(folder, { recursive: true, force: true });
  } catch {
    // Windows keeps a file that is still open.
  }
}

function removeAll(): void {
  for (const folder of folders) remove(folder);
}

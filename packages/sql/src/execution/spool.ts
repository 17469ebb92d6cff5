import { type FileHandle, open, unlink } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { deserialize, serialize } from 'node:v8';
import { ignore } from './engine';

const MEMORY_BYTES = 1 << 20;

/** A queue of row batches: the first megabyte in memory, the rest in a file that has no name. Calls never overlap. */
export class Spool {
  /** A batch's bytes, or their number if they are in the file. */
  private readonly batches: (Buffer | number)[] = [];
  private taken = 0;
  private inMemory = 0;
  private file: FileHandle | undefined;
  private readAt = 0;

  get isEmpty(): boolean {
    return this.taken === this.batches.length;
  }

  async add(rows: unknown[][]): Promise<void> {
    const bytes = serialize(rows);
    if (this.inMemory + bytes.length <= MEMORY_BYTES) {
      this.inMemory += bytes.length;
      this.batches.push(bytes);
    } else {
      await (this.file ??= await openNameless()).appendFile(bytes);
      this.batches.push(bytes.length);
    }
  }

  async take(): Promise<unknown[][]> {
    const batch = this.batches[this.taken++];
    const rows = deserialize(typeof batch === 'number' ? await this.read(batch) : batch) as unknown[][];
    // A blob comes back as a view of its whole batch, and would keep that alive.
    return Array.from(rows, (row) => Array.from(row, (value) => (Buffer.isBuffer(value) ? copyOf(value) : value)));
  }

  async close(): Promise<void> {
    this.batches.length = this.taken = 0;
    await this.file?.close().catch(ignore);
    this.file = undefined;
  }

  private async read(length: number): Promise<Buffer> {
    const bytes = Buffer.alloc(length);
    for (let filled = 0; filled < length;) {
      const { bytesRead } = await this.file!.read(bytes, filled, length - filled, this.readAt + filled);
      if (bytesRead === 0) throw new Error("The stream's temporary file was cut short.");
      filled += bytesRead;
    }
    this.readAt += length;
    return bytes;
  }
}

function copyOf(bytes: Buffer): Buffer {
  return Buffer.alloc(bytes.length, bytes);
}

/** Unlinked at once, so that no rows stay on disk however the process ends. */
async function openNameless(): Promise<FileHandle> {
  const path = join(tmpdir(), `perdure-stream-${crypto.randomUUID()}`);
  const file = await open(path, 'ax+', 0o600);
  await unlink(path).catch(ignore);
  return file;
}

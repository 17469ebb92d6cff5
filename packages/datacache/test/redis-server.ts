import { type ChildProcess, spawn } from 'node:child_process';
import { once } from 'node:events';
import { mkdtempSync, rmSync } from 'node:fs';
import { type AddressInfo, createServer } from 'node:net';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { Redis } from 'ioredis';

const { PERDURE_TEST_REDIS_SERVER: BINARY, PERDURE_TEST_REDIS_URL } = process.env;

/** A throwaway server for one test file, or else the one that the environment names, which is never stopped. */
export class TestRedis {
  static readonly available = Boolean(BINARY || PERDURE_TEST_REDIS_URL);
  static readonly restartable = Boolean(BINARY);
  url = PERDURE_TEST_REDIS_URL!;
  #folder!: string;
  #server: ChildProcess | undefined;

  constructor() {
    if (!BINARY) return;
    beforeAll(async () => {
      const probe = createServer().listen(0, '127.0.0.1');
      await once(probe, 'listening');
      this.url = `redis://127.0.0.1:${(probe.address() as AddressInfo).port}`;
      await once(probe.close(), 'close');
      this.#folder = mkdtempSync(join(tmpdir(), 'perdure-redis-'));
    });
    beforeEach(() => this.start());
    afterAll(async () => {
      await this.stop();
      rmSync(this.#folder, { recursive: true });
    });
  }

  async start(): Promise<void> {
    if (this.#server) return;
    const settings = ['--port', new URL(this.url).port, '--bind', '127.0.0.1', '--dir', this.#folder, '--save', ''];
    const server = (this.#server = spawn(BINARY!, settings, { stdio: ['ignore', 'pipe', 'inherit'] }));
    await new Promise<void>((resolve, reject) => {
      let log = '';
      server.stdout.on('data', (chunk) => (log += chunk).includes('Ready to accept') && resolve());
      server.once('exit', () => reject(new Error(`redis-server ended: ${log}`)));
    });
  }

  async stop(): Promise<void> {
    const server = this.#server;
    this.#server = undefined;
    if (server?.kill('SIGKILL')) await once(server, 'exit');
  }

  async send(command: string, ...args: string[]): Promise<void> {
    const client = new Redis(this.url);
    await client.call(command, ...args).finally(() => client.disconnect());
  }
}

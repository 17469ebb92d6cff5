import { once } from 'node:events';
import { type AddressInfo, connect, createServer, type Socket } from 'node:net';

interface Cut {
  readonly pattern: RegExp;
  readonly when: 'before' | 'after' | 'never';
  readonly done: () => void;
}

/** Stands between a test and its PostgreSQL server on loopback, and breaks connections. It cannot read TLS. */
export class PostgresProxy {
  /** The server's URL, with the proxy's port. */
  url!: string;
  private readonly server = createServer({ noDelay: true }, (socket) => this.accept(socket));
  private readonly sockets = new Set<Socket>();
  private readonly cuts: Cut[] = [];
  private frozen = false;

  private constructor(private readonly target: URL) {}

  static async start(serverUrl: string): Promise<PostgresProxy> {
    const proxy = new PostgresProxy(new URL(serverUrl));
    await once(proxy.server.listen(0, '127.0.0.1'), 'listening');
    const url = new URL(serverUrl);
    url.host = `127.0.0.1:${(proxy.server.address() as AddressInfo).port}`;
    proxy.url = url.href;
    return proxy;
  }

  /** Cuts the connection of the next statement that matches, which the server never gets. Resolves then. */
  cutBefore(pattern: RegExp): Promise<void> {
    return new Promise((done) => this.cuts.push({ pattern, when: 'before', done }));
  }

  /** Lets the server finish the next statement that matches, and cuts its connection in place of the answer. */
  cutAfter(pattern: RegExp): Promise<void> {
    return new Promise((done) => this.cuts.push({ pattern, when: 'after', done }));
  }

  /** Swallows the next statement that matches and all that follows it, and leaves its connection open. Resolves then. */
  stallAt(pattern: RegExp): Promise<void> {
    return new Promise((done) => this.cuts.push({ pattern, when: 'never', done }));
  }

  get isIdle(): boolean {
    return this.sockets.size === 0;
  }

  cutAll(): void {
    for (const socket of this.sockets) socket.destroy();
  }

  /** Passes nothing on until `thaw`, as when a host vanishes without a word. */
  freeze(): void {
    this.frozen = true;
    for (const socket of this.sockets) socket.pause();
  }

  thaw(): void {
    this.frozen = false;
    for (const socket of this.sockets) socket.resume();
  }

  async close(): Promise<void> {
    this.cutAll();
    await once(this.server.close(), 'close');
  }

  private accept(client: Socket): void {
    const server = connect({ host: this.target.hostname, port: Number(this.target.port || 5432), noDelay: true });
    const prepared = new Map<string, string>();
    let pending: Cut | undefined;
    const cut = ({ done }: Cut): void => {
      client.destroy();
      server.destroy();
      done();
    };
    readMessages(client, true, (message, type) => {
      const text = statementOf(message, type, prepared);
      const index = text === undefined || pending ? -1 : this.cuts.findIndex(({ pattern }) => pattern.test(text));
      if (index >= 0) [pending] = this.cuts.splice(index, 1);
      if (pending?.when === 'before') cut(pending);
      else if (pending?.when === 'never') pending.done();
      else server.write(message);
    });
    readMessages(server, false, (message, type) => {
      if (!pending) client.write(message);
      else if (type === 'Z') cut(pending);
    });
    for (const [socket, other] of [
      [client, server],
      [server, client],
    ]) {
      this.sockets.add(socket);
      socket.on('error', () => undefined);
      socket.on('close', () => {
        this.sockets.delete(socket);
        other.end();
      });
      if (this.frozen) socket.pause();
    }
  }
}

/** A message is a type, a length and a body, but a client's first has no type. */
function readMessages(socket: Socket, fromClient: boolean, handle: (message: Buffer, type: string) => void): void {
  let buffer = Buffer.alloc(0);
  let typeBytes = fromClient ? 0 : 1;
  socket.on('data', (data) => {
    buffer = Buffer.concat([buffer, data]);
    while (!socket.destroyed && buffer.length >= typeBytes + 4) {
      const end = typeBytes + buffer.readInt32BE(typeBytes);
      if (buffer.length < end) return;
      handle(buffer.subarray(0, end), buffer.toString('latin1', 0, typeBytes));
      buffer = buffer.subarray(end);
      typeBytes = 1;
    }
  });
}

/** The SQL that a Query or Bind message sets running. */
function statementOf(message: Buffer, type: string, prepared: Map<string, string>): string | undefined {
  const [first, second] = message.toString('utf8', 5).split('\0', 2);
  if (type === 'P') prepared.set(first, second);
  return type === 'Q' ? first : type === 'B' ? prepared.get(second) : undefined;
}

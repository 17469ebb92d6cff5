import type { Cancellation } from '../execution/cancellation';

/** After this long the connection is closed instead. */
const PATIENCE_MS = 3000;
/** The server ignores a request that overtakes its statement, so it is repeated. */
const REPEAT_MS = 100;

interface SideChannel {
  readonly stream: { destroy(): void };
  on(event: string, listener: () => void): unknown;
  connect(portOrPath: number | string, host?: string): void;
  requestSsl(): void;
  cancel(processId: number, secretKey: number): void;
}

/** The part of pg's client that says where its server process is. */
export interface CancelTarget {
  readonly host: string;
  readonly port: number;
  readonly ssl: unknown;
  readonly sslNegotiation?: string;
  readonly processID: number;
  readonly secretKey: number;
  readonly connection: { readonly stream: { readonly remoteAddress?: string } };
}

/**
 * Has the server stop a statement on cancellation. It settles only when no request is still on its way, since that
 * would stop the connection's next statement. Where that cannot be known, `disconnect` ends the connection.
 */
export async function cancellable<T>(
  statement: Promise<T>,
  cancellation: Cancellation,
  target: CancelTarget,
  disconnect: () => void,
): Promise<T> {
  let running = true;
  let inFlight: Promise<void> | undefined;
  let repeat: NodeJS.Timeout | undefined;
  const stopListening = cancellation.onCancel(() => {
    const giveUpAt = performance.now() + PATIENCE_MS;
    const attempt = (): void => {
      inFlight = requestCancel(target).then((delivered) => {
        if (!delivered || (running && performance.now() > giveUpAt)) disconnect();
        else if (running) repeat = setTimeout(attempt, REPEAT_MS);
      });
    };
    attempt();
  });
  try {
    return await statement;
  } finally {
    running = false;
    stopListening();
    clearTimeout(repeat);
    await inFlight;
  }
}

/** The server closes the socket once it has signalled the process. */
export async function requestCancel(target: CancelTarget): Promise<boolean> {
  const { host, port, ssl, sslNegotiation, connection } = target;
  let channel: SideChannel | undefined;
  let timer: NodeJS.Timeout | undefined;
  try {
    const Channel = connection.constructor as new (config: object) => SideChannel;
    const opened = (channel = new Channel({ ssl, sslNegotiation }));
    return await new Promise<boolean>((resolve) => {
      let sent = false;
      timer = setTimeout(resolve, PATIENCE_MS, false);
      // A reset after the request is how some servers hang up on TLS.
      opened.on('error', () => resolve(sent));
      opened.on('end', () => resolve(sent));
      if (ssl && sslNegotiation !== 'direct') opened.on('connect', () => opened.requestSsl());
      opened.on(ssl ? 'sslconnect' : 'connect', () => {
        opened.cancel(target.processID, target.secretKey);
        sent = true;
      });
      // A name may stand for several servers, but a certificate is checked against the name.
      if (host.startsWith('/')) opened.connect(`${host}/.s.PGSQL.${port}`);
      else opened.connect(port, ssl ? host : (connection.stream.remoteAddress ?? host));
    });
  } catch {
    return false;
  } finally {
    clearTimeout(timer);
    channel?.stream.destroy();
  }
}

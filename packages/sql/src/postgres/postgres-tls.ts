import type { ConnectionOptions } from 'node:tls';

export type Tls = boolean | ConnectionOptions;

/**
 * Joins what pg has read from the URL with the `ssl` of ConnectionProperties. Left to itself, pg drops the second as
 * soon as the URL says anything of TLS, and a private CA with it.
 */
export function mergeTls(fromUrl: Tls | string, given: Tls | undefined, url: string): Tls {
  // pg takes any other text for options, and throws where nothing can catch it.
  if (typeof fromUrl === 'string' && fromUrl !== 'false')
    throw new Error('ssl in the URL must be true or false. Choose how the server is checked with sslmode.');
  const read = fromUrl !== 'false' && fromUrl;
  if (given === undefined) return read;
  const unchecked = typeof given === 'object' && given.rejectUnauthorized === false;
  if (!read !== !given || (unchecked && /[?&]sslmode=verify-/.test(url)))
    throw new Error("the URL's TLS settings contradict the ssl of ConnectionProperties. Keep one.");
  return typeof given === 'object' ? withHiddenKey(given, typeof read === 'object' ? read : {}) : read;
}

/** pg keeps the private key from being enumerated, and so from being logged or spread. */
function withHiddenKey(first: ConnectionOptions, second: ConnectionOptions): ConnectionOptions {
  const merged = { ...first, ...second };
  const key = second.key ?? first.key;
  return key === undefined ? merged : Object.defineProperty(merged, 'key', { value: key, enumerable: false });
}

let driver: unknown;

/**
 * Loads the driver. Where there is no `navigator`, as on Node.js 20, pg makes a `Response` to learn whether it runs in
 * a Cloudflare Worker. That loads all of `fetch`, which takes longer than pg itself, so it is given its answer.
 */
export function loadPg(): unknown {
  return (driver ??= requirePg());
}

function requirePg(): unknown {
  if ('navigator' in globalThis || process.release?.name !== 'node') return require('pg');
  Reflect.defineProperty(globalThis, 'navigator', { value: { userAgent: 'Node.js' }, configurable: true });
  try {
    return require('pg');
  } finally {
    Reflect.deleteProperty(globalThis, 'navigator');
  }
}

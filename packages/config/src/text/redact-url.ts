/** A value runs to the next `&name=`, since an `&` that starts no parameter is one that the password holds. */
const SECRET_PARAMETER =
  /((?:password|passwd|pass|pwd|secret|token)(?:\s*=|["']\s*:)\s*)(?:'(?:\\.|[^'\\])*'(?![^\s&,)])|"[^"]*"(?![^\s&,)])|[^]*?(?=&\w+=[^=&]|$))/gi;
/** Redis's own client takes what stands alone before the "@" for the password. */
const REDIS_PASSWORD = /^(\s*rediss?:\/\/)[^:]*(?=@)/i;
const ANY_URL = /^\s*["']?(?!file:)(?:jdbc:)?[a-z][a-z0-9+.-]+(?::\/\/|%3A%2F%2F)/i;
/** A URL that was cut off before its host: what stands in the place of a port is not a number. */
const NO_HOST = /^(\s*(?:jdbc:)?[a-z][a-z0-9+.-]*:\/\/[^:/?[]*:)(?!\d*(?:[/?,]|\s*$))[^]*/i;

/** Whether text starts as the URL of a server does. */
export function isServerUrl(text: unknown): boolean {
  return typeof text === 'string' && ANY_URL.test(text);
}

/** For text that is meant as something else, since a connection URL is often given in the wrong place. */
export function withoutPassword(text: string): string {
  return text.includes('://') || isServerUrl(text) ? redactUrl(text) : text;
}

/**
 * Hides the secrets in a connection URL. It works on the text and hides too much rather than too little, because the
 * URLs that end up in messages are often malformed, typically by an unescaped `@`, `/` or `#` in the password.
 */
export function redactUrl(url: string): string {
  const hideParameters = (text: string): string => text.replace(SECRET_PARAMETER, '$1***');
  const at = url.lastIndexOf('@');
  const colon = url.indexOf(':', /^\s*(?:jdbc:)?[a-z][a-z0-9+.-]*:\/\//i.exec(url)?.[0].length ?? 0);
  const isFile = /^(?:jdbc:)?(?:sqlite3?|file):(?!\/\/[^/])/i.test(url);
  if (isFile) return hideParameters(url);
  if (colon < 0 || colon > at) {
    const hidden = hideParameters(url).replace(NO_HOST, '$1***').replace(REDIS_PASSWORD, '$1***');
    return hidden.replace(/(%3A%2F%2F)[^]*/i, '$1***');
  }
  // After `password=`, the "@" may belong to either kind of secret, so nothing that follows is safe to show.
  const rest = url.slice(0, at).search(SECRET_PARAMETER) < 0 ? hideParameters(url.slice(at)) : '';
  return `${hideParameters(url.slice(0, colon))}:***${rest}`;
}

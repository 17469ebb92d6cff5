/**
 * Hides the secrets in a connection URL. It works on the text and hides too much rather than too little, because
 * the URLs that end up in messages are often malformed: an unescaped `@`, `/` or `#` in the password is the usual cause.
 */
export function redactUrl(url: string): string {
  const text = url.replace(/((?:password|passwd|pwd|secret|token)\s*=\s*)(?:'[^']*'|"[^"]*"|[^&]*)/gi, '$1***');
  const at = text.lastIndexOf('@');
  if (at < 0 || /^(?:jdbc:)?(?:sqlite3?|file):(?!\/\/[^/])/i.test(text)) return text;
  const userStart = /^\s*(?:jdbc:)?[a-z][a-z0-9+.-]*:\/\//i.exec(text)?.[0].length ?? 0;
  const colon = text.indexOf(':', userStart);
  return colon < 0 || colon > at ? text : `${text.slice(0, colon)}:***${text.slice(at)}`;
}

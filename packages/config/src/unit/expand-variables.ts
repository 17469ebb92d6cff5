import { ConfigurationError } from '../errors/setup-errors';
import { CONFIG_LIMITS } from '../limits';

/**
 * Replaces `${VAR}` and `${VAR:-default}` as a shell does: the default, which may hold further variables, stands in
 * for a variable that is unset or empty. `$${` gives `${` itself. A variable's value is never expanded again.
 */
export function expandVariables(text: string, place: string, depth = 0): string {
  if (depth > CONFIG_LIMITS.variableDepth) {
    throw new ConfigurationError(`${place}: variables nest deeper than the limit of ${CONFIG_LIMITS.variableDepth}.`);
  }
  let result = '';
  let position = 0;
  for (let start = text.indexOf('${'); start >= 0; start = text.indexOf('${', position)) {
    result += text.slice(position, start);
    if (text[start - 1] === '$') {
      result += '{';
      position = start + 2;
      continue;
    }
    const end = closingBrace(text, start + 2);
    const match = end < 0 ? null : /^\s*([A-Za-z_]\w*)\s*(?::-(.*))?$/s.exec(text.slice(start + 2, end));
    if (!match) {
      throw new ConfigurationError(
        `${place}: the "\${" at position ${start + 1} of the value is not \${VAR} or \${VAR:-default}. ` +
          'For those two characters themselves, write "$${".',
      );
    }
    result += valueOf(match[1], match[2], place, depth);
    position = end + 1;
  }
  return result + text.slice(position);
}

function valueOf(name: string, fallback: string | undefined, place: string, depth: number): string {
  const value = Object.hasOwn(process.env, name) ? process.env[name] : undefined;
  if (fallback !== undefined) return value || expandVariables(fallback, place, depth + 1);
  if (value !== undefined) return value;
  throw new ConfigurationError(
    `${place}: the environment variable ${name} is not set. Set it, or give a default with \${${name}:-value}.`,
  );
}

function closingBrace(text: string, from: number): number {
  for (let index = from, open = 1; index < text.length; index++) {
    if (text[index] === '{') open++;
    else if (text[index] === '}' && --open === 0) return index;
  }
  return -1;
}

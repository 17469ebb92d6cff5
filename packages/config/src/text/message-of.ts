import { describeValue } from './describe-value';

/** The message of whatever was thrown. Errors from another realm, as under Jest, fail `instanceof Error`. */
export function messageOf(thrown: unknown): string {
  const message = (thrown as { message?: unknown } | null | undefined)?.message;
  return typeof message === 'string' ? message : describeValue(thrown);
}

/** The `code` of a Node.js error. */
export function codeOf(thrown: unknown): string | undefined {
  const code = (thrown as { code?: unknown } | null | undefined)?.code;
  return typeof code === 'string' ? code : undefined;
}

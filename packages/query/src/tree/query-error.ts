import { type ErrorDetails, QuerySyntaxError } from '@perdure/config';

/** How much of a long line is shown on each side of the caret. */
const MARGIN = 60;

/** An error in a query. Where there is text and an offset into it, it shows the line, the column and a caret. */
export function queryError(
  message: string,
  text: string | undefined,
  at: number | undefined,
  details?: ErrorDetails,
): QuerySyntaxError {
  if (text === undefined || at === undefined) return new QuerySyntaxError(message, details);
  const before = text.slice(0, at).split(/\r\n|[\r\n]/);
  const [line, start] = [before.length, before[before.length - 1]];
  const end = /^[^\r\n]*/.exec(text.slice(at))![0];
  const lead = (start.length > MARGIN ? `…${start.slice(-MARGIN)}` : start).replaceAll('\t', ' ');
  const tail = end.length > MARGIN ? `${end.slice(0, MARGIN)}…` : end;
  const column = start.length + 1;
  const error = new QuerySyntaxError(
    `${message} (line ${line}, column ${column})\n${lead}${tail}\n${' '.repeat([...lead].length)}^`,
    details,
  );
  return Object.assign(error, { line, column });
}

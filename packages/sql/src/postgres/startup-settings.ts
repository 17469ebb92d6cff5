import type { Setting } from './local-settings';

const TIMEOUTS = ['statement_timeout', 'lock_timeout', 'idle_in_transaction_session_timeout'] as const;
/** These shape a transaction or a connection as it starts, so it is too late to set them inside one. */
const TOO_LATE = /^(?:default_transaction_|idle_session_timeout$)/i;

/** What pg sends as a connection starts. */
export type StartupParameters = { options?: string } & Partial<Record<(typeof TIMEOUTS)[number], unknown>>;

/** Removes the settings that PgBouncer would refuse or drop, and gives them, to be applied to each transaction. */
export function takeStartupSettings(parameters: StartupParameters): Setting[] {
  const settings = parseOptions(parameters.options ?? '');
  parameters.options = undefined;
  for (const name of TIMEOUTS) {
    if (parameters[name]) settings.push([name, String(parameters[name])]);
    parameters[name] = undefined;
  }
  return settings;
}

/** As the server reads them: `-c name=value`, `-cname=value` or `--name=value`, with a backslash to escape a space. */
function parseOptions(options: string): Setting[] {
  const words = Array.from(options.matchAll(/(?:\\.|\S)+/gs), ([word]) => word.replace(/\\(.)/gs, '$1'));
  const settings: Setting[] = [];
  for (let i = 0; i < words.length; i++) {
    const option = words[i] === '-c' ? `-c${words[++i] ?? ''}` : words[i];
    const [, spelled, value] = /^-[c-]([^=]+)=(.*)$/s.exec(option) ?? [];
    const name = spelled?.replaceAll('-', '_').toLowerCase();
    if (name === undefined || TOO_LATE.test(name))
      throw new Error(`the option ${name ?? option} cannot pass through PgBouncer. Set it with ALTER ROLE instead.`);
    settings.push([name, value]);
  }
  return settings;
}

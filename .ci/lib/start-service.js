const { spawn } = require('node:child_process');
const { once } = require('node:events');
const { Failure } = require('./project');

const PATIENCE_MS = 30_000;

/**
 * Starts the compiled examples/service on a free loopback port. `call` gives a response's `status` and `body`, and
 * `stop` gives the exit code, or the signal if the service had to be killed.
 */
async function startService({ folder, script }, env, nodeOptions = []) {
  const child = spawn(process.execPath, [...nodeOptions, script], {
    cwd: folder,
    env: { ...process.env, HOST: '127.0.0.1', PORT: '0', SHOP_CACHE: '', SHOP_COMMIT_PROVIDER: '', ...env },
    stdio: ['ignore', 'pipe', 'pipe', 'ipc'],
  });
  const exited = once(child, 'close').then(([code, signal]) => code ?? signal);
  const orKilled = (promise) => {
    const timer = setTimeout(() => child.kill('SIGKILL'), PATIENCE_MS);
    return promise.finally(() => clearTimeout(timer));
  };
  let output = '';
  const listening = new Promise((resolve) => {
    for (const stream of [child.stdout, child.stderr]) {
      stream.setEncoding('utf8').on('data', (text) => {
        if (output.length < 10_000) output += text;
        const address = /open at (\S+)\n/.exec(output)?.[1];
        if (address) resolve(address);
      });
    }
  });
  const base = await orKilled(Promise.race([listening, exited.then(() => undefined)]));
  if (!base) throw new Failure(`The service did not start:\n${output}`);
  return {
    child,
    /** What it has printed, apart from its address. */
    log: () => output.replace(/.*open at \S+\n/, ''),
    async call(method, path, body) {
      const response = await fetch(base + path, {
        method,
        signal: AbortSignal.timeout(PATIENCE_MS),
        ...(body !== undefined && { headers: { 'content-type': 'application/json' }, body: JSON.stringify(body) }),
      });
      return { status: response.status, body: await response.json() };
    },
    stop() {
      child.kill('SIGTERM');
      return orKilled(exited);
    },
  };
}

module.exports = { startService };

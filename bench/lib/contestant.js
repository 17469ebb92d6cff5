const { fork } = require('node:child_process');
const { libraries } = require('./catalog');
const { node22 } = require('./install');

/** The young generation starts at the size that a busy process reaches, which shortens the warm-up. */
const FLAGS = ['--expose-gc', '--min-semi-space-size=16'];
const PATIENCE_SECONDS = 60;

/** A library in a process of its own, which sleeps between the things that it is asked to do. */
class Contestant {
  #process;
  #ended;

  constructor(name, signal) {
    this.name = name;
    const execPath = libraries[name].place === 'node22' ? node22() : process.execPath;
    this.#process = fork(require.resolve('./worker'), { execPath, execArgv: FLAGS, signal });
    this.#ended = new Promise((resolve) => {
      this.#process.on('exit', (status, killer) => resolve(`Its process ended with ${killer ?? `status ${status}`}.`));
      this.#process.on('error', (error) => resolve(error.message));
    });
  }

  get pid() {
    return this.#process.pid;
  }

  async ask(command, argument) {
    let timer;
    const reply = await new Promise((resolve) => {
      timer = setTimeout(resolve, PATIENCE_SECONDS * 1000, { error: `No answer in ${PATIENCE_SECONDS} s.` });
      void this.#ended.then((error) => resolve({ error }));
      this.#process.once('message', resolve);
      this.#process.send({ command, argument });
    });
    clearTimeout(timer);
    if (reply.error) throw new Error(`${this.name}: ${reply.error}`);
    return reply.answer;
  }

  async end() {
    this.#process.kill('SIGKILL');
    await this.#ended;
  }
}

module.exports = { Contestant };

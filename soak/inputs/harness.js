const { parseArgs } = require('node:util');

/** `--seconds N` and `--seed N`, and any options of the script's own. */
function readArguments(more = {}) {
  const options = { seconds: { type: 'string', default: '10' }, seed: { type: 'string', default: '1' }, ...more };
  const { values } = parseArgs({ options });
  const [seconds, seed] = [Number(values.seconds), Number(values.seed)];
  if (!(seconds >= 0) || !Number.isInteger(seed)) throw new Error('--seconds and --seed take numbers.');
  return { ...values, seconds, seed };
}

/** Random choices that a seed repeats. */
function diceOf(seed) {
  let state = Math.imul(seed, 0x9e3779b1) | 1;
  const below = (count) => {
    state ^= state << 13;
    state ^= state >>> 17;
    state ^= state << 5;
    return Math.floor(((state >>> 0) / 2 ** 32) * count);
  };
  return { below, pick: (items) => items[below(items.length)] };
}

/** Prints the findings and one summary line, and sets the exit code. */
function report(name, summary, findings) {
  for (const finding of findings.slice(0, 20)) console.error(finding);
  console.log(`${name}: ${summary}, ${findings.length} findings`);
  if (findings.length > 0) process.exitCode = 1;
}

module.exports = { diceOf, readArguments, report };

// Kills a process in the middle of a commit, 200 times on each database or until that one's share of the time is up.
// Usage: node soak/kills.js [--seconds N] [--seed N]
const { killMidCommit } = require('./faults/kills');
const { TARGETS } = require('./faults/site');
const { diceOf, readArguments, report } = require('./inputs/harness');

async function main() {
  const { seconds, seed } = readArguments();
  const end = Date.now() + seconds * 1000;
  const dice = diceOf(seed);
  const [findings, parts] = [[], []];
  for (const [index, target] of TARGETS.entries()) {
    const ownEnd = Date.now() + (end - Date.now()) / (TARGETS.length - index);
    try {
      const { stored, undone } = await killMidCommit(target, { kills: 200, dice, goesOn: () => Date.now() < ownEnd });
      parts.push(`${stored + undone} on ${target} (${stored} stored)`);
    } catch (error) {
      findings.push(error.message);
    }
  }
  report('kills', [`seed ${seed}`, ...parts].join(', '), findings);
}

main();

// Fuzzes JPQL and JDOQL down to the database, the scanner of native SQL, and plugin strings.
// Each text must give a result or one of Perdure's own refusals. Usage: node soak/parsers.js [--seconds N] [--seed N]
const { fuzz } = require('./inputs/fuzz');
const { diceOf, readArguments, report } = require('./inputs/harness');
const { DATABASES, withShop } = require('./inputs/shop');

async function main() {
  const { seconds, seed } = readArguments();
  const dice = diceOf(seed);
  const findings = [];
  let [accepted, refused] = [0, 0];
  for (const database of DATABASES) {
    const end = Date.now() + (seconds * 1000) / DATABASES.length;
    const result = await withShop(database, (emf) => fuzz(emf, dice, () => Date.now() < end));
    for (const counts of Object.values(result.counts)) {
      accepted += counts.accepted;
      refused += counts.refused;
    }
    findings.push(...result.findings.map((finding) => `${database}, ${finding}`));
  }
  report('parsers', `seed ${seed} on ${DATABASES.join(' and ')}, ${accepted} accepted, ${refused} refused`, findings);
}

main();

// A process that does jobs on a database, and prints their results. Its argument is JSON: [[job, settings], …].
const { writeSync } = require('node:fs');

const JOBS = {
  /** Commits step after step until it is killed. Its lines are written at once, so none is lost with it. */
  async steps({ properties }) {
    const { advance, openJournal } = require('./journal');
    const emf = await openJournal(properties);
    const work = async (em) => {
      const step = await advance(em);
      writeSync(1, 'committing\n');
      return step;
    };
    for (;;) writeSync(1, `${await emf.transaction(work)}\n`);
  },
  transfers: (settings) => require('./bank').transfer(settings),
  ids: (settings) => require('./generators').takeIds(settings),
};

async function main() {
  // Processes that are to contend start together, when the test closes their input.
  require('perdure');
  writeSync(1, 'ready\n');
  await require('node:stream/consumers').text(process.stdin);
  const results = [];
  for (const [job, settings] of JSON.parse(process.argv[2])) results.push(await JOBS[job](settings));
  console.log(JSON.stringify(results));
}

main();

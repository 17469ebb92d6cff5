// One workload on one database: the rounds of each library, and their figures beside the floor's.
const catalog = require('./catalog');
const { clock, withRound } = require('./round');
const { median, spreadOf } = require('./statistics');

/** Perdure's ratio is the headline, so it and its floor have as much time as this many peers. */
const HEADLINE_WEIGHT = 5;
const HEADLINE_LEAST = { warmups: 3, samples: 3 };
const PEER_LEAST = { warmups: 1, samples: 2 };
const ONCE = { warmups: 0, samples: 1 };

const OWN_FLOOR_WEIGHT = 0.75;

/** How long a workload should take, if Perdure and its floor have `seconds`. */
function plannedSeconds(workload, libraries, seconds) {
  const weights = libraries.map((name) => {
    const { floor, lacks } = catalog.libraries[name];
    if (name === 'perdure') return HEADLINE_WEIGHT - 1;
    return lacks?.[workload] ? 0 : 1 + (floor && floor !== 'floor' ? OWN_FLOOR_WEIGHT : 0);
  });
  return (weights.reduce((sum, weight) => sum + weight) * seconds) / HEADLINE_WEIGHT;
}

/** Gives each round's samples by library. Later rounds are dropped if the earlier ones have used up their time. */
async function playRounds(round, { rounds, seconds, least }) {
  const end = clock() + seconds;
  const played = [];
  for (let left = rounds, last = 0; left > 0 && (left === rounds || clock() + last / 2 < end); left--) {
    const started = clock();
    played.push(await withRound(round, (sample) => sample({ ...least, until: started + (end - started) / left })));
    last = clock() - started;
  }
  return played;
}

function figuresOf(rounds, library) {
  const all = rounds.flatMap((round) => round[library]);
  const middle = (key) => (all[0][key] === undefined ? undefined : median(all.map((sample) => sample[key])));
  return {
    value: middle('value'),
    spread: spreadOf(all.map(({ value }) => value)),
    allocated: middle('allocated'),
    throughput: middle('throughput'),
    p99: middle('p99'),
    unpinned: all.some(({ unpinned }) => unpinned) || undefined,
    rounds: rounds.map((round) => round[library].map(({ value }) => value)),
  };
}

/** A result keeps the floor that was measured with it, so results of different runs can stand side by side. */
const beside = (figures, floor) => ({ ...figures, floor, ratio: figures.value / floor.value });

/** Calls `report(library, result, recordings)` as each library ends. A failure is a result with an `error`. */
async function measure(stage, workload, seconds, options, report) {
  const { libraries, scale, signal, smoke } = options;
  const job = { record: options.record, countsAllocation: options.quick && !options.record };
  const share = seconds / HEADLINE_WEIGHT;
  const play = (names, rounds, weight, least) =>
    playRounds(
      { stage, workload, libraries: names, scale, signal, job },
      smoke ? { rounds: 1, seconds: 0, least: ONCE } : { rounds, seconds: share * weight, least },
    );

  async function attempt(library, work) {
    try {
      return await work();
    } catch (error) {
      signal.throwIfAborted();
      report(library, { error: error.message });
    }
  }

  const measureFloor = () =>
    attempt('floor', async () => figuresOf(await play(['floor'], 1, 1, HEADLINE_LEAST), 'floor'));
  let floor;
  if (libraries.includes('perdure')) {
    await attempt('perdure', async () => {
      const count = catalog.workloadOf(workload).exact ? 1 : options.rounds;
      const rounds = await play(['floor', 'perdure'], count, HEADLINE_WEIGHT, HEADLINE_LEAST);
      floor = figuresOf(rounds, 'floor');
      const recordings = (library) => rounds.flatMap((round) => round[library].map(({ recording }) => recording));
      report('floor', floor, recordings('floor'));
      report('perdure', beside(figuresOf(rounds, 'perdure'), floor), recordings('perdure'));
    });
  }
  if (!floor && (floor = await measureFloor())) report('floor', floor);

  for (const peer of catalog.peers.filter((name) => libraries.includes(name))) {
    const { floor: floorName, lacks } = catalog.libraries[peer];
    if (lacks?.[workload]) continue;
    await attempt(peer, async () => {
      const hasOwnFloor = floorName !== 'floor';
      if (!hasOwnFloor && !floor) throw new Error('The floor failed, so there is nothing to compare with.');
      const own = hasOwnFloor && figuresOf(await play([floorName], 1, OWN_FLOOR_WEIGHT, HEADLINE_LEAST), floorName);
      report(peer, beside(figuresOf(await play([peer], 1, 1, PEER_LEAST), peer), own || floor));
    });
  }
}

module.exports = { figuresOf, measure, plannedSeconds };

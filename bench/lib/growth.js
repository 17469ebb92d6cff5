// How time and memory grow with a workload's size, for Perdure and the floor.
const { figuresOf } = require('./measure');
const { clock, withRound } = require('./round');

const LIBRARIES = ['floor', 'perdure'];
/** Of a workload's time. The large size needs the rest, and the small one has warmed the processes up for it. */
const BASE_SHARE = 0.4;

async function measureGrowth(stage, workload, seconds, { growth: factor, scale, signal, smoke }) {
  const started = clock();
  const round = { stage, workload, libraries: LIBRARIES, scale, signal, job: { countsAllocation: true } };
  const sizes = await withRound(round, async (sample) => [
    await sample(
      smoke ? { until: 0, warmups: 0, samples: 1 } : { until: started + seconds * BASE_SHARE, warmups: 1, samples: 2 },
    ),
    await sample({ scale: scale * factor, until: smoke ? 0 : started + seconds, warmups: 0, samples: 1 }),
  ]);
  const both = (library) => {
    const [base, large] = sizes.map((taken) => figuresOf([taken], library));
    return { base, large };
  };
  return { factor, floor: both('floor'), perdure: both('perdure') };
}

module.exports = { measureGrowth };

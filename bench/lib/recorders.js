// What can be recorded of a timed run. Each gives how much falls to each function or statement.
const { Session } = require('node:inspector/promises');
const path = require('node:path');

const ROOT = path.join(__dirname, '../../');

function nameOf({ functionName, url, lineNumber }) {
  const file = url.replace('file://', '').replace(ROOT, '');
  return `${functionName || '(anonymous)'}${file && ` ${file}:${lineNumber + 1}`}`;
}

function add(totals, name, amount) {
  totals[name] = (totals[name] ?? 0) + amount;
}

function inspector() {
  const session = new Session();
  session.connect();
  return session;
}

/** Milliseconds of self time. */
function profile() {
  const session = inspector();
  return {
    async start() {
      await session.post('Profiler.enable');
      await session.post('Profiler.setSamplingInterval', { interval: 200 });
      await session.post('Profiler.start');
    },
    async stop() {
      const { nodes, samples, timeDeltas } = (await session.post('Profiler.stop')).profile;
      const names = new Map(nodes.map(({ id, callFrame }) => [id, nameOf(callFrame)]));
      const totals = {};
      samples.forEach((id, index) => {
        // The first gap, and the inspector's frames, are the profiler's own.
        if (index > 0 && !names.get(id).includes(' node:inspector'))
          add(totals, names.get(id), timeDeltas[index] / 1000);
      });
      return totals;
    },
  };
}

/** Kilobytes, whether or not they have been collected since. */
function allocations() {
  const session = inspector();
  const settings = {
    samplingInterval: 8192,
    includeObjectsCollectedByMajorGC: true,
    includeObjectsCollectedByMinorGC: true,
  };
  return {
    start: () => session.post('HeapProfiler.startSampling', settings),
    async stop() {
      const totals = {};
      const visit = ({ callFrame, selfSize, children }, caller) => {
        // A built-in such as `push` says little without its caller.
        const isBuiltIn = !callFrame.url && caller;
        add(totals, isBuiltIn ? `${nameOf(callFrame)} in ${caller}` : nameOf(callFrame), selfSize / 1000);
        for (const child of children) visit(child, isBuiltIn ? caller : nameOf(callFrame));
      };
      (await session.post('HeapProfiler.stopSampling')).profile.head.children.forEach((node) => visit(node));
      return totals;
    },
  };
}

/** How often Perdure sends each statement. */
function statements() {
  let emf, totals;
  const shorten = (sql) => (sql.length > 220 ? `${sql.slice(0, 100)} … ${sql.slice(-115)}` : sql);
  const listener = ({ sql }) => add(totals, shorten(sql.replaceAll('"', '')), 1);
  return {
    start(library) {
      totals = {};
      emf = library?.emf;
      emf?.on('statement', listener);
    },
    stop() {
      emf?.off('statement', listener);
      return totals;
    },
  };
}

const RECORDERS = {
  profile: { create: profile, unit: 'ms' },
  allocations: { create: allocations, unit: 'kB' },
  statements: { create: statements, unit: 'statements' },
};

const recorderFor = (kind) => RECORDERS[kind].create();

/** The largest shares of an average run. */
function summarize(kind, recordings, lines) {
  const totals = {};
  for (const recording of recordings) {
    for (const [name, amount] of Object.entries(recording ?? {})) add(totals, name, amount / recordings.length);
  }
  const sorted = Object.entries(totals).sort((a, b) => b[1] - a[1]);
  if (sorted.length === 0) return '    Nothing was recorded.';
  const sum = sorted.reduce((total, [, amount]) => total + amount, 0);
  const line = (name, amount) =>
    `${amount.toFixed(2).padStart(12)} ${((100 * amount) / sum).toFixed(1).padStart(5)}%  ${name}`;
  const top = sorted.slice(0, lines).map(([name, amount]) => line(name, amount));
  return [line(`${RECORDERS[kind].unit} in a run`, sum), ...top].join('\n');
}

module.exports = { recorderFor, summarize };

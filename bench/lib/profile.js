const fs = require('node:fs');
const { Session } = require('node:inspector/promises');

/** One CPU profile of the timed runs alone, without the seeding and checking between them. */
class Profile {
  #session = new Session();
  #parts = [];

  constructor() {
    this.#session.connect();
  }

  async start() {
    await this.#session.post('Profiler.enable');
    await this.#session.post('Profiler.setSamplingInterval', { interval: 100 });
    await this.#session.post('Profiler.start');
  }

  async stop() {
    this.#parts.push((await this.#session.post('Profiler.stop')).profile);
  }

  write(file) {
    const whole = { nodes: [], samples: [], timeDeltas: [], startTime: 0, endTime: 0 };
    const byPath = new Map();
    for (const { nodes, samples, timeDeltas } of this.#parts) {
      const own = new Map(nodes.map((node) => [node.id, node]));
      const mergedIds = new Map();
      const merge = ({ id, callFrame, hitCount = 0, children = [] }, parent) => {
        const key = `${parent?.id} ${JSON.stringify(callFrame)}`;
        if (!byPath.has(key)) {
          byPath.set(key, { id: whole.nodes.length + 1, callFrame, hitCount: 0, children: [] });
          whole.nodes.push(byPath.get(key));
          parent?.children.push(whole.nodes.length);
        }
        const node = byPath.get(key);
        node.hitCount += hitCount;
        mergedIds.set(id, node.id);
        for (const child of children) merge(own.get(child), node);
      };
      merge(nodes[0]);
      samples.forEach((id, index) => {
        // The first gap is the profiler's own start-up.
        const delta = index === 0 ? 0 : timeDeltas[index];
        whole.samples.push(mergedIds.get(id));
        whole.timeDeltas.push(delta);
        whole.endTime += delta;
      });
    }
    fs.writeFileSync(file, JSON.stringify(whole));
  }
}

module.exports = { Profile };

const v8 = require('node:v8');

async function liveBytes() {
  // A turn of the event loop lets go of what finished calls still held.
  await new Promise(setImmediate);
  globalThis.gc();
  globalThis.gc();
  const { heapUsed, arrayBuffers } = process.memoryUsage();
  return heapUsed + arrayBuffers;
}

/** Gives a function that tells how many bytes of heap have been allocated since, whether or not they still live. */
function countAllocation() {
  const used = () => v8.getHeapStatistics().used_heap_size;
  const profiler = new v8.GCProfiler();
  profiler.start();
  const before = used();
  return () => {
    const grown = used() - before;
    const freed = ({ beforeGC, afterGC }) => beforeGC.heapStatistics.usedHeapSize - afterGC.heapStatistics.usedHeapSize;
    return profiler.stop().statistics.reduce((sum, collection) => sum + freed(collection), grown);
  };
}

module.exports = { countAllocation, liveBytes };

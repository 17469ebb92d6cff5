module.exports = () => {
  const { targets, leftOut, cleanUps } = globalThis.perdureTestRun;
  for (const cleanUp of cleanUps) cleanUp();
  console.error(
    `Databases: ${targets.join(', ')}${process.env.PERDURE_TEST_CACHE === '1' ? ', with both caches on' : ''}`,
  );
  for (const line of leftOut) console.error(`LEFT OUT ${line}`);
};

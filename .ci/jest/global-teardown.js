module.exports = () => {
  const { targets, leftOut, cleanUps } = globalThis.perdureTestRun;
  for (const cleanUp of cleanUps) cleanUp();
  console.error(`Databases: ${targets.join(', ')}`);
  for (const line of leftOut) console.error(`LEFT OUT ${line}`);
};

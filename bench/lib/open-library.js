const { libraries } = require('./catalog');
const { requireFrom } = require('./packages');

/** Loads and connects a library's code for one model. It gives the operations that the model's workloads call. */
function openLibrary(name, model, target) {
  const { folder, place } = libraries[name];
  return require(`../libraries/${folder}/${model}`).open(target, requireFrom(place));
}

module.exports = { openLibrary };

function quantile(values, share) {
  const sorted = [...values].sort((a, b) => a - b);
  const at = (sorted.length - 1) * share;
  const below = sorted[Math.floor(at)];
  return below + (sorted[Math.ceil(at)] - below) * (at % 1);
}

const median = (values) => quantile(values, 0.5);

/** Half the distance between the quartiles, as a share of the median. */
const spreadOf = (values) => (quantile(values, 0.75) - quantile(values, 0.25)) / 2 / median(values);

/** Whether the last three runs are at most 3% faster than the three before them. */
const isSteady = (values) => values.length >= 6 && median(values.slice(-3)) >= 0.97 * median(values.slice(-6, -3));

module.exports = { isSteady, median, quantile, spreadOf };

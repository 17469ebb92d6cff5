const number = (value) => value.toLocaleString('en', { maximumFractionDigits: value < 10 ? 2 : value < 100 ? 1 : 0 });
const times = (ratio) => `${number(ratio)}×`;
const percent = (share) => `${Math.round(share * 100)}%`;
const megabytes = (bytes) => `${number(bytes / 1e6)} MB`;

/** Markdown, padded so that it serves the terminal too. */
function table(header, rows) {
  const widths = header.map((_, column) => Math.max(...[header, ...rows].map((row) => row[column].length)));
  const line = (row) => `| ${row.map((cell, column) => cell.padEnd(widths[column])).join(' | ')} |`;
  return [header, widths.map((width) => '-'.repeat(width)), ...rows].map(line).join('\n');
}

module.exports = { megabytes, number, percent, table, times };

// The ratios as a dot chart in SVG, with a panel for each database and a logarithmic scale.
const catalog = require('./catalog');

const [LABELS, PANEL, GAP, TOP, ROW, BOTTOM] = [300, 320, 28, 92, 28, 34];
const TICKS = [0.1, 0.2, 0.5, 1, 2, 5, 10, 20, 50, 100, 200, 500, 1000];

/** It has a background of its own, so it is readable on a page whose theme is not the system's. */
const STYLE = `@media (prefers-color-scheme: dark) {
  .paper { fill: #0d1117 } .band { fill: #1a2029 } .grid { stroke: #3d444d } .floor { stroke: #b0b8c1 } text { fill: #e6edf3 }
}`;

/** Shapes differ too, so colour is never the only clue. Each is lifted a little, so that equal ratios both show. */
const MARKS = {
  perdure: { colour: '#1f83e0', lift: 0, path: 'M-6 0a6 6 0 1 0 12 0a6 6 0 1 0-12 0' },
  'mikro-orm': { colour: '#d98a00', lift: -6, path: 'M0-5L5 4H-5Z' },
  'mikro-orm-7': { colour: '#e0502a', lift: -3, path: 'M0 5L5-4H-5Z' },
  typeorm: { colour: '#c260b8', lift: 3, path: 'M-4-4H4V4H-4Z' },
  prisma: { colour: '#10a37a', lift: 6, path: 'M0-5L5 0L0 5L-5 0Z' },
  drizzle: { colour: '#868e96', lift: -6, path: 'M-1.5-5h3v3.5H5v3H1.5V5h-3V1.5H-5v-3h3.5Z' },
};

const escape = (text) => String(text).replace(/[&<>"']/g, (character) => `&#${character.charCodeAt(0)};`);

function element(name, attributes, text) {
  const shown = (value) => (typeof value === 'number' ? Math.round(value * 10) / 10 : escape(value));
  const opening = [name, ...Object.entries(attributes).map(([key, value]) => `${key}="${shown(value)}"`)].join(' ');
  return text === undefined ? `<${opening}/>` : `<${opening}>${escape(text)}</${name}>`;
}

const label = (x, y, text, attributes) => element('text', { x, y, fill: '#1f2328', ...attributes }, text);

function mark(library, x, y) {
  const { path, colour } = MARKS[library];
  return element('path', { d: path, fill: colour, transform: `translate(${x.toFixed(1)} ${y})` });
}

function chart(results, scope) {
  const workloads = scope.workloads.filter((name) => !catalog.workloadOf(name).unit);
  const libraries = ['perdure', ...catalog.peers];
  const dots = scope.databases.map((database) =>
    workloads.flatMap((workload, row) =>
      // Perdure's is drawn last, on top.
      libraries
        .toReversed()
        .map((library) => ({ library, row, ratio: results.get(database, workload, library)?.ratio }))
        .filter(({ ratio }) => ratio),
    ),
  );
  const ratios = [1, ...dots.flat().map(({ ratio }) => ratio)];
  const [least, most] = [Math.min(...ratios) / 1.25, Math.max(...ratios) * 1.25];
  const bottom = TOP + workloads.length * ROW;
  const [width, height] = [LABELS + scope.databases.length * (PANEL + GAP), bottom + BOTTOM];
  const middleOf = (row) => TOP + (row + 0.5) * ROW;

  const rows = workloads.flatMap((workload, row) => [
    ...(row % 2
      ? []
      : [
          element('rect', { class: 'band', x: 8, y: TOP + row * ROW, width: width - 16, height: ROW, fill: '#f2f4f7' }),
        ]),
    label(16, middleOf(row) + 4, catalog.workloadOf(workload).title),
  ]);

  const panels = scope.databases.flatMap((database, index) => {
    const left = LABELS + GAP / 2 + index * (PANEL + GAP);
    const xOf = (ratio) => left + (PANEL * Math.log(ratio / least)) / Math.log(most / least);
    const tick = (ratio) => {
      const style = ratio === 1 ? { class: 'floor', stroke: '#59636e' } : { class: 'grid', stroke: '#d1d9e0' };
      return [
        element('line', { x1: xOf(ratio), x2: xOf(ratio), y1: TOP, y2: bottom, ...style }),
        label(xOf(ratio), bottom + 18, `${ratio}×`, { 'text-anchor': 'middle', 'font-size': 11 }),
      ];
    };
    return [
      label(left + PANEL / 2, TOP - 10, catalog.databaseOf(database).title, {
        'text-anchor': 'middle',
        'font-weight': 'bold',
      }),
      ...TICKS.filter((ratio) => ratio >= least && ratio <= most).flatMap(tick),
      ...dots[index].map(({ library, row, ratio }) => mark(library, xOf(ratio), middleOf(row) + MARKS[library].lift)),
    ];
  });

  const legend = libraries.flatMap((library, index) => [
    mark(library, 22 + index * 120, 50),
    label(34 + index * 120, 54, catalog.libraries[library].title),
  ]);

  const title = 'Time as a multiple of hand-written driver code’s. Further left is faster.';
  return [
    `<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 ${width} ${height}" width="${width}" height="${height}" role="img" font-family="sans-serif" font-size="12">`,
    element('title', {}, title),
    `<style>${STYLE}</style>`,
    element('rect', { class: 'paper', width, height, rx: 8, fill: '#ffffff' }),
    label(16, 26, title, { 'font-size': 14, 'font-weight': 'bold' }),
    ...legend,
    ...rows,
    ...panels,
    '</svg>\n',
  ].join('\n');
}

module.exports = { chart };

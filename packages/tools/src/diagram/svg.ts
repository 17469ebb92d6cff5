import type { Diagram } from './diagram-model';
import { layOut, type Line, type LineEnd, type PlacedBox, type Point, SIZES } from './layout';

const COLORS = { ink: '#1f2937', faint: '#5b6675', line: '#64748b', header: '#dbe7f6', paper: '#ffffff' } as const;
const FONT = 'Menlo, Consolas, DejaVu Sans Mono, monospace';

/** Crow's-foot marks, for a line that runs to the right from the origin. */
const MARKS: Readonly<Record<LineEnd, string>> = {
  '1': '<path d="M7 -5V5M11 -5V5"/>',
  '0..1': `<path d="M7 -5V5"/><circle cx="14" r="3.5" fill="${COLORS.paper}"/>`,
  '*': '<path d="M0 -5L11 0L0 5"/>',
  superclass: `<path d="M0 0L13 -7V7Z" fill="${COLORS.paper}"/>`,
  none: '',
};

const round = (value: number): number => Math.round(value * 10) / 10;
const at = ({ x, y }: Point): string => `${round(x)} ${round(y)}`;

function escaped(text: string): string {
  return text.replace(/\p{Cc}|\p{Cs}/gu, '\ufffd').replace(/[&<>"]/g, (each) => `&#${each.charCodeAt(0)};`);
}

function printLine({ points, ends }: Line): string {
  const steps = points.slice(1).map((point, i) => {
    const last = points[i];
    const middle = (last.x + point.x) / 2;
    if (last.y === point.y || last.x === point.x) return `L${at(point)}`;
    return `C${at({ x: middle, y: last.y })} ${at({ x: middle, y: point.y })} ${at(point)}`;
  });
  const mark = (end: LineEnd, tip: Point, next: Point): string =>
    MARKS[end] && `<g transform="translate(${at(tip)}) scale(${next.x > tip.x ? 1 : -1} 1)">${MARKS[end]}</g>`;
  const marks = mark(ends[0], points[0], points[1]) + mark(ends[1], points.at(-1)!, points.at(-2)!);
  return `<path d="M${at(points[0])}${steps.join('')}"/>${marks}`;
}

function printBox({ name, abstract, rows, width, height, ...corner }: PlacedBox): string {
  const { header, padding, row: rowHeight } = SIZES;
  const texts = rows.flatMap((row, index) => {
    const y = header + padding / 2 + (index + 0.72) * rowHeight;
    return [
      `<text x="${padding}" y="${round(y)}"${row.id ? ' font-weight="bold"' : ''}>${escaped(row.name)}</text>`,
      `<text x="${width - padding}" y="${round(y)}" text-anchor="end" fill="${COLORS.faint}">${escaped(row.type)}</text>`,
    ];
  });
  const style = `text-anchor="middle" font-size="13" font-weight="bold"${abstract ? ' font-style="italic"' : ''}`;
  return [
    `<g transform="translate(${at(corner)})">`,
    `<rect width="${width}" height="${height}" fill="${COLORS.paper}" stroke="${COLORS.line}"/>`,
    `<rect width="${width}" height="${header}" fill="${COLORS.header}" stroke="${COLORS.line}"/>`,
    `<text x="${width / 2}" y="19" ${style}>${escaped(name)}</text>`,
    ...texts,
    '</g>',
  ].join('\n');
}

/** An image that needs no script, style sheet or font file. */
export function printSvg(diagram: Diagram): string {
  const layout = layOut(diagram);
  const [width, height] = [layout.width, layout.height].map(Math.ceil);
  return `${[
    `<svg xmlns="http://www.w3.org/2000/svg" width="${width}" height="${height}" viewBox="0 0 ${width} ${height}" ` +
      `font-family="${FONT}" font-size="${SIZES.font}" fill="${COLORS.ink}" role="img">`,
    '<title>Entities and their relations</title>',
    `<rect width="${width}" height="${height}" fill="${COLORS.paper}"/>`,
    `<g fill="none" stroke="${COLORS.line}" stroke-width="1.2">`,
    ...layout.lines.map(printLine),
    '</g>',
    ...layout.boxes.map(printBox),
    '</svg>',
  ].join('\n')}\n`;
}

import type * as Dagre from '@dagrejs/dagre';
import { displayWidth } from '../display-width';
import type { Box, Diagram, Multiplicity } from './diagram-model';

/** Text is monospaced, so that its size is known without the font. */
export const SIZES = { font: 12, character: 7.3, row: 18, header: 28, padding: 10, margin: 24, stub: 22 } as const;

export interface Point {
  readonly x: number;
  readonly y: number;
}

export interface PlacedBox extends Box, Point {
  readonly width: number;
  readonly height: number;
}

export type LineEnd = Multiplicity | 'superclass' | 'none';

/** It leaves its first point and reaches its last one horizontally. */
export interface Line {
  readonly points: readonly Point[];
  readonly ends: readonly [LineEnd, LineEnd];
}

export interface Layout {
  readonly width: number;
  readonly height: number;
  readonly boxes: readonly PlacedBox[];
  readonly lines: readonly Line[];
}

interface Link {
  readonly from: string;
  readonly to: string;
  readonly ends: readonly [LineEnd, LineEnd];
  /** The field, whose row the line starts from. */
  readonly field?: string;
}

const textWidth = (text: string): number => displayWidth(text) * SIZES.character;

function sizeOf({ name, rows }: Box): { width: number; height: number } {
  const widths = [textWidth(name) * 1.1, ...rows.map((row) => textWidth(`${row.name}  ${row.type}`)), 80];
  const height = SIZES.header + rows.length * SIZES.row + SIZES.padding;
  return { width: Math.ceil(Math.max(...widths)) + 2 * SIZES.padding, height };
}

/** Places the classes from left to right, each before those that it refers to. Unrelated ones go in rows below. */
export function layOut(diagram: Diagram): Layout {
  const dagre = require('@dagrejs/dagre') as typeof Dagre;
  const links: Link[] = [
    ...diagram.subclasses.map((link): Link => ({ ...link, ends: ['none', 'superclass'] })),
    ...diagram.relations.map(({ from, to, name, fromEnd, toEnd }): Link => ({
      from,
      to,
      field: name,
      ends: [fromEnd, toEnd],
    })),
  ];
  const crossing = links.filter(({ from, to }) => from !== to);
  const linked = new Set(crossing.flatMap(({ from, to }) => [from, to]));
  // Numbers as keys, since a class may be named like a member of every object.
  const keys = new Map(diagram.boxes.map(({ name }, index) => [name, String(index)]));
  const graph = new dagre.graphlib.Graph({ multigraph: true });
  graph.setGraph({
    rankdir: 'LR',
    nodesep: 36,
    edgesep: 16,
    ranksep: 110,
    marginx: SIZES.margin,
    marginy: SIZES.margin,
  });
  for (const box of diagram.boxes) if (linked.has(box.name)) graph.setNode(keys.get(box.name)!, sizeOf(box));
  const edges = crossing.map(({ from, to }, index) => {
    const edge: { points?: Point[] } = {};
    graph.setEdge(keys.get(from)!, keys.get(to)!, edge, String(index));
    return edge;
  });
  if (linked.size > 0) dagre.layout(graph);

  const headings = new Map(crossing.map(({ from, field }, index) => [`${from}.${field}`, edges[index].points![2].y]));
  const boxes = new Map<string, PlacedBox>();
  for (const box of diagram.boxes.filter(({ name }) => linked.has(name))) {
    const { x, y, width, height } = graph.node(keys.get(box.name)!) as PlacedBox;
    boxes.set(box.name, { ...box, rows: untangled(box, headings), x: x - width / 2, y: y - height / 2, width, height });
  }
  const lines = route(
    crossing,
    edges.map(({ points = [] }) => points),
    boxes,
  );
  const extent = (): Point => {
    const corners = [...boxes.values()].map(({ x, y, width, height }) => ({ x: x + width, y: y + height }));
    const all = [...corners, ...lines.flatMap(({ points }) => points)];
    return all.reduce((a, b) => ({ x: Math.max(a.x, b.x), y: Math.max(a.y, b.y) }), { x: 0, y: 0 });
  };
  const loose = diagram.boxes.filter(({ name }) => !linked.has(name));
  for (const box of shelve(loose, extent())) boxes.set(box.name, box);
  for (const [index, link] of links.filter(({ from, to }) => from === to).entries())
    lines.push(loop(link, boxes.get(link.from)!, index % 3));
  const { x, y } = extent();
  return { width: x + SIZES.margin, height: y + SIZES.margin, boxes: [...boxes.values()], lines };
}

/** Relations change places so that their lines leave in the order of where they go. */
function untangled({ name, rows }: Box, headings: ReadonlyMap<string, number>): Box['rows'] {
  const heading = (row: Box['rows'][number]): number | undefined => headings.get(`${name}.${row.name}`);
  const sorted = rows
    .filter((row) => heading(row) !== undefined)
    .sort((a, b) => Number(b.id) - Number(a.id) || heading(a)! - heading(b)!);
  return rows.map((row) => (heading(row) === undefined ? row : sorted.shift()!));
}

function* shelve(boxes: readonly Box[], used: Point): Generator<PlacedBox> {
  const limit = Math.max(used.x, 260 * Math.ceil(Math.sqrt(boxes.length)));
  let [x, y, tallest]: number[] = [SIZES.margin, used.y + (used.y > 0 ? 2 : 1) * SIZES.margin, 0];
  for (const box of boxes) {
    const size = sizeOf(box);
    if (x > SIZES.margin && x + size.width > limit) [x, y, tallest] = [SIZES.margin, y + tallest + SIZES.margin, 0];
    yield { ...box, ...size, x, y };
    x += size.width + 2 * SIZES.margin;
    tallest = Math.max(tallest, size.height);
  }
}

function rowHeight(box: PlacedBox, field: string | undefined): number {
  const row = box.rows.findIndex(({ name }) => name === field);
  return box.y + (row < 0 ? SIZES.header / 2 : SIZES.header + SIZES.padding / 2 + (row + 0.5) * SIZES.row);
}

function loop({ field, ends }: Link, box: PlacedBox, lane: number): Line {
  const [x, start, end] = [box.x + box.width, rowHeight(box, field), rowHeight(box, undefined)];
  const out = x + SIZES.stub + 8 + lane * 6;
  return {
    ends,
    points: [
      { x, y: start },
      { x: out, y: start },
      { x: out, y: end },
      { x, y: end },
    ],
  };
}

/**
 * A line starts at its field's row, and those that arrive at one side of a box are spread along it. It crosses each
 * column of boxes level, at the height that the layout kept free, and changes height only between columns.
 */
function route(links: readonly Link[], paths: readonly Point[][], boxes: ReadonlyMap<string, PlacedBox>): Line[] {
  const columnWidths = new Map<number, number>();
  const centre = (box: PlacedBox): number => Math.round(box.x + box.width / 2);
  for (const box of boxes.values())
    columnWidths.set(centre(box), Math.max(columnWidths.get(centre(box)) ?? 0, box.width));
  const across = (x: number, y: number, way: number): Point[] =>
    [-way, way].map((side) => ({ x: x + side * (columnWidths.get(x)! / 2 + SIZES.stub), y }));

  const arrivals = new Map<string, { points: Point[]; box: PlacedBox; way: number }[]>();
  const lines = links.map(({ from, to, field, ends }, index) => {
    const [source, target] = [boxes.get(from)!, boxes.get(to)!];
    const way = Math.sign(centre(target) - centre(source));
    const y = rowHeight(source, field);
    const lanes = paths[index].slice(1, -1).filter((point) => columnWidths.has(Math.round(point.x)));
    const points = [
      { x: way > 0 ? source.x + source.width : source.x, y },
      across(centre(source), y, way)[1],
      ...lanes.flatMap((point) => across(Math.round(point.x), point.y, way)),
    ];
    const side = `${way} ${to}`;
    arrivals.set(side, [...(arrivals.get(side) ?? []), { points, box: target, way }]);
    return { points, ends };
  });
  for (const group of arrivals.values()) {
    group.sort((a, b) => a.points.at(-1)!.y - b.points.at(-1)!.y);
    for (const [place, { points, box, way }] of group.entries()) {
      const step = Math.min(SIZES.row, (box.height - SIZES.header / 2) / group.length);
      const y = box.y + SIZES.header / 2 + place * step;
      points.push(across(centre(box), y, way)[0], { x: way > 0 ? box.x : box.x + box.width, y });
    }
  }
  return lines;
}

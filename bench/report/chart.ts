// Our rate as a multiple of Flink's, in plain SVG. Its colours read on a white page and on a black one.
import type { Group } from '../cases.js';
import { median } from '../statistics.js';
import { GROUP_TITLES, labelOf, ourSides } from './labels.js';
import {
  comparisons,
  countedRatios,
  meanRatio,
  peakMemory,
  type Comparison,
  type Results,
} from './results.js';

const TEXT = '#767d87';
const COLOURS = { ours: '#2f81f7', node24: '#2da44e' };
const WIDTH = 880;
const LABEL_WIDTH = 160;
/** The figure after the longest bar needs this much room. */
const FIGURE_WIDTH = 60;
const BAR_HEIGHT = 12;
const ROW_GAP = 7;
const LINE_HEIGHT = 18;
const HEADING_HEIGHT = 52;

/** The real pipelines have the top row to themselves. */
const LAYOUT: readonly (readonly Group[])[] = [['pipelines'], ['heap', 'rocksdb']];

/** The bars of one version of Node. */
interface Series {
  readonly title: string;
  readonly colour: string;
  readonly rows: readonly Comparison[];
}

interface Box {
  readonly left: number;
  readonly top: number;
  readonly width: number;
}

/** Returns undefined if there is nothing to compare with Flink. */
export function chart(results: Results): string | undefined {
  const seriesOf = (group: Group): Series[] =>
    ourSides(results)
      .map(({ side, title }) => ({
        title,
        colour: COLOURS[side],
        rows: comparisons(results, group, side, 'flink'),
      }))
      .filter(({ rows }) => rows.length > 0);

  const shapes: string[] = [];
  let top = HEADING_HEIGHT;
  for (const groups of LAYOUT) {
    const width = WIDTH / groups.length;
    const panels = groups
      .filter((group) => seriesOf(group).length > 0)
      .map((group, index) =>
        panel(GROUP_TITLES[group], seriesOf(group), { left: index * width, top, width }),
      );
    shapes.push(...panels.flatMap((it) => it.shapes));
    top = Math.max(top, ...panels.map(({ bottom }) => bottom + 2 * LINE_HEIGHT));
  }
  if (shapes.length === 0) return undefined;

  const heading = "StreamJob's throughput as a multiple of Flink's (DataStream API)";
  const hasRounds = results.measures.some(({ samples }) => samples.length > 1);
  const footer = `${hasRounds ? 'Bars are medians, and lines span the rounds' : 'One round'}. ${results.machine}.`;
  const height = top + 6;
  return [
    `<svg xmlns="http://www.w3.org/2000/svg" width="${WIDTH}" height="${height}" viewBox="0 0 ${WIDTH} ${height}"` +
      ` role="img" font-family="system-ui, sans-serif" font-size="12" fill="${TEXT}">`,
    `<title>${heading}</title>`,
    text(0, 20, heading, 'font-size="16" font-weight="bold"'),
    ...shapes,
    text(0, top, footer, 'font-size="11"'),
    '</svg>\n',
  ].join('\n');
}

function panel(
  title: string,
  series: readonly Series[],
  { left, top, width }: Box,
): { shapes: string[]; bottom: number } {
  const allRows = series.flatMap(({ rows }) => rows);
  const workloads = [...new Set(allRows.map(({ workload }) => workload))];
  const most = Math.max(1, ...allRows.flatMap(({ ratios }) => ratios));
  const xOf = (ratio: number): number =>
    Math.round(left + LABEL_WIDTH + ((width - LABEL_WIDTH - FIGURE_WIDTH) * ratio) / most);
  const barsTop = top + LINE_HEIGHT * (series.length + 1);
  const rowHeight = BAR_HEIGHT * series.length + ROW_GAP;
  const bottom = barsTop + rowHeight * workloads.length;

  const labels = workloads.map((workload, index) =>
    text(xOf(0) - 8, barsTop + rowHeight * (index + 0.5), labelOf(workload), 'text-anchor="end"'),
  );
  const bars = series.flatMap(({ colour, rows }, place) =>
    rows.flatMap(({ workload, ratios }) => {
      const y = barsTop + rowHeight * workloads.indexOf(workload) + BAR_HEIGHT * place;
      const [from, to, ratio] = [xOf(Math.min(...ratios)), xOf(Math.max(...ratios)), median(ratios)];
      return [
        `<rect x="${xOf(0)}" y="${y}" width="${xOf(ratio) - xOf(0)}" height="${BAR_HEIGHT - 1}" fill="${colour}"/>`,
        `<path d="M${from} ${y + BAR_HEIGHT / 2}H${to}" stroke="#a8b0ba" stroke-width="2"/>`,
        text(Math.max(to, xOf(1)) + 6, y + BAR_HEIGHT - 2, times(ratio), 'font-size="11" font-weight="bold"'),
      ];
    }),
  );
  const shapes = [
    text(left, top, title, 'font-size="14" font-weight="bold"'),
    ...series.map((it, place) =>
      text(left, top + LINE_HEIGHT * (place + 1), legend(it), `fill="${it.colour}"`),
    ),
    ...labels,
    ...bars,
    `<path d="M${xOf(1)} ${barsTop - 6}V${bottom}" stroke="${TEXT}" stroke-dasharray="3 3"/>`,
    text(xOf(1), bottom + 12, 'Flink', 'text-anchor="middle"'),
  ];
  return { shapes, bottom: bottom + 12 };
}

function legend({ title, rows }: Series): string {
  const counted = countedRatios(rows);
  if (counted.length < 2) return title;
  const { ratio } = peakMemory(rows);
  const range = `${times(Math.min(...counted))} to ${times(Math.max(...counted))}`;
  return `${title}: ${range}, geometric mean ${times(meanRatio(rows))}${ratio > 0 ? `, memory ${times(ratio)}` : ''}`;
}

function times(ratio: number): string {
  return `${ratio.toFixed(ratio < 2 ? 2 : 1)}×`;
}

function text(x: number, y: number, content: string, attributes: string): string {
  return `<text x="${x}" y="${y}" ${attributes}>${content.replaceAll('&', '&amp;').replaceAll('<', '&lt;')}</text>`;
}

// Our rate as a multiple of Flink's, in plain SVG. Its colours read on a white page and on a black one.
import { median } from '../statistics.js';
import { comparisons, type Comparison, type Results } from './results.js';
import { meanRatio } from './summary.js';

const [TEXT, FASTER, SLOWER] = ['#767d87', '#2f81f7', '#d9730d'];
const PANEL_WIDTH = 430;
const LABEL_WIDTH = 130;
const BAR_WIDTH_MAX = 230;
const ROW_HEIGHT = 24;
const BAR_HEIGHT = 16;
const BARS_TOP = 72;
const FOOTER_HEIGHT = 52;

const LABELS: Readonly<Record<string, string>> = {
  q0: 'q0 pass-through',
  q1: 'q1 conversion',
  q2: 'q2 selection',
  q3: 'q3 join',
  q4: 'q4 winning bids',
  q5: 'q5 sliding window',
  q7: 'q7 highest bid',
  q8: 'q8 window join',
  q11: 'q11 sessions',
  counter: 'keyed counter',
  words: 'word count',
  uncached: 'counter, uncached',
};

/** Returns undefined if there is nothing to compare with Flink. */
export function chart(results: Results): string | undefined {
  const panels = [
    { title: 'Heap state', rows: comparisons(results, 'heap', 'flink') },
    { title: 'RocksDB', rows: comparisons(results, 'rocksdb', 'flink') },
  ].filter(({ rows }) => rows.length > 0);
  if (panels.length === 0) return undefined;

  const width = 2 * PANEL_WIDTH;
  const height = BARS_TOP + ROW_HEIGHT * Math.max(...panels.map(({ rows }) => rows.length)) + FOOTER_HEIGHT;
  const heading = "StreamJob's throughput as a multiple of Flink's (DataStream API)";
  return [
    `<svg xmlns="http://www.w3.org/2000/svg" width="${width}" height="${height}" viewBox="0 0 ${width} ${height}"` +
      ` role="img" font-family="system-ui, sans-serif" font-size="13" fill="${TEXT}">`,
    `<title>${heading}</title>`,
    text(0, 20, heading, 'font-size="16" font-weight="bold"'),
    ...panels.flatMap(({ title, rows }, index) => panel(index * PANEL_WIDTH, title, rows)),
    text(0, height - 6, `Bars are medians, and lines span the rounds. ${results.machine}.`, 'font-size="12"'),
    '</svg>\n',
  ].join('\n');
}

function panel(left: number, title: string, rows: readonly Comparison[]): string[] {
  const most = Math.max(1, ...rows.flatMap(({ ratios }) => ratios));
  const xOf = (ratio: number): number => Math.round(left + LABEL_WIDTH + (BAR_WIDTH_MAX * ratio) / most);
  const bottom = BARS_TOP + ROW_HEIGHT * rows.length;
  const mean = meanRatio(rows);

  const bars = rows.flatMap(({ workload, ratios }, index) => {
    const [top, ratio] = [BARS_TOP + ROW_HEIGHT * index, median(ratios)];
    const [from, to] = [xOf(Math.min(...ratios)), xOf(Math.max(...ratios))];
    const colour = ratio >= 1 ? FASTER : SLOWER;
    return [
      text(xOf(0) - 8, top + 13, LABELS[workload] ?? workload, 'text-anchor="end"'),
      `<rect x="${xOf(0)}" y="${top}" width="${xOf(ratio) - xOf(0)}" height="${BAR_HEIGHT}" fill="${colour}"/>`,
      `<path d="M${from} ${top + BAR_HEIGHT / 2}H${to}" stroke="#a8b0ba" stroke-width="2"/>`,
      text(Math.max(to, xOf(1)) + 6, top + 13, times(ratio), 'font-weight="bold"'),
    ];
  });
  return [
    text(
      left,
      54,
      Number.isNaN(mean) ? title : `${title}: geometric mean ${times(mean)}`,
      'font-weight="bold"',
    ),
    ...bars,
    `<path d="M${xOf(1)} ${BARS_TOP - 6}V${bottom}" stroke="${TEXT}" stroke-dasharray="3 3"/>`,
    text(xOf(1), bottom + 14, 'Flink', 'text-anchor="middle"'),
  ];
}

function times(ratio: number): string {
  return `${ratio.toFixed(ratio < 1 ? 2 : 1)}×`;
}

function text(x: number, y: number, content: string, attributes: string): string {
  return `<text x="${x}" y="${y}" ${attributes}>${content.replaceAll('&', '&amp;').replaceAll('<', '&lt;')}</text>`;
}

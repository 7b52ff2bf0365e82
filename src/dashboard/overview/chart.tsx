import type { VNode } from 'preact';
import { useEffect, useRef, useState } from 'preact/hooks';
import uPlot from 'uplot';
import type { Theme } from '../frame/theme.js';
import { formatClock } from '../parts/time.js';
import { useWidth } from '../parts/use-width.js';

const HEIGHT = 104;
const SECONDS_MIN = 10;
/** Up to this many values are drawn as points too, so that a single one can be seen. */
const POINTS_MAX = 20;

export interface Line {
  readonly label: string;
  readonly values: readonly (number | undefined)[];
}

export interface ChartProps {
  readonly title: string;
  readonly times: readonly number[];
  /** A chart has one or two lines. The second is dashed. */
  readonly lines: readonly Line[];
  readonly format: (value: number) => string;
  /** The increments that the axis may use. The default is based on powers of ten. */
  readonly ticks?: readonly number[];
  /** The text to show while there is no value. */
  readonly empty: string;
  readonly theme: Theme;
}

/** The figures above the plot are the latest, or those under the pointer. */
export function Chart(props: ChartProps): VNode {
  const { title, times, lines, format, empty } = props;
  const [pointed, setPointed] = useState<number>();
  const known = lines.flatMap(({ values }) => values.filter((value) => value !== undefined));
  const pointedTime = pointed === undefined ? undefined : times[pointed];
  return (
    <section class="card chart" aria-label={title}>
      <div class="card-head">
        <h2>{title}</h2>
        <div class="aside">
          {pointedTime !== undefined && `at ${formatClock(pointedTime)}`}
          {pointedTime === undefined && known.length > 0 && `peak ${format(Math.max(...known))}`}
        </div>
      </div>
      {known.length === 0 ? (
        <p class="empty">{empty}</p>
      ) : (
        <>
          <dl>
            {lines.map(({ label, values }) => {
              const value = values.at(pointed ?? -1);
              return (
                <div key={label}>
                  <dt>{label}</dt>
                  <dd>{value === undefined ? '–' : format(value)}</dd>
                </div>
              );
            })}
          </dl>
          <Plot {...props} onPoint={setPointed} />
        </>
      )}
    </section>
  );
}

interface PlotProps extends ChartProps {
  readonly onPoint: (index: number | undefined) => void;
}

function Plot(props: PlotProps): VNode {
  const { title, times, lines, theme } = props;
  const box = useRef<HTMLDivElement>(null);
  const plot = useRef<uPlot>(null);
  const width = useWidth(box);

  // A canvas does not follow the style sheet, so a change of theme needs a new plot.
  useEffect(() => {
    if (!box.current || width === 0) return undefined;
    const created = new uPlot(optionsFor(props, width), [[], ...lines.map(() => [])], box.current);
    plot.current = created;
    return () => created.destroy();
  }, [width, theme]);

  useEffect(() => {
    const seconds = times.map((time) => time / 1_000);
    plot.current?.setData([seconds, ...lines.map(({ values }) => values.map((value) => value ?? null))]);
  }, [width, theme, times.at(0), times.at(-1), times.length]);

  return (
    <div ref={box} class="plot" role="img" aria-label={`${title} since ${formatClock(times[0] ?? 0)}`} />
  );
}

function optionsFor({ lines, format, ticks, onPoint }: PlotProps, width: number): uPlot.Options {
  const style = getComputedStyle(document.body);
  const colour = (name: string): string => style.getPropertyValue(name);
  const axis = {
    stroke: colour('--quiet'),
    font: `11px ${style.fontFamily}`,
    ticks: { show: false },
    gap: 4,
  };
  return {
    width,
    height: HEIGHT,
    padding: [8, 26, 0, 0],
    legend: { show: false },
    cursor: { y: false, drag: { x: false, y: false } },
    hooks: { setCursor: [({ cursor }) => onPoint(cursor.idx ?? undefined)] },
    scales: {
      x: { range: ({ data: [seconds] }) => rangeOf(Array.from(seconds)) },
      y: { range: (_plot, _lowest, highest) => [0, Math.max(highest * 1.15, 1)] },
    },
    axes: [
      { ...axis, size: 20, space: 80, grid: { show: false }, values: (_plot, at) => clockLabels(at) },
      {
        ...axis,
        size: 58,
        space: 20,
        incrs: ticks && [...ticks],
        grid: { stroke: colour('--line'), width: 1 },
        values: (_plot, at) => at.map((value) => (value === 0 ? '0' : format(value).replace('.0 ', ' '))),
      },
    ],
    series: [
      {},
      ...lines.map((_line, index) => ({
        stroke: colour(index === 0 ? '--accent' : '--second'),
        fill: index === 0 ? colour('--accent-wash') : undefined,
        dash: index === 0 ? undefined : [4 * devicePixelRatio, 3 * devicePixelRatio],
        width: 1.5,
        points: { size: 4, show: ({ data }: uPlot) => data[0].length <= POINTS_MAX },
      })),
    ],
  };
}

/** Returns the range of the time axis. By default, uPlot spreads a single point over years. */
function rangeOf(seconds: readonly number[]): [number, number] {
  const last = seconds.at(-1) ?? 0;
  return [Math.min(seconds[0] ?? 0, last - SECONDS_MIN), last];
}

function clockLabels(seconds: readonly number[]): string[] {
  const wholeMinutes = seconds.every((second) => second % 60 === 0);
  return seconds.map((second) => formatClock(second * 1_000).slice(0, wholeMinutes ? 5 : 8));
}

import type { VNode } from 'preact';
import type { JobView, TimelinePoint } from '../../rest/job-view.js';
import { formatCount, formatSize, formatSpan } from '../../support/figures.js';
import { upTo } from '../../support/lists.js';
import type { Theme } from '../frame/theme.js';
import { Chart } from './chart.js';

const SIZE_TICKS = upTo(50).map((power) => 2 ** power);
const SPAN_TICKS = [
  [1, 2, 5, 10, 20, 50, 100, 200, 500],
  [1, 2, 5, 10, 15, 30].map((seconds) => seconds * 1_000),
  [1, 2, 5, 10, 15, 30].map((minutes) => minutes * 60_000),
  [1, 2, 6, 12].map((hours) => hours * 3_600_000),
  upTo(16).map((power) => 2 ** power * 86_400_000),
].flat();

interface ChartsProps {
  readonly view: JobView;
  readonly timeline: readonly TimelinePoint[];
  readonly theme: Theme;
}

export function Charts({ view, timeline, theme }: ChartsProps): VNode {
  const overTime = { theme, times: timeline.map(({ time }) => time) };
  const completed = view.checkpoints.history.filter(({ status }) => status === 'completed').toReversed();
  const byCheckpoint = {
    theme,
    times: completed.map(({ triggeredAt }) => triggeredAt),
    empty: 'No checkpoint has completed yet.',
  };
  return (
    <div class="charts">
      <Chart
        {...overTime}
        title="Throughput"
        lines={[
          { label: 'Read', values: timeline.map(({ read }) => read) },
          { label: 'Written', values: timeline.map(({ written }) => written) },
        ]}
        format={(rate) => `${formatCount(rate)}/s`}
        empty="Nothing is measured yet."
      />
      <Chart
        {...overTime}
        title="Lag"
        lines={[{ label: 'Watermark behind the clock', values: timeline.map(({ lagMs }) => lagMs) }]}
        format={formatSpan}
        ticks={SPAN_TICKS}
        empty="No watermark so far."
      />
      {timeline.some(({ backlog }) => backlog !== undefined) && (
        <Chart
          {...overTime}
          title="Backlog"
          lines={[{ label: 'Records not yet read', values: timeline.map(({ backlog }) => backlog) }]}
          format={formatCount}
          empty="No source can tell."
        />
      )}
      <Chart
        {...byCheckpoint}
        title="Checkpoint duration"
        lines={[
          {
            label: 'Trigger to completion',
            values: completed.map(({ triggeredAt, endedAt }) => endedAt && endedAt - triggeredAt),
          },
        ]}
        format={formatSpan}
        ticks={SPAN_TICKS}
      />
      <Chart
        {...byCheckpoint}
        title="Checkpoint size"
        lines={[
          { label: 'Full', values: completed.map(({ bytes }) => bytes.full) },
          { label: 'Written', values: completed.map(({ bytes }) => bytes.written) },
        ]}
        format={formatSize}
        ticks={SIZE_TICKS}
      />
    </div>
  );
}

import type { VNode } from 'preact';
import type { SubtaskView } from '../../rest/job-view.js';
import { formatCount } from '../../support/figures.js';
import { upTo } from '../../support/lists.js';

interface SkewBarsProps {
  readonly subtasks: readonly SubtaskView[];
  readonly barsMax: number;
}

/**
 * Shows each subtask's input rate. A bar that several subtasks share shows the highest, so no peak is lost.
 */
export function SkewBars({ subtasks, barsMax }: SkewBarsProps): VNode | null {
  if (subtasks.length < 2) return null;
  const rates = subtasks.map(({ recordsIn }) => recordsIn.perSecond);
  const highest = Math.max(...rates) || 1;
  const perBar = Math.ceil(rates.length / barsMax);
  return (
    <span class="skew-bars" aria-hidden="true">
      {upTo(Math.ceil(rates.length / perBar)).map((bar) => {
        const rate = Math.max(...rates.slice(bar * perBar, (bar + 1) * perBar));
        return (
          <span
            title={`Subtask ${rates.indexOf(rate, bar * perBar)}: ${formatCount(rate)}/s`}
            style={{ height: `${(rate / highest) * 100}%` }}
          />
        );
      })}
    </span>
  );
}

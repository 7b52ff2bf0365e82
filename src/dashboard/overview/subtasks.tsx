import type { VNode } from 'preact';
import { useState } from 'preact/hooks';
import type { ChainView, JobView, SubtaskView } from '../../rest/job-view.js';
import { formatCount } from '../../support/figures.js';
import { figuresOf, nameOfSubtask } from '../data/subtasks.js';
import { Card, Clipped, Table } from '../parts/layout.js';
import { Meter } from '../parts/indicators.js';
import { Time } from '../parts/time.js';
import { SubtaskMark } from './marks.js';
import { SkewBars } from './skew-bars.js';

/** More subtasks than this do not fit their table's box, so they also get bars and a choice of order. */
const FEW = 8;
const BARS_MAX = 128;
const COLUMNS = [
  'Subtask',
  'Records in/s',
  { number: 'Out/s' },
  'Busy',
  'Back-pressured',
  'Watermark',
  'Slowest input',
  'TaskManager',
];

/** Each order ranks the subtasks, and the lowest rank comes first. */
const ORDERS: Readonly<Record<string, (subtask: SubtaskView) => number>> = {
  'Most records first': ({ recordsIn }) => -recordsIn.perSecond,
  'Busiest first': ({ load }) => -load.busy,
  'Most back-pressured first': ({ load }) => -load.backPressured,
  'Oldest watermark first': ({ watermark }) => watermark ?? Number.MIN_SAFE_INTEGER,
};

export function Subtasks({ view, chain }: { readonly view: JobView; readonly chain: ChainView }): VNode {
  const [order, setOrder] = useState('');
  const { diagnosis } = view;
  const many = chain.subtasks.length > FEW;
  const named = many && diagnosis.chain === chain.id ? diagnosis.subtask : undefined;
  const byNumber = ({ subtask }: SubtaskView): number => (subtask === named ? -1 : subtask);
  const rank = (many && ORDERS[order]) || byNumber;
  const highest = Math.max(...chain.subtasks.map(({ recordsIn }) => recordsIn.perSecond));
  const { skew } = figuresOf(chain);

  const aside = (
    <>
      {skew && <span>{`Subtask ${skew.subtask} takes ${skew.times.toFixed(1)} times the average`}</span>}
      {many && (
        <select aria-label="Order" value={order} onChange={(event) => setOrder(event.currentTarget.value)}>
          <option value="">By number</option>
          {Object.keys(ORDERS).map((name) => (
            <option key={name}>{name}</option>
          ))}
        </select>
      )}
    </>
  );
  return (
    <Card title={`Subtasks of ${nameOfSubtask(view, chain.id, undefined)}`} aside={aside}>
      {many && <SkewBars subtasks={chain.subtasks} barsMax={BARS_MAX} />}
      <Table label="Subtasks" columns={COLUMNS}>
        {chain.subtasks
          .toSorted((one, other) => rank(one) - rank(other))
          .map((subtask) => (
            <tr key={subtask.subtask}>
              <td>
                <span class="index">{subtask.subtask}</span>{' '}
                <SubtaskMark diagnosis={diagnosis} chain={chain} subtask={subtask} />
              </td>
              <td>
                <Meter
                  kind="amount"
                  share={subtask.recordsIn.perSecond / highest}
                  text={formatCount(subtask.recordsIn.perSecond)}
                />
              </td>
              <td class="number">{formatCount(subtask.recordsOut.perSecond)}</td>
              <td>
                <Meter kind="busy" share={subtask.load.busy} />
              </td>
              <td>
                <Meter kind="pressured" share={subtask.load.backPressured} />
              </td>
              <td>
                <Time time={subtask.watermark} now={view.now} />
              </td>
              <td class="quiet">
                <Clipped text={slowestInputOf(view, subtask)} />
              </td>
              <td class="quiet">
                <Clipped text={subtask.taskManager ?? ''} />
              </td>
            </tr>
          ))}
      </Table>
    </Card>
  );
}

function slowestInputOf(view: JobView, { slowestInput: input }: SubtaskView): string {
  if (!input) return '';
  return 'split' in input
    ? input.split
    : `${view.chains[input.chain]?.steps[0]?.name}, subtask ${input.subtask}`;
}

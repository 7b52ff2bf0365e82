import type { VNode } from 'preact';
import { formatCount } from '../../support/figures.js';
import { figuresOf, nameOfSubtask } from '../data/subtasks.js';
import { Clipped, Table } from '../parts/layout.js';
import { Meter } from '../parts/indicators.js';
import { Time } from '../parts/time.js';
import type { ChainsProps } from './graph.js';
import { ChainMark } from './marks.js';

const COLUMNS = [
  'Chain',
  'Sends to',
  { number: 'Subtasks' },
  { number: 'In/s' },
  { number: 'Out/s' },
  'Busy',
  'Back-pressured',
  { number: 'Skew' },
  'Watermark',
];

/** Shows the graph as a table, for a large job or a screen reader. */
export function ChainTable({ view, chosen, onChoose }: ChainsProps): VNode {
  return (
    <Table label="Chains" columns={COLUMNS}>
      {view.chains.map((chain) => {
        const { recordsIn, recordsOut, busy, backPressured, skew, watermark } = figuresOf(chain);
        const receivers = view.edges.filter(({ fromChain }) => fromChain === chain.id);
        return (
          <tr key={chain.id}>
            <td>
              <label class="option">
                <input
                  type="radio"
                  name="chain"
                  checked={chain.id === chosen}
                  onChange={() => onChoose(chain.id)}
                />
                <Clipped text={nameOfSubtask(view, chain.id, undefined)} />
                <ChainMark diagnosis={view.diagnosis} chain={chain} />
              </label>
            </td>
            <td class="quiet">
              <Clipped
                text={receivers.map(({ toChain }) => view.chains[toChain]?.steps[0]?.name).join(', ')}
              />
            </td>
            <td class="number">{chain.parallelism}</td>
            <td class="number">{formatCount(recordsIn)}</td>
            <td class="number">{formatCount(recordsOut)}</td>
            <td>
              <Meter kind="busy" share={busy} />
            </td>
            <td>
              <Meter kind="pressured" share={backPressured} />
            </td>
            <td class="number">{skew && `${skew.times.toFixed(1)}×`}</td>
            <td>
              <Time time={watermark} now={view.now} />
            </td>
          </tr>
        );
      })}
    </Table>
  );
}

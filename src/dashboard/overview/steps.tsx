import type { VNode } from 'preact';
import { useState } from 'preact/hooks';
import type { ChainView } from '../../rest/job-view.js';
import { formatCount } from '../../support/figures.js';
import { itemAt } from '../../support/lists.js';
import { Card, Clipped, Table } from '../parts/layout.js';
import { KeyLookup, Sampler } from './live-queries.js';

const COLUMNS = [
  'Step',
  'Kind',
  'Created at',
  { number: 'In/s' },
  { number: 'Out/s' },
  { number: 'Total in' },
  { number: 'Total out' },
  { number: 'Late' },
];

export function Steps({ chain }: { readonly chain: ChainView }): VNode {
  const [uid, setUid] = useState<string>();
  const chosen = chain.steps.find((step) => step.uid === uid) ?? itemAt(chain.steps, 0);
  return (
    <Card title="Steps" aside="Choose one to look at its records or state">
      <Table label="Steps" columns={COLUMNS}>
        {chain.steps.map((step) => (
          <tr key={step.uid}>
            <td>
              <label class="option">
                <input type="radio" name="step" checked={step === chosen} onChange={() => setUid(step.uid)} />
                <Clipped text={step.name} />
              </label>
            </td>
            <td class="quiet">{step.kind}</td>
            <td class="quiet code">
              <Clipped text={step.origin} />
            </td>
            <td class="number">{formatCount(step.recordsIn.perSecond)}</td>
            <td class="number">{formatCount(step.recordsOut.perSecond)}</td>
            <td class="number">{formatCount(step.recordsIn.total)}</td>
            <td class="number">{formatCount(step.recordsOut.total)}</td>
            <td class="number">{formatCount(step.lateRecords)}</td>
          </tr>
        ))}
      </Table>
      <div class="live-queries" key={chosen.uid}>
        <Sampler step={chosen} />
        <KeyLookup step={chosen} />
      </div>
    </Card>
  );
}

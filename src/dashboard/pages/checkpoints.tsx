// Each file in this folder is one page beside the overview. This one lists checkpoints and savepoints.

import type { VNode } from 'preact';
import type { CheckpointView, JobView } from '../../rest/job-view.js';
import { formatSize, formatSpan } from '../../support/figures.js';
import { nameOfSubtask } from '../data/subtasks.js';
import { Card, Empty, Table } from '../parts/layout.js';
import { Badge, type Tone } from '../parts/indicators.js';
import { Time } from '../parts/time.js';

const TONES: Readonly<Record<CheckpointView['status'], Tone>> = {
  'in-progress': 'waiting',
  completed: 'ok',
  failed: 'problem',
};
const WAITING_SHOWN = 3;
const COLUMNS = [
  'Id',
  'Status',
  'Kind',
  'Triggered',
  { number: 'Duration' },
  { number: 'Acknowledged' },
  { number: 'Full size' },
  { number: 'Written' },
  { number: 'In flight' },
  'Details',
];

export function Checkpoints({ view }: { readonly view: JobView }): VNode {
  const { counts, intervalMs, timeoutMs, history } = view.checkpoints;
  const { restoredFrom } = view.status;
  const figures = {
    Completed: counts.completed,
    Failed: counts.failed,
    'In progress': counts.inProgress,
    Restores: counts.restored,
    Interval: formatSpan(intervalMs),
    Timeout: formatSpan(timeoutMs),
  };
  return (
    <>
      <Card title="Checkpoints" aside="Since this JobManager started">
        <dl class="figures">
          {Object.entries(figures).map(([name, value]) => (
            <div key={name}>
              <dt>{name}</dt>
              <dd>{value}</dd>
            </div>
          ))}
        </dl>
        {restoredFrom && (
          <p class="remark">
            Restored from snapshot {restoredFrom.id}, <code>{restoredFrom.path}</code>
          </p>
        )}
        {history.length === 0 ? (
          <Empty>No checkpoint has been triggered yet.</Empty>
        ) : (
          <Table label="Checkpoints" columns={COLUMNS}>
            {history.map((checkpoint) => (
              <CheckpointRow key={checkpoint.id} view={view} checkpoint={checkpoint} />
            ))}
          </Table>
        )}
      </Card>
      <Savepoints view={view} />
    </>
  );
}

function CheckpointRow({
  view,
  checkpoint,
}: {
  readonly view: JobView;
  readonly checkpoint: CheckpointView;
}): VNode {
  const { id, status, kind, unaligned, triggeredAt, endedAt, acknowledged, subtasks, bytes } = checkpoint;
  return (
    <tr>
      <td>{id}</td>
      <td>
        <Badge tone={TONES[status]}>{status.replace('-', ' ')}</Badge>
      </td>
      <td>{unaligned ? `${kind}, unaligned` : kind}</td>
      <td>
        <Time time={triggeredAt} now={view.now} />
      </td>
      <td class="number">{formatSpan((endedAt ?? view.now) - triggeredAt)}</td>
      <td class="number">{`${acknowledged} of ${subtasks}`}</td>
      {[bytes.full, bytes.written, bytes.inFlight].map((size) => (
        <td class="number">{status === 'completed' && formatSize(size)}</td>
      ))}
      <td class="prose">
        {checkpoint.failure && <div>{checkpoint.failure.message}</div>}
        {status !== 'completed' && waitingOf(view, checkpoint)}
        {checkpoint.discarded ? <span class="quiet">No longer kept</span> : <code>{checkpoint.path}</code>}
      </td>
    </tr>
  );
}

function waitingOf(view: JobView, { status, waitingFor, subtasks, acknowledged }: CheckpointView): string {
  const names = waitingFor
    .slice(0, WAITING_SHOWN)
    .map(({ chain, subtask }) => nameOfSubtask(view, chain, subtask));
  if (names.length === 0) return '';
  const others = subtasks - acknowledged - names.length;
  if (others > 0) names.push(`and ${others} more`);
  return `${status === 'failed' ? 'Not acknowledged by' : 'Waiting for'} ${names.join('; ')}`;
}

function Savepoints({ view: { savepoints, now } }: { readonly view: JobView }): VNode {
  return (
    <Card title="Savepoints">
      {savepoints.length === 0 ? (
        <Empty>No savepoint is kept.</Empty>
      ) : (
        <Table label="Savepoints" columns={['Id', 'Status', 'Taken', { number: 'Size' }, 'Path']}>
          {savepoints.map(({ id, time, path, bytes, pending }) => (
            <tr key={id}>
              <td>{id}</td>
              <td>
                {pending ? <Badge tone="waiting">being copied</Badge> : <Badge tone="ok">complete</Badge>}
              </td>
              <td>
                <Time time={time} now={now} />
              </td>
              <td class="number">{formatSize(bytes)}</td>
              <td class="prose">
                <code>{path}</code>
              </td>
            </tr>
          ))}
        </Table>
      )}
    </Card>
  );
}

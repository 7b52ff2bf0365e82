import type { VNode } from 'preact';
import { useState } from 'preact/hooks';
import { hasEnded, type JobStatus } from '../../rest/job-status.js';
import type { Action, Actions } from '../data/use-action.js';
import { Dialog } from '../parts/dialog.js';
import { Icon } from '../parts/indicators.js';

const STOP_LABELS = { waiting: 'Stopping with a savepoint…', ok: 'Stopped', problem: 'Stop not confirmed' };
const LABELS: Readonly<Record<Action, typeof STOP_LABELS>> = {
  savepoint: { waiting: 'Taking a savepoint…', ok: 'Savepoint taken', problem: 'No savepoint' },
  stop: STOP_LABELS,
  drain: STOP_LABELS,
};

interface ActionButtonsProps {
  readonly status: JobStatus;
  readonly actions: Actions;
  readonly stale: boolean;
}

/** The buttons are never `disabled`, which would take the focus from a button that was just pressed. */
export function ActionButtons({ status, actions, stale }: ActionButtonsProps): VNode {
  const [confirming, setConfirming] = useState(false);
  const free = !stale && !actions.outcome.pending;
  const canSave = free && status.state === 'running';
  const canStop = free && !hasEnded(status.state) && status.state !== 'loading' && status.state !== 'standby';

  function onClose(form: FormData | undefined): void {
    setConfirming(false);
    if (form) actions.run(form.has('drain') ? 'drain' : 'stop');
  }

  return (
    <>
      <button aria-disabled={!canSave} onClick={() => canSave && actions.run('savepoint')}>
        Take savepoint
      </button>
      <button aria-disabled={!canStop} onClick={() => setConfirming(canStop)}>
        Stop…
      </button>
      {confirming && (
        <Dialog
          title={`Stop ${status.name ?? 'the job'}?`}
          confirm="Stop the job"
          dangerous
          onClose={onClose}
        >
          <p>
            It takes a savepoint, commits its output and stops. If the savepoint fails, it continues. In a
            cluster it stays stopped until its spec changes.
          </p>
          <label class="option">
            <input type="checkbox" name="drain" />
            <span>
              Drain: first fire every event-time window and timer. Only for a job that will not resume.
            </span>
          </label>
        </Dialog>
      )}
    </>
  );
}

export function ActionNotice({ actions }: { readonly actions: Actions }): VNode {
  const { pending, response, error } = actions.outcome;
  const settled = error === undefined ? 'ok' : 'problem';
  const tone = pending ? 'waiting' : settled;
  return (
    <div role="status">
      {actions.action && (
        <div class={`banner action ${tone}`}>
          <Icon tone={tone} />
          <p>
            <strong>{LABELS[actions.action][tone]}</strong> {error}
            {response?.savepoint && <code>{response.savepoint.path}</code>}
          </p>
          {!pending && <button onClick={actions.dismiss}>Dismiss</button>}
        </div>
      )}
    </div>
  );
}

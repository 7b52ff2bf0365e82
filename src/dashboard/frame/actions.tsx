import type { VNode } from 'preact';
import { useState } from 'preact/hooks';
import { hasEnded, type JobStatus } from '../../rest/job-status.js';
import type { Order, Orders } from '../data/use-action.js';
import { Dialog } from '../parts/dialog.js';
import { Icon } from '../parts/indicators.js';

const STOP_WORDS = { waiting: 'Stopping with a savepoint…', ok: 'Stopped', problem: 'Stop not confirmed' };
const WORDS: Readonly<Record<Order, typeof STOP_WORDS>> = {
  savepoint: { waiting: 'Taking a savepoint…', ok: 'Savepoint taken', problem: 'No savepoint' },
  stop: STOP_WORDS,
  drain: STOP_WORDS,
};

interface OrderButtonsProps {
  readonly status: JobStatus;
  readonly orders: Orders;
  readonly stale: boolean;
}

/** The buttons are never `disabled`, which would take the focus from a button that was just pressed. */
export function OrderButtons({ status, orders, stale }: OrderButtonsProps): VNode {
  const [confirming, setConfirming] = useState(false);
  const free = !stale && !orders.outcome.pending;
  const canSave = free && status.state === 'running';
  const canStop = free && !hasEnded(status.state) && status.state !== 'loading' && status.state !== 'standby';

  function onClose(form: FormData | undefined): void {
    setConfirming(false);
    if (form) orders.give(form.has('drain') ? 'drain' : 'stop');
  }

  return (
    <>
      <button aria-disabled={!canSave} onClick={() => canSave && orders.give('savepoint')}>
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
            It takes a savepoint, commits its output and stops. If the savepoint fails, it runs on. In a
            cluster it stays stopped until its spec changes.
          </p>
          <label class="option">
            <input type="checkbox" name="drain" />
            <span>
              Drain: first fire every event-time window and timer. Only for a job that will not go on.
            </span>
          </label>
        </Dialog>
      )}
    </>
  );
}

export function OrderNotice({ orders }: { readonly orders: Orders }): VNode {
  const { pending, answer, error } = orders.outcome;
  const settled = error === undefined ? 'ok' : 'problem';
  const tone = pending ? 'waiting' : settled;
  return (
    <div role="status">
      {orders.order && (
        <div class={`banner order ${tone}`}>
          <Icon tone={tone} />
          <p>
            <strong>{WORDS[orders.order][tone]}</strong> {error}
            {answer?.savepoint && <code>{answer.savepoint.path}</code>}
          </p>
          {!pending && <button onClick={orders.dismiss}>Dismiss</button>}
        </div>
      )}
    </div>
  );
}

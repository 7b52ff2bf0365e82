import type { VNode } from 'preact';
import { useState } from 'preact/hooks';
import {
  LIVE_QUERY_ROUTES,
  type KeyResponse,
  type KeyRequest,
  type SampleResponse,
  type SampleRequest,
} from '../../rest/live-queries.js';
import type { StepView } from '../../rest/job-view.js';
import { usePost } from '../data/token.js';
import { useRequest } from '../data/use-request.js';
import { Table } from '../parts/layout.js';
import { Badge } from '../parts/indicators.js';
import { Time } from '../parts/time.js';

interface LiveQueryProps {
  readonly step: StepView;
}

export function Sampler({ step }: LiveQueryProps): VNode {
  const post = usePost();
  const [{ pending, response, error }, send] = useRequest<SampleResponse>();
  const request: SampleRequest = { step: step.uid };
  const count = response?.records.length;
  return (
    <section aria-label="Sample">
      <h3>{step.kind === 'sink' ? 'Records reaching the sink' : 'Records leaving the step'}</h3>
      <button
        aria-disabled={pending}
        onClick={() => pending || send(() => post(LIVE_QUERY_ROUTES.sample, request))}
      >
        Sample records
      </button>
      <p class={error ? 'error' : 'quiet'} aria-live="polite">
        {pending ? 'Waiting for records…' : error}
        {count === 0 && 'No record passed while the step was watched.'}
        {response?.records.some(({ stuck }) => stuck) &&
          'Those marked as stuck wait here under back-pressure. Later steps may have changed them. '}
        {response?.mayLackFields && count !== 0 && 'Fields that the job never reads may be left out.'}
      </p>
      {response && count !== 0 && (
        <Table label="Sampled records" columns={['Subtask', 'Event time', 'Record']}>
          {response.records.map(({ subtask, time, value, stuck }) => (
            <tr>
              <td>
                {subtask} {stuck && <Badge tone="warning">stuck</Badge>}
              </td>
              <td>
                <Time time={time} now={Date.now()} />
              </td>
              <td class="code prose">{value}</td>
            </tr>
          ))}
        </Table>
      )}
    </section>
  );
}

export function KeyLookup({ step }: LiveQueryProps): VNode {
  const post = usePost();
  const [key, setKey] = useState('');
  const [{ pending, response, error }, send] = useRequest<KeyResponse>();

  function lookUp(event: Event): void {
    event.preventDefault();
    const request: KeyRequest = { step: step.uid, key };
    send(() => post(LIVE_QUERY_ROUTES.key, request));
  }

  return (
    <section aria-label="Key lookup">
      <h3>State of one key</h3>
      {step.keyedStates ? (
        <form onSubmit={lookUp}>
          <input
            aria-label="Key"
            placeholder={'42, "alice" or ["eu", 7]'}
            spellcheck={false}
            required
            value={key}
            onInput={(event) => setKey(event.currentTarget.value)}
          />
          <button>Look up</button>
        </form>
      ) : (
        <p class="quiet">This step has no keyed state.</p>
      )}
      <p class={error ? 'error' : 'quiet'} aria-live="polite">
        {pending ? 'Looking…' : error}
        {response && summaryOf(response)}
      </p>
      {response && response.entries.length > 0 && (
        <Table label="State of the key" columns={['State', 'Value']}>
          {response.entries.map(({ state, scope, value }) => (
            <tr>
              <td class="prose">
                {state} {scope !== undefined && <div class="quiet">{scope}</div>}
              </td>
              <td class="code prose">{value}</td>
            </tr>
          ))}
        </Table>
      )}
    </section>
  );
}

function summaryOf({ key, subtask, entries, truncated }: KeyResponse): string {
  const place = `Key ${key} belongs to subtask ${subtask}`;
  if (truncated) return `${place}. It may have more state than is shown.`;
  return entries.length === 0 ? `${place}, and has no state.` : `${place}.`;
}

// The frame surrounds every page: the header, the navigation, the diagnosis banner and the job's actions.

import type { ComponentChildren, VNode } from 'preact';
import { hasEnded, type JobState } from '../../rest/job-status.js';
import type { JobView } from '../../rest/job-view.js';
import { formatCount, formatSpan } from '../../support/figures.js';
import { Badge, type Tone } from '../parts/indicators.js';

export const STATE_NAMES: Readonly<Record<JobState, string>> = {
  loading: 'Loading',
  standby: 'On standby',
  starting: 'Starting',
  running: 'Running',
  restarting: 'Restarting',
  stopped: 'Stopped',
  finished: 'Finished',
  failed: 'Failed',
  canceled: 'Canceled',
};

const STATE_TONES: Readonly<Record<JobState, Tone>> = {
  loading: 'waiting',
  standby: 'waiting',
  starting: 'waiting',
  running: 'ok',
  restarting: 'warning',
  stopped: 'ended',
  finished: 'ok',
  failed: 'problem',
  canceled: 'ended',
};

interface HeaderProps {
  readonly view: JobView | undefined;
  readonly stale: boolean;
  /** The children are the header's controls. */
  readonly children: ComponentChildren;
}

export function Header({ view, stale, children }: HeaderProps): VNode {
  const name = view?.status.name ?? 'StreamJob';
  return (
    <header>
      <img src="dashboard/icon.svg" alt="" width="36" height="36" />
      <div class="identity">
        <div class="job-name">
          <h1 title={name}>{name}</h1>
          {view &&
            (stale && !hasEnded(view.status.state) ? (
              <Badge tone="waiting">No response</Badge>
            ) : (
              <Badge tone={STATE_TONES[view.status.state]}>{STATE_NAMES[view.status.state]}</Badge>
            ))}
        </div>
        {view && (
          <ul class="facts">
            {factsOf(view).map((fact) => (
              <li>{fact}</li>
            ))}
          </ul>
        )}
      </div>
      <div class="controls">{children}</div>
    </header>
  );
}

function factsOf({ status, now, changedAt }: JobView): string[] {
  const { lastCheckpoint, restarts, records, slots, state } = status;
  const since = (time: number): string => formatSpan(Math.max(1, Math.round((now - time) / 1_000)) * 1_000);
  return [
    hasEnded(status.state) ? [] : `${STATE_NAMES[state]} for ${since(changedAt)}`,
    lastCheckpoint ? `Last checkpoint ${since(lastCheckpoint.time)} ago` : 'No checkpoint yet',
    `${restarts} ${restarts === 1 ? 'restart' : 'restarts'}`,
    `${formatCount(records.read)} records read`,
    records.late > 0 ? `${formatCount(records.late)} dropped as late` : [],
    !hasEnded(status.state) && slots.registered < (slots.needed ?? 0)
      ? `${slots.registered} of ${slots.needed} slots`
      : [],
  ].flat();
}

import type { JobStatus } from '../../rest/job-status.js';
import { counted } from './table.js';

/** Counts arrive with heartbeats, so a rate over less time than several of those would flicker. */
const RATE_WINDOW_MS = 3_000;

interface Sample {
  readonly atMs: number;
  readonly read: number;
}

/** Summarizes a job in one line. It remembers recent counts to compute a rate. */
export class ProgressLine {
  #samples: Sample[] = [];

  describe({ state, records, lastCheckpoint, restarts }: JobStatus, nowMs: number): string {
    const perSecond = this.#rate({ atMs: nowMs, read: records.read });
    const parts: string[] = [state, `${counted(records.read, 'record')} read`];
    if (state === 'running' && perSecond !== undefined) parts.push(`${perSecond.toLocaleString('en-US')}/s`);
    if (records.late > 0) parts.push(`${records.late.toLocaleString('en-US')} late`);
    if (lastCheckpoint) {
      parts.push(`checkpoint ${Math.max(0, Math.floor((nowMs - lastCheckpoint.time) / 1_000))} s ago`);
    }
    if (restarts > 0) parts.push(counted(restarts, 'restart'));
    return parts.join(' | ');
  }

  #rate(latest: Sample): number | undefined {
    // A restart sets the count back, which invalidates the samples from before it.
    this.#samples = this.#samples.filter(
      ({ atMs, read }) => latest.atMs - atMs <= RATE_WINDOW_MS && read <= latest.read,
    );
    const [oldest] = this.#samples;
    this.#samples.push(latest);
    if (!oldest || oldest.atMs >= latest.atMs) return undefined;
    return Math.round(((latest.read - oldest.read) * 1_000) / (latest.atMs - oldest.atMs));
  }
}

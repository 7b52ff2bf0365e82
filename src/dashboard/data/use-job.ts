import { useEffect, useState } from 'preact/hooks';
import { JOB_ROUTES, type JobStatus } from '../../rest/job-status.js';
import { VIEW_ROUTES, type JobView, type TimelinePoint } from '../../rest/job-view.js';
import { sleep, systemClock } from '../../support/clock.js';
import { messageOf } from '../../support/errors.js';
import { useGet } from './token.js';

const REFRESH_MS = 1_000;
const TIMELINE_MS = 10 * 60_000;

interface Known {
  /** The last view that arrived. It is kept while the connection is lost. */
  readonly view?: JobView;
  readonly timeline: readonly TimelinePoint[];
  /** Why the last refresh failed. */
  readonly lost?: string;
}

export interface LiveJob extends Known {
  /** Applies a status that is newer than the view, since a local run may end before the next refresh. */
  readonly applyStatus: (status: JobStatus) => void;
}

/** Refreshes the job's view for as long as the page is visible. */
export function useJob(): LiveJob {
  const get = useGet();
  const [known, setKnown] = useState<Known>({ timeline: [] });
  const applyStatus = (status: JobStatus): void =>
    setKnown((before) => ({ ...before, view: before.view && { ...before.view, status } }));

  useEffect(() => {
    const closed = new AbortController();
    let timeline: readonly TimelinePoint[] = [];

    async function refresh(): Promise<void> {
      try {
        const [view, points] = await Promise.all([
          get<JobView>(VIEW_ROUTES.view),
          get<TimelinePoint[]>(`${VIEW_ROUTES.timeline}?after=${timeline.at(-1)?.time ?? 0}`),
        ]);
        timeline = [...timeline, ...points].filter(({ time }) => time > view.now - TIMELINE_MS);
        setKnown({ view, timeline });
      } catch (error) {
        setKnown((before) => ({ ...before, lost: messageOf(error) }));
        // A local run still reports how its job ended, for a moment after its JobManager has gone.
        await get<JobStatus>(JOB_ROUTES.status).then(applyStatus, () => undefined);
      }
    }

    async function keepFresh(): Promise<void> {
      await refresh();
      while (!closed.signal.aborted) {
        await sleep(systemClock, REFRESH_MS, closed.signal);
        if (!document.hidden) await refresh();
      }
    }

    void keepFresh();
    return () => closed.abort();
  }, []);

  return { ...known, applyStatus };
}

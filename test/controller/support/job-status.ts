import type { JobStatus } from '../../../src/rest/job-status.js';

/** What a JobManager with two slots to fill would say. */
export function jobStatus(revision: string, fields: Partial<JobStatus> = {}): JobStatus {
  return {
    revision,
    state: 'running',
    slots: { needed: 2, registered: 2 },
    restarts: 0,
    stable: false,
    log: { stable: [] },
    records: { read: 0, late: 0 },
    ...fields,
  };
}

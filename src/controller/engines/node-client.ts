// The REST client for a JobManager of the node engine.
import * as z from 'zod';
import { JOB_ROUTES, type JobStatus } from '../../config/job-status.js';
import type { Address } from '../../support/listen.js';
import { callJobManager } from './http.js';

/** Each call rejects within two seconds if the JobManager does not answer properly. */
export interface JobManagerClient {
  status(address: Address): Promise<JobStatus>;
  activate(address: Address): Promise<void>;
}

const TEXT_LENGTH_MAX = 8_000;
const DATE_MS_MAX = 253_402_300_799_999;

const text = z.string().transform((value) => value.slice(0, TEXT_LENGTH_MAX));
const count = z.int().nonnegative();
const failure = z.object({
  kind: z.enum(['input', 'state', 'runtime']),
  message: text,
  stack: text.optional(),
});
const snapshot = z.object({ id: count, path: text, time: z.number().min(0).max(DATE_MS_MAX) });

// A JobManager runs a user's code in a user's image, so what it says is checked like any input.
const jobStatus: z.ZodType<JobStatus> = z.object({
  revision: text,
  state: z.enum([
    'loading',
    'standby',
    'starting',
    'running',
    'restarting',
    'finished',
    'failed',
    'canceled',
  ]),
  jobId: text.optional(),
  slots: z.object({ needed: count.optional(), registered: count }),
  failure: failure.optional(),
  obstacle: failure.optional(),
  restarts: count,
  stable: z.boolean(),
  lastCheckpoint: snapshot.optional(),
  restoredFrom: snapshot.optional(),
  records: z.object({ read: z.number(), late: z.number() }),
});

export const nodeJobManagerClient: JobManagerClient = {
  async status(address) {
    const answer = jobStatus.safeParse(JSON.parse(await callJobManager(address, 'GET', JOB_ROUTES.status)));
    if (answer.success) return answer.data;
    throw new Error(`The JobManager's status cannot be understood: ${z.prettifyError(answer.error)}`);
  },
  async activate(address) {
    await callJobManager(address, 'POST', JOB_ROUTES.activate);
  },
};

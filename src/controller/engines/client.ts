// The REST client calls a JobManager: our own, or the agent that stands in for one of Flink's.
import * as z from 'zod';
import {
  JOB_ROUTES,
  type Activation,
  type JobStatus,
  type SavepointRequest,
  type StopRequest,
} from '../../rest/job-status.js';
import { validPartOf } from '../../config/resolve/code-settings.js';
import type { Policy } from '../../config/policy.js';
import type { JobManagerCall } from '../lifecycle/model.js';
import { callJobManager, type JobManagerEndpoint } from './http.js';

/** Each call rejects within two seconds if the JobManager does not respond properly. `token` is the job's. */
export interface JobManagerClient {
  status(endpoint: JobManagerEndpoint, token?: string): Promise<JobStatus>;
  activate(endpoint: JobManagerEndpoint, activation: Activation, token: string): Promise<void>;
  savepoint(endpoint: JobManagerEndpoint, request: SavepointRequest, token: string): Promise<void>;
  stop(endpoint: JobManagerEndpoint, request: StopRequest, token: string): Promise<void>;
  setPolicy(endpoint: JobManagerEndpoint, policy: Policy, token: string): Promise<void>;
}

const TEXT_LENGTH_MAX = 8_000;
const DATE_MS_MAX = 253_402_300_799_999;

const text = z.string().transform((value) => value.slice(0, TEXT_LENGTH_MAX));
const count = z.int().nonnegative();
const failure = z.object({
  kind: z.enum(['input', 'state', 'runtime']),
  message: text,
  stack: text.optional(),
  lostWorker: z.boolean().optional(),
});
const time = z.number().min(0).max(DATE_MS_MAX);
const snapshot = z.object({ id: count, path: text, time });
const outcome = z.enum(['stopped', 'finished', 'failed', 'canceled']);
const logView = z.object({
  holder: z.object({ revision: text, ticket: count, outcome: outcome.optional() }).optional(),
  stable: z.array(text),
  misfit: failure.optional(),
});
const links = z.object({
  silent: z.array(text),
  down: z.array(z.tuple([text, text])),
  connected: z.array(text).optional(),
});
const trigger = z.object({
  triggerId: text,
  state: z.enum(['pending', 'completed', 'failed']),
  savepoint: snapshot.optional(),
  failure: failure.optional(),
});

// A JobManager runs a user's code in a user's image, so its response is validated like any input.
const jobStatus: z.ZodType<JobStatus> = z.object({
  name: text.optional(),
  revision: text,
  state: z.enum(['loading', 'standby', 'starting', 'running', 'restarting', ...outcome.options]),
  ticket: count.optional(),
  jobId: text.optional(),
  logId: text.optional(),
  slots: z.object({ needed: count.optional(), registered: count }),
  links: links.optional(),
  failure: failure.optional(),
  obstacle: failure.optional(),
  restarts: count,
  stable: z.boolean(),
  log: logView.optional(),
  configured: z.record(z.string(), z.unknown()).transform(validPartOf).optional(),
  policy: text.optional(),
  triggers: z.array(trigger).optional(),
  nextExpiry: z.number().optional(),
  retainedBytes: z.object({ checkpoints: count, savepoints: count }).optional(),
  storageWarnings: z.object({ retention: text.optional(), expiry: text.optional() }).optional(),
  lastCheckpoint: snapshot.optional(),
  lastSavepoint: snapshot.optional(),
  restoredFrom: snapshot.optional(),
  drained: z.boolean().optional(),
  records: z.object({ read: z.number(), late: z.number(), lateCause: text.optional() }),
});

export function parseJobStatus(json: string): JobStatus {
  const parsed = jobStatus.safeParse(JSON.parse(json));
  if (parsed.success) return parsed.data;
  throw new Error(`The JobManager's status cannot be understood: ${z.prettifyError(parsed.error)}`);
}

/**
 * The client sends no command once the signal has aborted, which silences a controller that has lost its
 * leadership.
 */
export function jobManagerClientUntil(leadershipLost?: AbortSignal): JobManagerClient {
  const post =
    (route: string) =>
    async (endpoint: JobManagerEndpoint, body: object, token: string): Promise<void> => {
      leadershipLost?.throwIfAborted();
      await callJobManager(endpoint, route, token, body);
    };
  return {
    status: async (endpoint, token) =>
      parseJobStatus(await callJobManager(endpoint, JOB_ROUTES.status, token)),
    activate: post(JOB_ROUTES.activate),
    savepoint: post(JOB_ROUTES.savepoint),
    stop: post(JOB_ROUTES.stop),
    setPolicy: post(JOB_ROUTES.policy),
  };
}

export const jobManagerClient: JobManagerClient = jobManagerClientUntil();

/** Carries out one of the lifecycle's effects. */
export function sendCall(
  client: JobManagerClient,
  endpoint: JobManagerEndpoint,
  call: JobManagerCall,
  token: string,
): Promise<void> {
  switch (call.kind) {
    case 'activate':
      return client.activate(endpoint, call.activation, token);
    case 'stop':
      return client.stop(endpoint, call.request, token);
    case 'setPolicy':
      return client.setPolicy(endpoint, call.policy, token);
  }
}

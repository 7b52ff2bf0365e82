// This is the agent's client for Flink's REST API. Any of a cluster's JobManagers responds for the leader.
import * as z from 'zod';
import { formatAddress, type Address } from '../../network/address.js';
import { fetchResponse, isSuccess } from '../../network/http-client.js';
import type { Failure } from '../../support/failure.js';
import { failureOf } from './java-errors.js';

/** The deadline is long, so that a slow JobManager is not taken for a dead one. */
const DEADLINE_MS = 10_000;

export interface FlinkJob {
  /** The state is `running` only once every task is running. */
  readonly state: 'starting' | 'running' | 'restarting' | 'finished' | 'failed' | 'canceled';
}

export interface FlinkCheckpoint {
  readonly id: number;
  readonly time: number;
  readonly size: number;
}

export interface FlinkFailure {
  readonly at: number;
  readonly failure: Failure;
}

export interface SavepointCall {
  /** The trigger id has 32 hex digits. Flink starts nothing for an id that it already knows. */
  readonly triggerId: string;
  readonly folder: string;
  readonly stop?: { readonly drain: boolean };
}

/**
 * A savepoint is `unknown` once Flink has forgotten its trigger: after some minutes, or when its leader
 * changes.
 */
export type SavepointProgress = 'unknown' | 'pending' | 'completed' | { readonly failure: Failure };

/** Each call rejects if Flink sends no valid response. */
export interface FlinkRest {
  /** Returns undefined if the cluster has no such job, or not yet. */
  job(id: string): Promise<FlinkJob | undefined>;
  lastCheckpoint(id: string): Promise<FlinkCheckpoint | undefined>;
  /** Returns the latest failures, oldest first. */
  failures(id: string): Promise<FlinkFailure[]>;
  triggerSavepoint(id: string, call: SavepointCall): Promise<void>;
  savepointProgress(id: string, triggerId: string): Promise<SavepointProgress>;
}

const overview = z.object({
  jobs: z.array(
    z.object({
      jid: z.string(),
      state: z.string(),
      tasks: z.object({ total: z.int(), running: z.int(), finished: z.int() }),
    }),
  ),
});
const checkpoints = z.object({
  latest: z.object({
    completed: z.object({ id: z.int(), latest_ack_timestamp: z.number(), state_size: z.int() }).nullish(),
  }),
});
const exceptions = z.object({
  exceptionHistory: z.object({
    entries: z.array(
      z.object({ timestamp: z.number(), stacktrace: z.string(), taskName: z.string().nullish() }),
    ),
  }),
});
const operation = z.object({
  status: z.object({ id: z.string() }),
  operation: z.object({ 'failure-cause': z.object({ 'stack-trace': z.string() }).nullish() }).nullish(),
});

const STATES: Readonly<Record<string, FlinkJob['state']>> = {
  FAILING: 'restarting',
  RESTARTING: 'restarting',
  FINISHED: 'finished',
  FAILED: 'failed',
  CANCELED: 'canceled',
};

export function flinkRestAt(address: Address): FlinkRest {
  const base = `http://${formatAddress(address)}/v1`;
  return {
    async job(id) {
      const job = (await call(`${base}/jobs/overview`, overview))?.jobs.find(({ jid }) => jid === id);
      if (!job) return undefined;
      const { total, running, finished } = job.tasks;
      const runs = job.state === 'RUNNING' && running + finished === total;
      return { state: runs ? 'running' : (STATES[job.state] ?? 'starting') };
    },
    async lastCheckpoint(id) {
      const last = (await call(`${base}/jobs/${id}/checkpoints`, checkpoints))?.latest.completed;
      return last ? { id: last.id, time: last.latest_ack_timestamp, size: last.state_size } : undefined;
    },
    async failures(id) {
      const entries =
        (await call(`${base}/jobs/${id}/exceptions`, exceptions))?.exceptionHistory.entries ?? [];
      return entries
        .map(({ timestamp, stacktrace, taskName }) => ({
          at: timestamp,
          failure: failureOf(stacktrace, taskName),
        }))
        .toSorted((a, b) => a.at - b.at);
    },
    async triggerSavepoint(id, { triggerId, folder, stop }) {
      const [route, body] = stop
        ? ['stop', { triggerId, targetDirectory: folder, drain: stop.drain }]
        : ['savepoints', { triggerId, 'target-directory': folder }];
      await call(`${base}/jobs/${id}/${route}`, z.unknown(), body);
    },
    async savepointProgress(id, triggerId) {
      const response = await call(`${base}/jobs/${id}/savepoints/${triggerId}`, operation);
      if (!response) return 'unknown';
      if (response.status.id !== 'COMPLETED') return 'pending';
      const cause = response.operation?.['failure-cause'];
      return cause ? { failure: failureOf(cause['stack-trace']) } : 'completed';
    },
  };
}

/** Returns undefined if Flink responds with 404. */
async function call<T>(url: string, schema: z.ZodType<T>, body?: object): Promise<T | undefined> {
  const { status, text } = await fetchResponse(url, {
    body: body && JSON.stringify(body),
    timeoutMs: DEADLINE_MS,
  });
  if (status === 404) return undefined;
  if (!isSuccess(status)) throw new Error(`Flink responded with ${status}: ${failureOf(text).message}`);
  return schema.parse(JSON.parse(text));
}

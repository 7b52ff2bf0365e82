// Every message from a TaskManager is validated before anything acts on it, since parts of it go into
// storage.
import * as z from 'zod';
import type { Plan } from '../../../graph/plan.js';
import { TIME_PROBLEM_KINDS } from '../../../rest/job-view.js';
import { failureSchema as failure } from '../../../storage/log/record.js';
import { partSchema } from '../../../storage/snapshot/metadata.js';
import { progressSchema } from '../../../storage/snapshot/progress.js';
import { liveQueryResultSchema } from '../../control/live-queries.js';
import type { TaskReport, ToJobManager } from '../../control/messages.js';

const count = z.int().nonnegative();
const task = z.object({ chain: count, subtask: count, attempt: count });
const address = z.object({ host: z.string(), port: count, slot: count.optional() });
/** Unlike z.number(), this schema accepts the infinities. */
const anyNumber = z.custom<number>((value) => typeof value === 'number');

const heldTask = task.extend({
  slot: count,
  state: z.enum(['starting', 'running', 'drained', 'failed']),
  failed: z.object({ failure, secondary: z.boolean() }).optional(),
  isEnding: z.boolean().optional(),
});

const userMetric = z.object({
  step: z.string(),
  name: z.string().regex(/^[a-zA-Z_]\w*$/),
  kind: z.enum(['counter', 'gauge', 'histogram']),
  value: anyNumber,
  bounds: z.array(anyNumber).optional(),
  counts: z.array(count).optional(),
});

const amount = z.number();
const load = z.object({ busy: amount, backPressured: amount, idle: amount });
const records = z.object({ recordsIn: amount, recordsOut: amount });
const step = records.extend({
  lateRecords: amount,
  perSecond: records,
  inputWatermark: anyNumber,
  outputWatermark: anyNumber,
});

const activity = z.object({
  bytesIn: amount,
  bytesOut: amount,
  perSecond: records.extend({ bytesIn: amount, bytesOut: amount }),
  load,
  spentMs: load,
  steps: z.array(step),
  idle: z.boolean().optional(),
  slowestInput: z
    .union([z.object({ chain: count, subtask: count }), z.object({ split: z.string() })])
    .optional(),
  backlog: amount.optional(),
  inputWatermarks: z.tuple([anyNumber, anyNumber]).optional(),
  lastCheckpoint: z.object({ startDelayMs: amount, alignmentMs: amount }).optional(),
  user: z.array(userMetric).optional(),
});

const processUsage = z.object({
  cores: amount,
  memory: z.object({ resident: amount, heapUsed: amount, limit: amount }),
});

const metrics = task.extend({
  recordsIn: z.number(),
  recordsOut: z.number(),
  lateRecords: z.number(),
  watermark: anyNumber,
  timeProblem: z.object({ kind: z.enum(TIME_PROBLEM_KINDS), sentence: z.string() }).optional(),
  outage: z.object({ message: z.string(), ms: amount, isLasting: z.boolean() }).optional(),
  activity: activity.optional(),
  aligned: z.array(z.object({ task: z.string(), group: z.string(), watermark: anyNumber })).optional(),
});

const message: z.ZodType<ToJobManager> = z.discriminatedUnion('type', [
  z.object({
    type: z.literal('hello'),
    name: z.string(),
    incarnation: z.string(),
    revision: z.string(),
    epoch: count,
    job: z.union([z.object({ fingerprint: z.string() }), z.object({ failure })]),
    slots: z.array(address),
    tasks: z.array(heldTask),
    leaving: z.boolean().optional(),
  }),
  z.object({ type: z.literal('leaving') }),
  z.object({ type: z.literal('liveQueryResult'), task, queryId: count, result: liveQueryResultSchema }),
  z.object({
    type: z.literal('heartbeat'),
    metrics: z.array(metrics),
    process: processUsage.optional(),
    stalls: z.array(z.object({ message: z.string(), ms: amount })).optional(),
    slotLinks: z.array(z.object({ beats: count, silentSenders: z.array(address) })).optional(),
  }),
  z.object({ type: z.literal('taskState'), task, state: z.enum(['running', 'drained', 'canceled']) }),
  z.object({ type: z.literal('taskFailed'), task, failure, secondary: z.boolean() }),
  z.object({ type: z.literal('checkpointDeclined'), task, checkpointId: count, failure }),
  z.object({
    type: z.literal('checkpointTaken'),
    task,
    checkpointId: count,
    steps: z.array(
      z.object({ uid: z.string(), parts: z.array(partSchema), progress: progressSchema.optional() }),
    ),
    processedBytes: amount.optional(),
  }),
]);

/** Returns the message without unknown fields, or throws an error that names the first invalid field. */
export function checkMessage(received: unknown): ToJobManager {
  const { data, error } = message.safeParse(received);
  if (data) return data;
  const [issue] = error.issues;
  throw new Error(`${issue?.path.join('.') || 'message'}: ${issue?.message}`);
}

/**
 * Returns whether an acknowledgement names only its task's steps, and has pending output only for sinks and
 * for checkpoints up to its own.
 */
export function fitsPlan(plan: Plan, report: TaskReport): boolean {
  if (report.type !== 'checkpointTaken') return true;
  const own = plan.chains[report.task.chain]?.steps.map((id) => plan.steps[id]) ?? [];
  return report.steps.every(({ uid, parts }) => {
    const kind = own.find((step) => step?.uid === uid)?.operation.kind;
    const pending = parts.filter((part) => part.type === 'pending-output');
    return (
      kind !== undefined && pending.every((it) => kind === 'sink' && it.checkpointId <= report.checkpointId)
    );
  });
}

// The job that every run deploys, and the specs that it is deployed with.
import { buildGraph } from '../../src/api/job.js';
import { defineJob } from '../../src/define-job.js';
import type { Stream } from '../../src/api/streams/stream.js';
import type { Owner } from '../../src/config/launch.js';
import type { Settings } from '../../src/config/settings.js';
import { settingsSchema } from '../../src/config/spec/spec.js';
import { digestOfWork } from '../../src/controller/lifecycle/identity.js';
import type { RevisionTemplate } from '../../src/controller/lifecycle/model.js';
import { planJob } from '../../src/graph/planner.js';
import type { LoadedJob } from '../../src/runtime/jobmanager/decide/job.js';
import { declaredStates } from '../../src/runtime/operators/declared-states.js';
import { InputError } from '../../src/support/errors.js';
import type { Chance } from './chance.js';
import type { Host } from './host.js';
import { keyOf, type Order } from './input.js';
import type { World } from './world.js';

const ALIGNMENTS = [{}, { unaligned: true }, { unaligned: true, alignedTimeout: 100 }];

/** How a revision's code behaves. One that is `renamed` does not fit the state. */
export type Code = 'sound' | 'unloadable' | 'throws' | 'renamed';

/** A job that forwards has a region for each subtask. The others shuffle by key, and one then shuffles again. */
export type Shape = 'forward' | 'keyed' | 'rebalanced';

export const codeOf = ({ job }: Settings) => job.params.code as Code;

/** Making a plan takes as long as a tenth of a run, so runs share them. */
const plans = new Map<string, Omit<LoadedJob, 'configured'>>();

/** Returns the job with a source and a sink that belong to the host. */
export function loadJob(settings: Settings, { input, ledger, shape }: World, host: Host): LoadedJob {
  const code = codeOf(settings);
  if (code === 'unloadable') throw new InputError('job.ts:3: Unexpected "}"');
  const [source, sink] = [input.sourceFrom(host), ledger.sinkFrom(host, code === 'throws')];
  const sourceUid = code === 'renamed' ? 'renamed' : 'numbers';

  const name = `${shape} ${sourceUid} ${settings.parallelism}`;
  if (!plans.has(name)) {
    const job = defineJob('orders', (env) =>
      shaped(env.from(source).uid(sourceUid), shape).to(sink).uid('ledger'),
    );
    const plan = planJob(buildGraph(job, {}), settings);
    plans.set(name, { plan, states: plan.steps.map(declaredStates) });
  }
  const { plan, states } = plans.get(name)!;
  const steps = plan.steps.map((step) => {
    const { kind } = step.operation;
    if (kind === 'source') return { ...step, operation: { kind, source } };
    return kind === 'sink' ? { ...step, operation: { kind, sink } } : step;
  });
  return { plan: { ...plan, steps }, states };
}

function shaped(orders: Stream<Order>, shape: Shape) {
  if (shape === 'forward') return orders;
  const totals = orders
    .keyBy(({ number }) => keyOf(number))
    .reduce((total, { number }) => ({ number, count: total.count + 1, sum: total.sum + number }))
    .uid('totals');
  return shape === 'keyed' ? totals : totals.rebalance();
}

/** Retention is tight and restarts never run out, so that the job must always come back. */
export function firstSpec(chance: Chance) {
  return {
    job: { entry: 'job.ts', params: { code: 'sound', version: '0' } },
    storage: { path: 'state' },
    parallelism: chance.between(1, 3),
    maxParallelism: 8,
    jobManager: { replicas: chance.between(1, 2) },
    taskManager: { slots: chance.pick([1, 2, 2]), spares: chance.pick([0, 0, 1]) },
    failover: chance.pick(['region', 'full']),
    checkpoints: {
      ...chance.pick(ALIGNMENTS),
      interval: chance.pick([1_000, 2_000, 3_000]),
      timeout: chance.pick([3_000, 10_000]),
      maxConcurrent: chance.pick([1, 1, 2]),
      tolerableFailures: chance.pick([0, 3]),
      retain: { count: chance.between(1, 3), maxAge: chance.pick([undefined, 4_000]) },
    },
    savepoints: { every: chance.pick([undefined, 7_000]), retain: { count: chance.between(1, 2) } },
    restart: { attempts: 1_000_000, delay: chance.pick([0, 500, 3_000]) },
    upgrade: {
      mode: chance.pick(['savepoint', 'last-state']),
      timeout: 20_000,
      stopFirst: chance.happens(0.2),
    },
    suspend: false,
  };
}

export function templateOf(spec: object, owner: Owner): RevisionTemplate & { owner: Owner } {
  const settings = settingsSchema.parse(spec);
  return { digest: digestOfWork(settings, owner), settings, origins: {}, owner };
}

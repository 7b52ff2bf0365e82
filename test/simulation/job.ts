// The job that every run deploys, and the specs that it is deployed with.
import { buildGraph, defineJob } from '../../src/api/job.js';
import type { Owner } from '../../src/config/launch.js';
import type { Settings } from '../../src/config/settings.js';
import { settingsSchema } from '../../src/config/spec.js';
import { digestOfWork } from '../../src/controller/lifecycle/identity.js';
import type { Blueprint } from '../../src/controller/lifecycle/model.js';
import { planJob } from '../../src/graph/planner.js';
import type { LoadedJob } from '../../src/runtime/jobmanager/decide/job.js';
import type { Chance } from './chance.js';
import type { Host } from './host.js';
import type { Ledger } from './ledger.js';

/** How a revision's code behaves. One that is `renamed` does not fit the state. */
export type Code = 'sound' | 'unloadable' | 'throws' | 'renamed';

export const codeOf = ({ job }: Settings) => job.params.code as Code;
export const sourceUidOf = (code: Code) => (code === 'renamed' ? 'renamed' : 'numbers');

export function loadJob(settings: Settings, ledger: Ledger, host: Host): LoadedJob {
  const job = defineJob('orders', (env) => {
    const numbers = env.from(ledger.source).uid(sourceUidOf(codeOf(settings)));
    numbers.to(ledger.sinkFrom(host)).uid('ledger');
  });
  const states = [[{ name: 'splits', kind: 'splits', shape: 'numbers' }], []];
  return { plan: planJob(buildGraph(job, {}), settings), states };
}

/** Retention is tight and restarts never run out, so that the job must always come back. */
export function firstSpec(chance: Chance) {
  return {
    job: { entry: 'job.ts', params: { code: 'sound', version: '0' } },
    storage: { path: 'state' },
    parallelism: chance.between(1, 3),
    jobManager: { replicas: chance.between(1, 2) },
    taskManager: { slots: chance.pick([1, 2, 2]), spares: chance.pick([0, 0, 1]) },
    failover: chance.pick(['region', 'full']),
    checkpoints: {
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

export function blueprintOf(spec: object, owner: Owner): Blueprint & { owner: Owner } {
  const settings = settingsSchema.parse(spec);
  return { digest: digestOfWork(settings, owner), settings, origins: {}, owner };
}

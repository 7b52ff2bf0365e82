// Real JobManagers on simulated time, with a store in memory and model TaskManagers.
import { pino } from 'pino';
import { buildGraph, defineJob } from '../../src/api/job.js';
import type { Sink } from '../../src/api/sink.js';
import type { Source } from '../../src/api/source.js';
import { settingsSchema } from '../../src/config/spec.js';
import { planJob } from '../../src/graph/planner.js';
import type { Hello } from '../../src/runtime/control/messages.js';
import { JobManager } from '../../src/runtime/jobmanager/job-manager.js';
import { systemClock } from '../../src/support/clock.js';
import { pass, uniqueId } from '../storage/helpers.js';
import { MemoryStore } from '../support/memory-store.js';
import { ModelWorker, type Output, type Range } from './model-worker.js';

const SPLITS = 4;

export interface RunOptions {
  readonly spec?: Record<string, unknown>;
  readonly owner?: string;
  readonly sourceUid?: string;
  /** Called before and after each store call and commit. True ends the JobManager there, as a kill would. */
  readonly crashesAt?: (step: string) => boolean;
}

export class World {
  readonly store = new MemoryStore();
  readonly output: Output = { staged: new Map(), committed: new Map() };
  readonly allRecords: number[];
  /** They may throw. */
  onCommit = (_checkpointId: number): unknown => undefined;
  onSplits = (): unknown => undefined;
  readonly #perSplit: number;

  /** A split gives ten records a second. */
  constructor(seconds: number) {
    this.#perSplit = seconds * 10;
    this.allRecords = Array.from({ length: SPLITS * this.#perSplit }, (_, index) => index);
  }

  get committed() {
    return [...this.output.committed.values()].flat().sort((a, b) => a - b);
  }

  /** An activated JobManager with a TaskManager for each slot. */
  async run(options: RunOptions = {}) {
    const started = this.startJobManager(options);
    const workers = Array.from({ length: started.plan.slots }, () => started.addWorker());
    started.jobManager.activate();
    await pass(50);
    return { ...started, workers };
  }

  startJobManager({ spec, owner = 'orders', sourceUid = 'numbers', crashesAt }: RunOptions = {}) {
    let alive = true;
    const gate = async (step: string) => {
      if (alive && crashesAt?.(step)) alive = false;
      if (!alive) await new Promise(() => {});
    };
    const store = new MemoryStore();
    Object.assign(store, { objects: this.store.objects });
    store.hook = async (call) => {
      await gate(`${call.phase} ${call.method} ${call.key}`);
      await this.store.hook?.(call);
    };

    const settings = settingsSchema.parse({
      job: { entry: 'job.ts' },
      storage: { path: 'state' },
      parallelism: 2,
      checkpoints: { interval: '1s' },
      restart: { delay: '1s' },
      ...spec,
    });
    const job = defineJob(
      'orders',
      (env) => void env.from(this.#source()).uid(sourceUid).to(this.#sink(gate)),
    );
    const plan = planJob(buildGraph(job, {}), settings);
    const states = [[{ name: 'splits', kind: 'splits', shape: 'numbers' }], []];
    const launch = {
      name: 'orders',
      revision: 'one',
      owner: { id: owner, description: `StreamJob ${owner}` },
      entry: 'job.ts',
      settings,
    };
    const jobManager = new JobManager({
      launch,
      load: async () => ({ job: { plan, states }, store }),
      clock: systemClock,
      randomId: uniqueId,
      isGone: () => false,
      logger: pino({ enabled: false }),
    });
    const addWorker = (hello: Partial<Hello> = {}) => {
      const worker = new ModelWorker(this.output, { job: { fingerprint: plan.fingerprint }, ...hello });
      worker.connect(jobManager, () => alive);
      return worker;
    };
    return { jobManager, launch, plan, addWorker, status: () => jobManager.status(), isAlive: () => alive };
  }

  #source(): Source<number, Range> {
    const fresh = Array.from({ length: SPLITS }, (_, index) => ({
      id: `split-${index}`,
      position: { next: index * this.#perSplit, end: (index + 1) * this.#perSplit },
    }));
    const splits: Source<number, Range>['splits'] = ({ restored }) => {
      this.onSplits();
      return restored ?? fresh;
    };
    return { name: 'numbers', splits, open: refuseToOpen };
  }

  #sink(gate: (step: string) => Promise<void>): Sink<number, string> {
    const { staged, committed } = this.output;
    const commit: Sink<number, string>['commit'] = async (names, { checkpointId }) => {
      await this.onCommit(checkpointId);
      for (const name of names) {
        await gate(`before commit ${name}`);
        const records = staged.get(name)?.records ?? committed.get(name);
        if (!records) throw new Error(`${name} is neither pending nor committed`);
        committed.set(name, records);
        staged.delete(name);
        await gate(`after commit ${name}`);
      }
    };
    return { name: 'ledger', open: refuseToOpen, commit };
  }
}

function refuseToOpen(): never {
  throw new Error('A JobManager opens no source and no sink.');
}

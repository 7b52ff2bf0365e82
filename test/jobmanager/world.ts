// Real JobManagers on simulated time, with a store in memory and model TaskManagers.
import { pino } from 'pino';
import { buildGraph } from '../../src/api/job.js';
import { defineJob } from '../../src/define-job.js';
import type { CleanUpContext, Sink } from '../../src/api/sink.js';
import type { Source } from '../../src/api/source.js';
import { settingsSchema } from '../../src/config/spec/spec.js';
import { planJob } from '../../src/graph/planner.js';
import type { Hello } from '../../src/runtime/control/messages.js';
import { JobManager } from '../../src/runtime/jobmanager/job-manager.js';
import { systemClock } from '../../src/support/clock.js';
import { pass, uniqueId } from '../storage/helpers.js';
import { MemoryStore, type StoreCall } from '../support/memory-store.js';
import { ModelTaskManager, type Output, type Range } from './model-task-manager.js';

const SPLITS = 4;

export interface RunOptions {
  readonly spec?: Record<string, unknown>;
  readonly owner?: string;
  readonly revision?: string;
  readonly ticket?: number;
  readonly startEmpty?: string;
  readonly sourceUid?: string;
  readonly loadError?: Error;
  readonly configured?: { byCode; settings };
  /** Called before and after each store call and commit. True ends the JobManager there, as a kill would. */
  readonly crashesAt?: (point: string) => boolean;
}

export class World {
  /** The job's storage path. */
  readonly store = new MemoryStore();
  /** What lies under other paths, by its full path. */
  readonly elsewhere = new Map<string, Uint8Array>();
  readonly output: Output = { staged: new Map(), committed: new Map() };
  readonly allRecords: number[];
  readonly cleanUps: CleanUpContext[] = [];
  /** These hooks may throw. */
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

  /** A JobManager on standby, with a TaskManager for each slot. */
  async standBy(options: RunOptions = {}) {
    const started = this.startJobManager(options);
    const taskManagers = Array.from({ length: started.plan.slots }, () => started.addTaskManager());
    await pass(10);
    return { ...started, taskManagers };
  }

  async run(options: RunOptions = {}) {
    const started = await this.standBy(options);
    started.jobManager.activate({ ticket: options.ticket ?? 1 });
    await pass(40);
    return started;
  }

  /** The names of the folders under `checkpoints` or `savepoints` that hold any file. */
  folders(kind: 'checkpoints' | 'savepoints') {
    const keys = [...this.store.objects.keys()].filter((key) => key.startsWith(`${kind}/`));
    return [...new Set(keys.map((key) => this.store.pathOf(key.split('/', 2).join('/'))))];
  }

  move(from: string, to: string) {
    for (const [key, bytes] of this.store.objects) {
      if (!this.store.pathOf(key).startsWith(`${from}/`)) continue;
      this.elsewhere.set(to + this.store.pathOf(key).slice(from.length), bytes);
      this.store.objects.delete(key);
    }
  }

  startJobManager(options: RunOptions = {}) {
    const { spec, owner = 'orders', revision = 'one', sourceUid = 'numbers', crashesAt } = options;
    let alive = true;
    const gate = async (point: string) => {
      if (alive && crashesAt?.(point)) alive = false;
      if (!alive) await new Promise(() => {});
    };
    const hook = async (call: StoreCall) => {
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
      revision,
      startEmpty: options.startEmpty,
      owner: { id: owner, description: `StreamJob ${owner}` },
      entry: 'job.ts',
      settings,
    };
    const jobManager = new JobManager({
      launch,
      loadJob: () =>
        options.loadError
          ? Promise.reject(options.loadError)
          : Promise.resolve({ plan, states, configured: options.configured }),
      openStore: async (path) => Object.assign(this.#open(path), { hook }),
      clock: systemClock,
      randomId: uniqueId,
      isGone: () => false,
      logger: pino({ enabled: false }),
    });
    const addTaskManager = (hello: Partial<Hello> = {}) => {
      const taskManager = new ModelTaskManager(
        this.output,
        { job: { fingerprint: plan.fingerprint }, revision, ...hello },
        sourceUid,
      );
      taskManager.connect(jobManager, () => alive);
      return taskManager;
    };
    const status = () => jobManager.status();
    return {
      jobManager,
      launch,
      plan,
      addTaskManager,
      status,
      isAlive: () => alive,
      crash: () => void (alive = false),
      trigger: (id: string) => status().triggers?.find(({ triggerId }) => triggerId === id),
      /** Returns the status after the read that a status request triggers. */
      refreshedStatus: async () => {
        jobManager.refresh();
        await pass(1);
        return status();
      },
    };
  }

  #open(path: string) {
    if (path === 'state' || path === this.store.pathOf('')) {
      return Object.assign(new MemoryStore(), { objects: this.store.objects });
    }
    const own = [...this.store.objects].map(([key, bytes]) => [this.store.pathOf(key), bytes] as const);
    const store = new MemoryStore(path);
    for (const [fullPath, bytes] of [...own, ...this.elsewhere]) {
      if (fullPath.startsWith(`${path}/`)) store.objects.set(fullPath.slice(path.length + 1), bytes);
    }
    return store;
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

  #sink(gate: (point: string) => Promise<void>): Sink<number, string> {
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
    return {
      name: 'ledger',
      open: refuseToOpen,
      commit,
      cleanUp: (context) => void this.cleanUps.push(context),
    };
  }
}

function refuseToOpen(): never {
  throw new Error('A JobManager opens no source and no sink.');
}

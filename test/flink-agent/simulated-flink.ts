// A Flink job that counts upwards. Each checkpoint, and each savepoint that stops it, commits the next number.
import type { FlinkFailure, FlinkRest, SavepointCall } from '../../src/runtime/flink/rest-client.js';
import type { HaData } from '../../src/runtime/flink/ha-data.js';
import type { RunPlan } from '../../src/runtime/flink/process.js';
import type { MemoryStore } from '../support/memory-store.js';

export const ROOT = 's3://state/orders';

interface Run {
  plan: RunPlan;
  state: 'running' | 'restarting' | 'finished' | 'failed';
  position: number;
  lastId: number;
  checkpoint?: number;
  failures: FlinkFailure[];
  triggers: Map<string, Awaited<ReturnType<FlinkRest['savepointProgress']>>>;
}

export class SimulatedFlink {
  readonly committed: number[] = [];
  readonly runs = new Map<string, Run>();
  /** By run, the newest checkpoint in its ConfigMap. */
  readonly listed = new Map<string, number>();
  readonly sealed = new Set<string>();
  savepointsAsked = 0;
  /** What becomes of the next savepoints. */
  savepoints: 'complete' | 'hang' | 'fail' = 'complete';
  /** If this is set, a JobManager exits as it starts. */
  crashesWith: string | undefined;

  readonly haData: HaData = {
    newestCheckpoint: (id) => Promise.resolve(this.listed.get(id)),
    seal: (id) => Promise.resolve(this.sealed.add(id) && this.listed.get(id)),
    adopt: () => Promise.resolve(),
    remove: (id) => Promise.resolve(void this.listed.delete(id)),
  };

  constructor(readonly store: MemoryStore) {}

  get newest() {
    return [...this.runs.values()].at(-1)!;
  }

  /** Every run tries, also those whose agents have gone. */
  checkpoint() {
    for (const [id, run] of this.runs) {
      if (run.state !== 'running' || this.sealed.has(id)) continue;
      this.committed.push(++run.position);
      run.checkpoint = this.#write(`flink/checkpoints/${id}/chk-${run.lastId + 1}`, run);
      this.listed.set(id, run.checkpoint);
    }
  }

  /** Acts like a JobManager that dies between writing a checkpoint and listing it. */
  abandonCheckpoint() {
    const run = this.newest;
    this.#write(`flink/checkpoints/${run.plan.id}/chk-${run.lastId + 1}`, {
      ...run,
      position: run.position + 1,
    });
    run.lastId++;
  }

  fail(message: string, state: Run['state'] = 'restarting') {
    this.newest.failures.push({ at: Date.now(), failure: { kind: 'runtime', message } });
    if (state === 'failed') this.#end(this.newest, state);
    else this.newest.state = state;
  }

  finish() {
    this.#end(this.newest, 'finished');
  }

  container() {
    let plan: RunPlan | undefined;
    let exits = 0;
    const own = (id: string) => {
      const run = plan?.id === id && this.runs.get(id);
      return run ? Promise.resolve(run) : Promise.reject(new Error('connect ECONNREFUSED'));
    };
    const process = {
      get plan() {
        return plan;
      },
      run: (next: RunPlan | undefined) => {
        plan = next;
        if (next && !this.runs.has(next.id) && this.crashesWith === undefined) this.#start(next);
        return Promise.resolve();
      },
      exits: () =>
        Promise.resolve({
          count: this.crashesWith === undefined ? 0 : ++exits,
          lastOutput: this.crashesWith ?? '',
        }),
    };
    const rest: FlinkRest = {
      job: (id) => own(id),
      failures: (id) => own(id).then((run) => run.failures),
      lastCheckpoint: (id) =>
        own(id).then(({ checkpoint }) =>
          checkpoint ? { id: checkpoint, time: Date.now(), size: 1 } : undefined,
        ),
      triggerSavepoint: (id, call) => own(id).then((run) => this.#save(run, call)),
      savepointProgress: (id, triggerId) => own(id).then((run) => run.triggers.get(triggerId) ?? 'unknown'),
    };
    return { process, rest };
  }

  #start(plan: RunPlan) {
    const key = `${plan.from?.slice(ROOT.length + 1)}/_metadata`;
    const metadata = plan.from === undefined ? Buffer.alloc(20) : Buffer.from(this.store.objects.get(key)!);
    const [lastId, position] = [metadata.readUInt32BE(12), metadata.readUInt32BE(16)];
    // Flink lists the snapshot that a run starts from as if it were a checkpoint of that run.
    if (plan.from !== undefined) this.listed.set(plan.id, lastId);
    this.runs.set(plan.id, { plan, state: 'running', position, lastId, failures: [], triggers: new Map() });
  }

  #save(run: Run, { triggerId, folder, stop }: SavepointCall) {
    if (run.triggers.has(triggerId)) return;
    this.savepointsAsked++;
    if (this.savepoints === 'hang') return void run.triggers.set(triggerId, 'pending');
    if (this.savepoints === 'fail' || this.sealed.has(run.plan.id)) {
      return void run.triggers.set(triggerId, {
        failure: { kind: 'runtime', message: 'Checkpoint expired.' },
      });
    }
    if (stop) this.committed.push(++run.position);
    this.#write(`${folder.slice(ROOT.length + 1)}/savepoint-abcdef-${this.savepointsAsked}`, run);
    run.triggers.set(triggerId, 'completed');
    if (stop) this.#end(run, 'finished');
  }

  #end(run: Run, state: 'finished' | 'failed') {
    const { id } = run.plan;
    run.state = state;
    const result = { 'application-status': state === 'finished' ? 'SUCCEEDED' : 'FAILED' };
    this.store.objects.set(
      `flink/ha/job-result-store/${id}/${id}.json`,
      Buffer.from(JSON.stringify({ result })),
    );
    this.listed.delete(id);
    if (state === 'failed') return;
    for (const key of this.store.objects.keys()) {
      if (key.startsWith(`flink/checkpoints/${id}/`)) this.store.objects.delete(key);
    }
  }

  #write(folder: string, run: Run) {
    const metadata = Buffer.alloc(20);
    metadata.writeUInt32BE(0x4960672d, 0);
    metadata.writeUInt32BE(++run.lastId, 12);
    metadata.writeUInt32BE(run.position, 16);
    this.store.objects.set(`${folder}/_metadata`, metadata);
    return run.lastId;
  }
}

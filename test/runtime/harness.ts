// Runs real slots in this thread, joined by two switches over loopback, and plays the JobManager by hand.
import { setImmediate as nextTurn } from 'node:timers/promises';
import { MessageChannel } from 'node:worker_threads';
import { onTestFinished } from 'vitest';
import { buildGraph, type Environment } from '../../src/api/job.js';
import { defineJob } from '../../src/define-job.js';
import { settingsSchema } from '../../src/config/spec/spec.js';
import { planSlotOf } from '../../src/graph/plan.js';
import { planJob } from '../../src/graph/planner.js';
import { fromEncodedValue } from '../../src/runtime/values/codec.js';
import { RAW_BYTES } from '../../src/runtime/control/connection.js';
import { socketTransport } from '../../src/runtime/control/transport.js';
import { Network } from '../../src/runtime/exchange/network.js';
import { PacketSwitch } from '../../src/runtime/exchange/switch/packet-switch.js';
import { portPipe } from '../../src/runtime/exchange/switch/port-pipe.js';
import { assignTasks } from '../../src/runtime/jobmanager/decide/assignment.js';
import { describeCheckpoint } from '../../src/runtime/jobmanager/decide/snapshot-content.js';
import { declaredStates } from '../../src/runtime/operators/declared-states.js';
import { Trends } from '../../src/runtime/taskmanager/measure/trends.js';
import { Slot } from '../../src/runtime/taskmanager/slot/slot.js';
import { checkpointFolder } from '../../src/storage/layout.js';
import { openStore } from '../../src/storage/stores/open.js';
import { upTo } from '../../src/support/lists.js';
import { threadClock } from '../../src/support/thread-clock.js';
import { eventually, tempFolder } from '../support/cli.js';

export async function startJob(define: (env: Environment) => void, options = {}) {
  const { parallelism = 1, from, spec = {} } = options;
  const path = tempFolder();
  const settings = settingsSchema.parse({
    job: { entry: 'job.ts' },
    storage: { path },
    parallelism,
    ...spec,
  });
  const plan = planJob(buildGraph(defineJob('test', define), {}), settings);
  const tasks = plan.chains.flatMap((chain) =>
    upTo(chain.parallelism).map((subtask) => ({ chain: chain.id, subtask, attempt: 1 })),
  );

  const reports = [];
  const warnings = [];
  const warn = (message) => warnings.push(message);
  const waiters = new Set<() => void>();
  const report = (message) => {
    reports.push(message);
    for (const waiter of waiters) waiter();
  };
  /** Waits until every task has made such a report, and throws a task's failure. */
  const fromAll = (matches, { orFail = true } = {}) =>
    new Promise((resolve, reject) => {
      const look = () => {
        const failed = orFail && reports.find(({ failure }) => failure);
        const found = reports.filter(matches);
        if (failed) reject(new Error(failed.failure.message));
        else if (found.length >= tasks.length) resolve(found);
        else return;
        waiters.delete(look);
      };
      waiters.add(look);
      look();
    });

  const switches = upTo(2).map(
    () => new PacketSwitch(socketTransport('token', undefined, RAW_BYTES), threadClock),
  );
  const ports = await Promise.all(switches.map((it) => it.listen({ host: '127.0.0.1', port: 0 })));
  const addresses = upTo(plan.slots).map((slot) => ({ ...ports[slot % 2], slot }));
  const networks = addresses.map(({ slot }) => {
    const { port1, port2 } = new MessageChannel();
    switches[slot % 2].attach(slot, portPipe(port1, { transfers: true }));
    return new Network(portPipe(port2, { transfers: false }), threadClock);
  });
  const jobStore = await openStore(path, {});
  const slots = networks.map(
    (network) => new Slot({ plan, settings, clock: threadClock, network, report, warn, jobStore }),
  );
  const tell = (command) => slots.forEach((slot) => slot.handle(command));
  const tasksIn = (slot) => tasks.filter((task) => planSlotOf(plan, task) === slot);

  const deployments = await deploymentsOf(plan, from);
  for (const [index, slot] of slots.entries()) {
    const own = deployments.filter((task) => task.slot === index);
    slot.handle({ type: 'deploy', jobId: 'job', attempt: 1, slots: addresses, tasks: own });
  }

  const cancel = async () => {
    slots.forEach((slot, index) => slot.handle({ type: 'cancel', tasks: tasksIn(index) }));
    await fromAll(({ state }) => state === 'canceled', { orFail: false });
    switches.forEach((it) => it.close());
  };
  onTestFinished(cancel);
  await fromAll(({ state }) => state === 'running');

  const trends = new Trends();
  const metrics = () => {
    trends.record(
      slots.flatMap((slot) => slot.readings),
      threadClock.steadyNow(),
    );
    return trends.metrics(threadClock.steadyNow());
  };

  let lastId = 0;
  const trigger = (afterwards = 'continue', marks = {}) => {
    tell({ type: 'triggerCheckpoint', barrier: { checkpointId: ++lastId, afterwards, ...marks } });
    return lastId;
  };
  const taken = async (id) => {
    const acks = await fromAll(({ type, checkpointId }) => type === 'checkpointTaken' && checkpointId === id);
    const loaded = { plan, states: plan.steps.map(declaredStates) };
    const metadata = describeCheckpoint(loaded, 'job', { id, tasks: acks, requests: [] }, 0);
    const folder = `${path}/${checkpointFolder(id)}`;
    return { id, folder, metadata, steps: acks.flatMap(({ steps }) => steps) };
  };
  return {
    plan,
    settings,
    tell,
    cancel,
    trigger,
    taken,
    reports,
    warnings,
    checkpoint: (afterwards?) => taken(trigger(afterwards)),
    savepoint: (afterwards?) => taken(trigger(afterwards, { savepoint: true })),
    drained: () => fromAll(({ state }) => state === 'drained'),
    metrics,
  };
}

export function partsOf(snapshot, type: string, uid?: string) {
  const steps = (snapshot?.steps ?? []).filter((step) => uid === undefined || step.uid === uid);
  return steps.flatMap(({ parts }) => parts).filter((part) => part.type === type);
}

async function deploymentsOf(plan, snapshot) {
  const splits = new Map();
  for (const { id, uid, parallelism, operation } of plan.steps.filter((step) => step.operation.source)) {
    const restored =
      snapshot && partsOf(snapshot, 'operator-list', uid).flatMap(({ items }) => fromEncodedValue(items));
    splits.set(id, await operation.source.splits({ jobId: 'job', uid, parallelism, s3: {}, restored }));
  }
  const opened = snapshot && { path: snapshot.folder, metadata: snapshot.metadata };
  return assignTasks(plan, splits, opened).map((task) => ({ ...task, slot: planSlotOf(plan, task) }));
}

export function collector() {
  const records = [];
  const write = (batch) => batch.forEach((record) => records.push(record));
  return { name: 'collector', records, open: () => ({ write }) };
}

/** Runs a job to its end, and returns the records of the stream that `build` returns. */
export async function resultsOf(build, options = {}) {
  const sink = collector();
  const job = await startJob((env) => void build(env).to(sink), options);
  await job.drained();
  return sink.records;
}

/** A source whose splits give these batches, one by one, and then end. */
export function batches(...splits: unknown[][][]) {
  return {
    name: 'batches',
    splits: ({ restored }) => restored ?? splits.map((_, index) => ({ id: String(index), position: 0 })),
    open: () => ({
      *read({ id, position }) {
        for (const records of splits[id].slice(position)) yield { records, position: ++position };
      },
    }),
  };
}

/** A source of one split that gives what the test pushes, and never ends. */
export function faucet() {
  const waiting = [];
  let wake = () => {};
  return {
    name: 'faucet',
    push(...records) {
      waiting.push(records);
      wake();
    },
    /** Resolves once the task has fetched all that was pushed, and has had a turn in which to process it. */
    async fetched() {
      await eventually(() => waiting.length === 0);
      await nextTurn();
    },
    splits: () => [{ id: 'only', position: 0 }],
    open: () => ({
      async *read() {
        while (true) {
          while (waiting.length > 0) yield { records: waiting.shift(), position: 0 };
          await new Promise((resolve) => (wake = resolve));
        }
      },
    }),
  };
}

export function sorted(records) {
  return records.map((record) => JSON.stringify(record)).toSorted();
}

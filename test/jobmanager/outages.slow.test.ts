// Trouble outside the job, under the strictest settings: one counted failure would end the job.
import { describe, expect, test } from 'vitest';
import { resolveSettings } from '../../src/config/resolve/resolve.js';
import { systemClock } from '../../src/support/clock.js';
import { OutageError } from '../../src/support/errors.js';
import { retrying } from '../../src/support/retry/retry.js';
import { trackRetryScopes } from '../../src/support/retry/scope.js';
import { pass, useSimulatedTime } from '../storage/helpers.js';
import { World } from './world.js';

useSimulatedTime();
trackRetryScopes();

const MINUTE = 60_000;
const DOWN = 'The ledger is down.';
const OUTAGE = { kind: 'runtime', message: DOWN, outage: true } as const;
const EXPIRED = { kind: 'runtime', message: 'The transaction has run out.', expired: true } as const;
const BUG = { kind: 'runtime', message: 'Step "parse" failed at job.ts:7' } as const;
const STRICT = {
  restart: { strategy: 'none' },
  checkpoints: { interval: '1s', timeout: '2s', tolerableFailures: 0 },
};

async function strictJob(more = {}) {
  const world = new World(8);
  const job = await world.run({ spec: { ...STRICT, ...more } });
  await pass(1_500);
  const expectExactEnd = async () => {
    await pass(25_000);
    expect(job.status()).toMatchObject({ state: 'finished', restarts: 0 });
    expect([job.status().failure, job.status().obstacle]).toEqual([undefined, undefined]);
    expect(world.committed).toEqual(world.allRecords);
  };
  return { world, ...job, expectExactEnd };
}

function holdUp(taskManager, isHeld = true) {
  taskManager.waitsFor = isHeld ? DOWN : undefined;
  taskManager.onTrigger = isHeld ? 'ignore' : 'take';
}

describe('in a task', () => {
  test('a wait is shown, and the checkpoints that time out are not counted', async () => {
    const { status, jobManager, taskManagers, expectExactEnd } = await strictJob();
    holdUp(taskManagers[0]);
    await pass(20_000);
    expect(status()).toMatchObject({ state: 'running', obstacle: { message: DOWN } });
    expect(jobManager.view().diagnosis.sentence).toBe(`The job is held up: ${DOWN}`);
    expect(jobManager.view().checkpoints.counts.failed).toBeGreaterThan(5);
    // Unlike a real task, the model never answers a trigger that it has once ignored.
    taskManagers[0].onTrigger = 'take';
    await pass(2_000);
    taskManagers[0].waitsFor = undefined;
    await expectExactEnd();
  });

  test('a task that still hangs after the outage fails the job', async () => {
    const { status, taskManagers } = await strictJob();
    holdUp(taskManagers[0]);
    await pass(10_000);
    taskManagers[0].waitsFor = undefined;
    await pass(10_000);
    expect(status()).toMatchObject({
      state: 'failed',
      failure: { message: expect.stringContaining('tolerableFailures') },
    });
  });

  test.each(['region', 'full'])('with %s failover, tasks go back ever more slowly', async (failover) => {
    const { status, taskManagers, expectExactEnd } = await strictJob({ failover });
    for (const delayMs of [500, 1_000, 2_000, 4_000]) {
      taskManagers[0].failTasks(OUTAGE);
      await pass(delayMs - 10);
      expect(status()).toMatchObject({ state: 'restarting', obstacle: { message: DOWN } });
      await pass(100);
      expect(status().state).toBe('running');
    }
    await expectExactEnd();
  });

  test('output that expires is excused by an outage, and by nothing else', async () => {
    const { status, taskManagers } = await strictJob();
    holdUp(taskManagers[0]);
    await pass(3_000);
    holdUp(taskManagers[0], false);
    taskManagers[1].failTasks(EXPIRED);
    await pass(4_000);
    expect(status()).toMatchObject({ state: 'running', restarts: 0 });
    taskManagers[1].failTasks(EXPIRED);
    await pass(100);
    expect(status().state).toBe('failed');
  });
});

describe('in the JobManager', () => {
  test('a commit that throws an OutageError is repeated when the service asks for it', async () => {
    const { world, status, expectExactEnd } = await strictJob();
    let tries = 0;
    world.onCommit = () => Promise.reject(new OutageError(DOWN, { retryAfterMs: ++tries && 20_000 }));
    await pass(50_000);
    expect([tries, status().obstacle?.message]).toEqual([3, expect.stringContaining(DOWN)]);
    world.onCommit = () => {};
    await expectExactEnd();
  });

  test('a commit that waits is not given up after ten minutes', async () => {
    const { world, status, expectExactEnd } = await strictJob();
    const backAt = systemClock.now() + 12 * MINUTE;
    const commit = async () => systemClock.now() < backAt && Promise.reject(new OutageError(DOWN));
    world.onCommit = () => retrying({ briefMs: 0 }, commit);
    await pass(11.9 * MINUTE);
    expect(status()).toMatchObject({ state: 'running', obstacle: { message: DOWN } });
    await expectExactEnd();
  });

  test('a checkpoint that storage holds up beyond its timeout is dropped, since its output may have expired', async () => {
    const { world, jobManager, status, expectExactEnd } = await strictJob();
    const held = status().lastCheckpoint.id + 1;
    world.store.hook = () => Promise.reject(new OutageError('SlowDown'));
    await pass(10_000);
    world.store.hook = undefined;
    await expectExactEnd();
    const outcome = jobManager.view().checkpoints.history.find(({ id }) => id === held);
    expect(outcome.status).toBe('failed');
  });
});

describe('a stop', () => {
  test.each([
    ['stopped', {}],
    ['canceled', { cancel: true }],
  ])('whose savepoint is held up leaves the job %s at its newest checkpoint', async (state, more) => {
    const { jobManager, status, trigger, taskManagers } = await strictJob({
      checkpoints: { interval: '1s' },
    });
    const { id } = status().lastCheckpoint;
    holdUp(taskManagers[0]);
    await pass(2_000);
    jobManager.stop({ triggerId: 'stop', how: 'savepoint', ...more });
    await pass(12_000);
    expect(status()).toMatchObject({ state, restarts: 0 });
    expect(trigger('stop')).toMatchObject({ state: 'completed', savepoint: { id } });
  });

  test('whose own commit is held up ends, and the next start commits', async () => {
    const { world, jobManager, status, trigger } = await strictJob();
    world.onCommit = () => Promise.reject(new OutageError(DOWN));
    jobManager.stop({ triggerId: 'stop', how: 'savepoint' });
    await pass(17_000);
    expect([status().state, trigger('stop').state]).toEqual(['stopped', 'completed']);

    await jobManager.close();
    world.onCommit = () => {};
    const next = await world.run({ spec: STRICT, ticket: 2 });
    await pass(10_000);
    expect([next.status().state, world.committed]).toEqual(['finished', world.allRecords]);
  });
});

describe('with no restart given', () => {
  const settingsOf = (...specs) =>
    resolveSettings(
      [...specs, { job: { entry: 'job.ts' }, storage: { path: 'state' } }].map((values) => ({
        origin: 'spec',
        values,
      })),
    ).settings;

  test('the strategy forgives after ten minutes, on either engine', () => {
    const common = { attempts: 3, resetAfter: 10 * MINUTE };
    expect(settingsOf().restart).toMatchObject({ ...common, strategy: 'fixed-delay', delay: 10_000 });
    const flink = settingsOf({
      engine: 'flink',
      image: 'flink',
      job: { entry: '/job.jar' },
      storage: { path: 's3://state' },
    });
    expect(flink.restart).toMatchObject({ ...common, initialDelay: 10_000, maxDelay: 10_000, jitter: 0 });
  });

  async function defaultJob() {
    const job = await new World(3_600).run({
      spec: { parallelism: 1, checkpoints: { interval: '5s', timeout: '150s' } },
    });
    const { checkpoints, savepoints } = job.jobManager.logState.policy;
    job.jobManager.setPolicy({
      checkpoints,
      savepoints,
      restart: settingsOf().restart,
    });
    job.taskManagers[0].idle = true;
    await pass(100);
    return job;
  }

  test('three failures are forgiven after ten healthy minutes, and not before', async () => {
    const { status, taskManagers } = await defaultJob();
    for (const healthyMs of [0, 0, 10 * MINUTE, 0, 0, 9 * MINUTE]) {
      taskManagers[0].failTasks(BUG);
      await pass(10_100 + healthyMs);
      expect(status().state).toBe('running');
    }
    taskManagers[0].failTasks(BUG);
    await pass(100);
    expect(status()).toMatchObject({ state: 'failed', restarts: 6 });
  });

  test('a job that completes no checkpoint is not healthy, however long it takes to fail', async () => {
    const { status, taskManagers } = await defaultJob();
    taskManagers[0].onTrigger = 'ignore';
    await pass(43 * MINUTE);
    expect(status()).toMatchObject({ state: 'failed', restarts: 3 });
  });

  test.each([{ strategy: 'fixed-delay' }, { attempts: 3 }, { delay: '10s' }])(
    'a written %j never forgives, also from a lower layer',
    (restart) => {
      const released = { strategy: 'fixed-delay', attempts: 3, delay: 10_000 };
      expect(settingsOf({ restart }).restart).toEqual(released);
      expect(settingsOf({ restart: {} }, { restart }).restart).toEqual(released);
    },
  );
});

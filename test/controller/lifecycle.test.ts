import { describe, expect, test } from 'vitest';
import { digestOfPolicy, policyOf } from '../../src/config/policy.js';
import { resolveSettings } from '../../src/config/resolve/resolve.js';
import { decide } from '../../src/controller/lifecycle/decide.js';
import { reconcile } from '../../src/controller/lifecycle/reconcile.js';
import { systemClock } from '../../src/support/clock.js';
import { jobStatus } from './support/job-status.js';

const NOW = Date.parse('2026-01-01T00:00:00Z');
const CHECKPOINT = { id: 7, path: 's3://state/job/checkpoints/chk-7', time: NOW };
const PROBLEM = { reason: 'InvalidSpec', message: 'Mend the spec.' };

function wanted(digest, spec = {}) {
  const values = { job: { entry: 'job.ts' }, storage: { path: 's3://state/job' }, parallelism: 2, ...spec };
  return { kind: 'valid', template: { digest, ...resolveSettings([{ origin: 'spec', values }]) } };
}

const { template } = wanted('a');
const NAME = decide(observationOf(), NOW).status.revision;

/** The first revision, with its JobManager under the first ticket unless it is told otherwise. */
function seen(job?) {
  const policy = digestOfPolicy(policyOf(template.settings));
  return {
    name: NAME,
    definition: { ...template, name: NAME },
    size: { jobManagers: 1, taskManagers: 2 },
    job: job && jobStatus(NAME, { ticket: 1, policy, ...job }),
  };
}

function observationOf(observed = {}) {
  return { generation: 1, desired: wanted('a'), recorded: undefined, revisions: [], ...observed };
}

const decideOn = (observed?, now = NOW) => decide(observationOf(observed), now);
const holding = ({ conditions }) =>
  conditions.filter(({ status }) => status === 'True').map(({ type }) => type);
const running = decideOn({ revisions: [seen({ lastCheckpoint: CHECKPOINT, restarts: 1 })] }).status;

describe('starting', () => {
  test('asks for enough TaskManagers to give each subtask a slot', () => {
    const { status, effects } = decideOn({
      desired: wanted('a', { parallelism: 5, taskManager: { slots: 2 } }),
    });
    expect(effects).toMatchObject([{ kind: 'create', revision: { name: NAME }, size: { taskManagers: 3 } }]);
    expect(status).toMatchObject({ phase: 'Pending', observedGeneration: 1, parallelism: 0 });
    expect(holding(status)).toEqual(['Progressing']);
  });

  test('completes a revision that was only partly created', () => {
    expect(decideOn({ revisions: [{ name: NAME }] }).effects).toMatchObject([{ kind: 'create' }]);
  });

  test('activates a JobManager on standby, and none that is still loading', () => {
    expect(decideOn({ revisions: [seen({ state: 'loading' })] }).effects).toEqual([]);
    expect(decideOn({ revisions: [seen({ state: 'standby', ticket: undefined })] }).effects).toEqual([
      { kind: 'activate', revision: NAME, activation: { ticket: 1 } },
    ]);
  });

  test('adds TaskManagers when the loaded job needs more slots', () => {
    const revisions = [seen({ state: 'starting', slots: { needed: 4, registered: 2 } })];
    const { status, effects } = decideOn({ recorded: running, revisions });
    expect(effects).toEqual([{ kind: 'scale', revision: NAME, size: { jobManagers: 1, taskManagers: 4 } }]);
    expect(status.message).toBe('Waiting for TaskManagers with 4 slots.');
  });

  test('shows the settings in force and where they came from', () => {
    expect(running).toMatchObject({
      phase: 'Running',
      parallelism: 2,
      lastCheckpoint: { id: 7, path: CHECKPOINT.path, time: '2026-01-01T00:00:00Z' },
      settings: { checkpoints: { interval: 60_000 } },
      origins: { parallelism: 'spec', 'checkpoints.interval': 'default' },
    });
    expect(holding(running)).toEqual(['Ready']);
  });
});

describe('problems', () => {
  const failure = { kind: 'runtime', message: 'split failed at job.ts:4' };

  test('a restart shows its cause, and warns once', () => {
    const revisions = [seen({ state: 'restarting', failure, restarts: 2 })];
    const { status, events } = decideOn({ recorded: running, revisions });
    expect(status).toMatchObject({ phase: 'Restarting', message: failure.message, restarts: 2 });
    expect(holding(status)).toEqual(['Progressing', 'Degraded']);
    expect(events).toEqual([{ type: 'Warning', reason: 'JobRestarting', message: failure.message }]);
    expect(decideOn({ recorded: status, revisions }).events).toEqual([]);
  });

  test('a job that runs against an obstacle is not ready', () => {
    const { status } = decideOn({ recorded: running, revisions: [seen({ obstacle: failure })] });
    expect(status).toMatchObject({ phase: 'Running', message: failure.message });
    expect(holding(status)).toEqual(['Degraded']);
  });

  test('a suspension that an obstacle holds up gives up its savepoint after 30 s', () => {
    const observed = { desired: wanted('a', { suspend: true }), revisions: [seen({ obstacle: failure })] };
    const recorded = decideOn({ ...observed, recorded: running }).status;
    expect(decideOn({ ...observed, recorded }, NOW + 29_000).status.rollout.stop.how).toBe('savepoint');
    const { rollout } = decideOn({ ...observed, recorded }, NOW + 30_000).status;
    expect(rollout).toMatchObject({ stop: { how: 'halt' }, unsaved: failure.message });
  });

  test('failing retention is a condition of a ready job, until a leader says that it is over', () => {
    const storageWarnings = { retention: 'Could not delete', expiry: 'A rule covers the path' };
    const revisions = [seen({ storageWarnings })];
    const { status, events } = decideOn({ recorded: running, revisions });
    expect(holding(status)).toEqual(['Ready', 'RetentionFailing', 'StateMayExpire']);
    expect(events).toEqual([
      { type: 'Warning', reason: 'RetentionFailing', message: storageWarnings.retention },
      { type: 'Warning', reason: 'StateMayExpire', message: storageWarnings.expiry },
    ]);
    expect(decideOn({ recorded: status, revisions }, NOW + 5_000)).toMatchObject({ status, events: [] });

    const after = (job) => holding(decideOn({ recorded: status, revisions: [seen(job)] }).status);
    expect(after({ state: 'starting' })).toContain('RetentionFailing');
    expect(after({ storageWarnings: {} })).toEqual(['Ready']);
  });

  test('a problem with the processes outranks what the job says', () => {
    const revisions = [{ ...seen({ state: 'restarting', failure }), processProblem: PROBLEM }];
    expect(decideOn({ revisions }).status.message).toBe(PROBLEM.message);
  });

  test('the loss of the JobManager forgets neither restarts nor the last checkpoint', () => {
    const { status } = decideOn({ recorded: running, revisions: [seen()] });
    expect(status).toMatchObject({ phase: 'Restarting', restarts: 1, lastCheckpoint: { id: 7 } });
  });

  test.each([
    ['invalid', 'Failed'],
    ['waiting', 'Pending'],
  ])('a new job whose spec is %s is %s, and starts nothing', (kind, phase) => {
    expect(decideOn({ desired: { kind, problem: PROBLEM } })).toMatchObject({
      status: { phase, message: PROBLEM.message },
      effects: [],
    });
  });

  test('an unusable edit leaves the job running, but not ready', () => {
    const desired = { kind: 'invalid', problem: PROBLEM };
    const { status, effects } = decideOn({
      generation: 2,
      desired,
      recorded: running,
      revisions: [seen({})],
    });
    expect(effects).toEqual([]);
    expect(status).toMatchObject({ phase: 'Running', message: PROBLEM.message, observedGeneration: 2 });
    expect(holding(status)).toEqual(['Degraded']);
  });
});

describe('ending', () => {
  test.each([
    ['finished', 'Finished'],
    ['canceled', 'Finished'],
    ['failed', 'Failed'],
  ])('a %s job is %s, loses its processes and is not started again', (state, phase) => {
    const ended = decideOn({ recorded: running, revisions: [seen({ state })] });
    expect(ended.status).toMatchObject({ phase, parallelism: 0 });
    expect(ended.effects).toEqual([
      { kind: 'scale', revision: NAME, size: { jobManagers: 0, taskManagers: 0 } },
    ]);
    expect(decideOn({ recorded: ended.status })).toMatchObject({
      status: ended.status,
      events: [],
      effects: [],
    });
  });

  test('an edit starts a failed job again, with a new count', () => {
    const failed = decideOn({
      recorded: running,
      revisions: [seen({ state: 'failed', restarts: 3 })],
    }).status;
    const { status, effects } = decideOn({ recorded: failed, desired: wanted('b') });
    expect(effects).toMatchObject([{ kind: 'create', revision: { digest: 'b' } }]);
    expect(status).toMatchObject({ phase: 'Pending', restarts: 0 });
    expect(status.outcome).toBeUndefined();
  });

  test('no process is ended before the outcome is recorded', async () => {
    const performed = [];
    const driver = {
      observe: async () => observationOf({ recorded: running, revisions: [seen({ state: 'finished' })] }),
      updateStatus: () => Promise.reject(new Error('stale')),
      emitEvent: async () => {},
      perform: async (effect) => void performed.push(effect),
    };
    await expect(reconcile(driver, systemClock)).rejects.toThrow('stale');
    expect(performed).toEqual([]);
  });
});

describe('a ticket', () => {
  test('stays the same for a JobManager that replaces a lost one', () => {
    const { effects } = decideOn({
      recorded: running,
      revisions: [seen({ state: 'standby', ticket: undefined })],
    });
    expect(effects).toMatchObject([{ kind: 'activate', activation: { ticket: 1 } }]);
  });

  test("tops the log's if the status is older than the log", () => {
    const log = { stable: [], holder: { revision: 'other', ticket: 9 } };
    const { effects } = decideOn({ recorded: running, revisions: [seen({ state: 'standby', log })] });
    expect(effects).toMatchObject([{ kind: 'activate', activation: { ticket: 10 } }]);
  });
});

test('a stateless move to another storage path drops the last checkpoint from status', () => {
  const desired = wanted('b', { storage: { path: 's3://state/other' }, upgrade: { mode: 'stateless' } });
  expect(decideOn({ desired, recorded: running }).status.lastCheckpoint).toBeUndefined();
});

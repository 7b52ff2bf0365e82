import { describe, expect, test } from 'vitest';
import { statusReport } from '../../src/cli/remote/status-report.js';
import { diagnose } from '../../src/runtime/jobmanager/view/diagnosis/diagnose.js';
import { aChain, aCheckpoint, aSubtask, aView, NOW } from '../support/job-view.js';

const HELD = { load: { busy: 0.05, backPressured: 0.9, idle: 0.05 } };
const BUSY = { load: { busy: 0.97, backPressured: 0, idle: 0.03 } };
const flowing = (perSecond: number) => ({ recordsIn: { total: 1, perSecond } });
const failure = (message: string, agoMs = 0) => ({ kind: 'runtime', message, time: NOW - agoMs }) as const;

/** Chains in a row, each given as its subtasks. */
function pipeline(chains: Record<string, object[]>, overrides = {}) {
  const names = Object.keys(chains);
  return aView({
    chains: names.map((name, id) => aChain({ id, name, subtasks: chains[name].map(aSubtask) })),
    edges: names.slice(1).map((_, id) => ({ id, fromChain: id, toChain: id + 1, partitioning: 'hash' })),
    ...overrides,
  });
}

const inState = (status: object) => diagnose(aView({ status: { ...aView().status, ...status } }));
const withCheckpoints = (...history: object[]) => ({
  checkpoints: { ...aView().checkpoints, history: history.map(aCheckpoint) },
});

test('a job that keeps up is told so, with its rate', () => {
  expect(inState({ lastCheckpoint: { id: 1, path: '/x', time: NOW - 20_000 } })).toEqual({
    level: 'ok',
    topic: 'healthy',
    sentence: 'The job keeps up with 2k records a second, and its last checkpoint was 20 s ago.',
  });
});

test.each([
  [
    { state: 'failed', failure: failure('job.ts:7: no price\n  at map') },
    'The job has failed: job.ts:7: no price.',
  ],
  [{ state: 'restarting', failure: failure('Lost it.') }, 'The job is restarting: Lost it.'],
  [{ obstacle: failure('No such bucket.') }, 'The job is held up: No such bucket.'],
  [{ state: 'starting', slots: { needed: 4, registered: 1 } }, /for TaskManagers, and has 1 of 4 slots/],
  [{ state: 'finished' }, /^The job has finished/],
])('a job that does not run says why: %j', (status, sentence) => {
  expect(inState(status).sentence).toMatch(sentence);
});

test('three recent failures are a restart loop, and old ones are not', () => {
  const failures = [failure('Boom', 1_000), failure('Boom', 20_000), failure('Boom', 40_000)];
  expect(diagnose(aView({ failures })).sentence).toBe(
    'The job has failed 3 times in the last 40 s, most recently with: Boom.',
  );
  expect(diagnose(aView({ failures: [...failures.slice(1), failure('Boom', 3_600_000)] })).level).toBe('ok');
});

describe('the bottleneck', () => {
  test('is the busy chain below those that wait', () => {
    expect(diagnose(pipeline({ read: [HELD], parse: [HELD], score: [BUSY, BUSY], write: [{}] }))).toEqual({
      level: 'warning',
      topic: 'bottleneck',
      sentence: '"score" is the bottleneck: it is busy 97% of the time, and holds "read" back.',
      chain: 2,
    });
  });

  test('is a saturated chain where nothing waits', () => {
    expect(diagnose(pipeline({ all: [BUSY] })).sentence).toBe(
      '"all" is the bottleneck: it is busy 97% of the time.',
    );
  });

  test('is called skew only if its subtask gets most of the records', () => {
    const hot = diagnose(pipeline({ read: [HELD], sum: [flowing(100), { ...BUSY, ...flowing(900) }] }));
    expect(hot).toMatchObject({ topic: 'skew', chain: 1, subtask: 1 });
    expect(hot.sentence).toContain('Subtask 1 of "sum" is the bottleneck: with 90% of the records');
    const slowNode = diagnose(pipeline({ read: [HELD], sum: [{}, BUSY] }));
    expect(slowNode).toMatchObject({ topic: 'bottleneck', chain: 1, subtask: 1 });
  });
});

describe('a checkpoint', () => {
  const waitingFor = [0, 1].map((subtask) => ({ chain: 1, subtask }));
  const open = (agoMs: number) => ({ id: 7, status: 'in-progress', triggeredAt: NOW - agoMs, waitingFor });

  test('that is slow names the subtask it waits for, and what holds that back', () => {
    const view = pipeline(
      { read: [HELD], parse: [{}, HELD], write: [BUSY] },
      withCheckpoints(open(30_000), {}),
    );
    expect(diagnose(view)).toMatchObject({
      sentence: 'Checkpoint 7 has waited 30 s for subtask 1 of "parse", which "write" holds back.',
      chain: 1,
      subtask: 1,
    });
  });

  test('that takes as long as usual is no finding', () => {
    const usual = { triggeredAt: NOW - 100_000, endedAt: NOW - 75_000 };
    expect(diagnose(aView(withCheckpoints(open(30_000), usual))).level).toBe('ok');
  });

  test('that all have answered points to storage', () => {
    expect(diagnose(aView(withCheckpoints({ ...open(30_000), waitingFor: [] }))).sentence).toMatch(/storage/);
  });

  test('that timed out is a problem until another completes', () => {
    const timedOut = { ...open(590_000), status: 'failed', endedAt: NOW + 10_000 };
    expect(diagnose(aView(withCheckpoints(timedOut)))).toMatchObject({
      level: 'problem',
      sentence: 'Checkpoint 7 timed out waiting for subtask 0 of "totals".',
    });
    expect(diagnose(aView(withCheckpoints({}, timedOut))).level).toBe('ok');
  });
});

describe('the watermark', () => {
  const still = { watermark: NOW - 90_000, watermarkMovedAt: NOW - 60_000 };
  const waitsFor = (subtask: number) => ({ slowestInput: { chain: 0, subtask } });

  test('that stands still is traced to the silent split', () => {
    const silent = { ...still, ...flowing(0), slowestInput: { split: 'trades-3' } };
    expect(diagnose(pipeline({ read: [{}, silent], sum: [{ ...still, ...waitsFor(1) }] }))).toMatchObject({
      topic: 'watermark',
      sentence:
        'The watermark has stood still for 1 min, held back by the split "trades-3" in subtask 1 of "read", which sends no records.',
    });
  });

  test('that one input keeps far behind names that input', () => {
    const behind = { watermark: NOW - 5_000 - 7_200_000 };
    expect(diagnose(pipeline({ read: [behind, {}], sum: [{ ...behind, ...waitsFor(0) }] })).sentence).toBe(
      'The watermark is held back by subtask 0 of "read", which is 2 h behind the furthest input.',
    );
  });

  test('is no finding in a job that has none, or gets no records', () => {
    const none = { ...still, watermark: undefined };
    expect(diagnose(pipeline({ read: [none], sum: [{ ...none, ...waitsFor(0) }] })).level).toBe('ok');
    expect(diagnose(pipeline({ read: [{ ...still, ...flowing(0) }] })).sentence).toMatch(
      /^The job waits for records/,
    );
  });

  test('is traced in bounded time round a loop', () => {
    const round = (chain: number) => ({ ...still, slowestInput: { chain, subtask: 0 } });
    expect(diagnose(pipeline({ head: [round(1)], body: [round(0)] })).topic).toBe('watermark');
  });
});

test('the terminal report marks the chain that is named, and lets no message steer the terminal', () => {
  const view = pipeline(
    { read: [HELD], score: [BUSY] },
    { failures: [failure('bad \u001B[2J record', 5_000)] },
  );
  const report = statusReport({
    name: 'orders',
    phase: 'Running',
    view: { ...view, diagnosis: diagnose(view) },
  });
  expect(report).toMatch(/^orders: Running\n"score" is the bottleneck/);
  expect(report).toMatch(/^> +score +1 +1k +1k +97% +0% +2026-01-15T11:59:55/m);
  expect(report).toContain('The last failure, 5 s ago: bad  [2J record');
});

test('wrong times that lose records come before a bottleneck, and an outlier before the late records', () => {
  const having = (kind: string) => ({ timeProblem: { kind, sentence: kind } });
  const sentenceFor = (source: object, sink: object) =>
    diagnose(pipeline({ source: [{ ...HELD, ...source }], sink: [{ ...BUSY, ...sink }] })).sentence;
  expect(sentenceFor(having('outlier'), having('most-late'))).toBe('outlier');
  expect(sentenceFor(having('implausible'), having('most-late'))).toBe('most-late');
  expect(sentenceFor(having('implausible'), having('some-late'))).toBe(sentenceFor({}, {}));
  expect(diagnose(pipeline({ source: [having('implausible')] })).sentence).toBe('implausible');
  expect(diagnose(pipeline({ source: [having('some-late')] })).topic).toBe('healthy');
});

test('a subtask that is mostly idle is no bottleneck', () => {
  const idle = { load: { busy: 0.1, backPressured: 0, idle: 0.9 } };
  expect(diagnose(pipeline({ source: [HELD], sink: [idle] })).topic).not.toBe('bottleneck');
});

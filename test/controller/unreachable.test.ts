import { describe, expect, test } from 'vitest';
import { Durations } from '../../src/controller/kubernetes/durations.js';
import { recentEviction, problemWith } from '../../src/controller/kubernetes/pod-health.js';
import { avoidancePatch } from '../../src/controller/kubernetes/unreachable/avoided-nodes.js';
import { decide } from '../../src/controller/kubernetes/unreachable/decide.js';

const RUNNING = { containerStatuses: [{ name: 'streamjob', ready: true, state: { running: {} } }] };
const NOT_READY = { ...RUNNING, conditions: [{ type: 'Ready', status: 'False' }] };

function pod(name: string, nodeName: string | undefined, status: object = RUNNING, annotations = {}): any {
  const labels = { 'streamjob.dev/role': name.startsWith('jm') ? 'jobmanager' : 'taskmanager' };
  return { metadata: { name, uid: name, labels, annotations }, spec: { nodeName }, status };
}

const JM = pod('jm', 'a');
const PODS = [JM, pod('tm-a', 'a'), pod('tm-b', 'b')];
const answering = (links = {}, registered = 2) => ({
  pod: JM,
  isHostDown: false,
  status: { slots: { needed: 2, registered }, links: { silent: [], down: [], ...links } },
});
const SILENT = { pod: JM, isHostDown: true, status: 'silent' };
const STILL = () => ({ holder: 'jm', renewedAt: 'once' });

/** Decides once a second, and returns the last decision. */
function after(seconds: number, { jobManager, pods = PODS, lease = STILL, avoided }: any) {
  const durations = new Durations();
  let decision;
  for (let second = 0; second <= seconds; second++) {
    durations.beginReconcile(second * 1_000);
    const asked = typeof jobManager === 'function' ? jobManager(second) : jobManager;
    const observation = {
      revisions: [{ name: 'one', pods, jobManager: asked }],
      lease: lease(second),
      avoided,
    };
    decision = decide(observation, durations, second * 1_000);
  }
  return {
    replaced: decision.replacements.flatMap((it) => it.pods.map(({ metadata }) => metadata.name)),
    avoided: decision.avoided?.isLifted ? 'lifted' : decision.avoided?.nodes,
    freesLease: decision.freesLease,
    problem: decision.problems.get('one')?.message,
  };
}

const NOTHING = { replaced: [], avoided: undefined, freesLease: false };

describe('a JobManager that the operator cannot reach', () => {
  test('is replaced with the other pods of its node once its Lease has stood still', () => {
    expect(after(4, { jobManager: SILENT })).toMatchObject(NOTHING);
    expect(after(5, { jobManager: SILENT })).toMatchObject({
      replaced: ['jm', 'tm-a'],
      avoided: ['a'],
      freesLease: true,
    });
  });

  test.each([
    [true, ['jm', 'tm-a']],
    [false, []],
  ])(
    'is replaced when a standby takes its Lease first, if its host was down (%s)',
    (isHostDown, replaced) => {
      const standby = pod('jm-b', 'b');
      const observation = {
        pods: [...PODS, standby],
        jobManager: (second) => (second < 3 ? { ...SILENT, isHostDown } : { ...answering(), pod: standby }),
        lease: (second) => [STILL(), STILL(), { holder: 'jm-b' }][second],
      };
      expect(after(4, observation)).toMatchObject({ replaced, freesLease: false });
    },
  );

  test('is only named while it renews its Lease', () => {
    const lease = (second) => ({ holder: 'jm', renewedAt: String(second >> 1) });
    expect(after(600, { jobManager: SILENT, lease })).toMatchObject({
      ...NOTHING,
      problem: expect.stringContaining('cannot reach the JobManager jm on a. It renews its Lease'),
    });
  });

  test('is not accused for the time in which the Lease could not be read', () => {
    const lease = (second) => (second > 1 && second < 58 ? undefined : STILL());
    expect(after(60, { jobManager: SILENT, lease })).toMatchObject(NOTHING);
  });

  test('loses only the Lease if its host still answers', () => {
    expect(after(10, { jobManager: { ...SILENT, isHostDown: false } })).toMatchObject({
      ...NOTHING,
      freesLease: true,
    });
  });

  test('loses the Lease though its pod is being deleted, so that a suspended job can resume', () => {
    expect(after(5, { jobManager: SILENT, pods: [] })).toMatchObject({ ...NOTHING, freesLease: true });
  });

  test('is moved alone if it does not lead, and not for ever', () => {
    const observation = { jobManager: SILENT, lease: () => ({}) };
    expect(after(10, observation)).toMatchObject({ replaced: ['jm'], avoided: ['a'] });
    expect(
      after(10, { ...observation, avoided: { nodes: ['b', 'c', 'd'], untilMs: 60_000 } }).replaced,
    ).toEqual([]);
  });
});

describe('a TaskManager', () => {
  test('that the JobManager no longer hears is replaced on another node', () => {
    expect(after(0, { jobManager: answering({ silent: ['tm-b', 'gone'] }) })).toMatchObject({
      replaced: ['tm-b'],
      avoided: ['b'],
    });
  });

  test('at the far end of a data link is moved, unless no node was found for it before', () => {
    const jobManager = answering({ down: [['tm-a', 'tm-b']] });
    expect(after(0, { jobManager })).toMatchObject({ replaced: ['tm-b'], avoided: ['b'] });
    expect(
      after(0, { jobManager, avoided: { nodes: ['b'], untilMs: 60_000, isLifted: true } }),
    ).toMatchObject({
      replaced: [],
      problem: expect.stringContaining('tm-a on a and tm-b on b is down'),
    });
  });

  test('that has not connected is named, and left to load', () => {
    expect(after(20, { jobManager: answering({ connected: ['tm-a'] }, 1) })).toMatchObject({
      ...NOTHING,
      problem: expect.stringContaining('tm-b on b has not connected to the JobManager jm on a'),
    });
  });

  test('on a node that is not Ready is replaced only if the job misses it', () => {
    const pods = [JM, pod('tm-a', 'a'), pod('tm-b', 'b', NOT_READY)];
    expect(after(60, { jobManager: answering(), pods })).toMatchObject(NOTHING);
    expect(after(0, { jobManager: answering({}, 1), pods }).replaced).toEqual(['tm-b']);
  });

  test('that no kubelet takes on is replaced', () => {
    const observation = { pods: [pod('tm-b', 'b', {})] };
    expect(after(14, observation)).toMatchObject(NOTHING);
    expect(after(15, observation)).toMatchObject({ replaced: ['tm-b'], avoided: ['b'] });
  });
});

describe('avoiding a node', () => {
  const avoided = { nodes: ['b'], untilMs: 60_000 };
  const unschedulable = { conditions: [{ type: 'PodScheduled', reason: 'Unschedulable' }] };

  test('ends by itself, or when no other node has room', () => {
    expect([after(59, { avoided }).avoided, after(60, { avoided }).avoided]).toEqual([['b'], undefined]);
    const pods = [pod('tm', undefined, unschedulable, { 'streamjob.dev/avoided-nodes': 'b' })];
    expect(after(5, { avoided, pods })).toMatchObject({ replaced: ['tm'], avoided: 'lifted' });
    expect(after(5, { pods: [pod('tm', undefined, unschedulable)] })).toMatchObject(NOTHING);
  });

  test("narrows each of the user's terms, puts them back afterwards, and leaves a bound pod alone", () => {
    const terms = ['x', 'y'].map((key) => ({ matchExpressions: [{ key, operator: 'Exists' }] }));
    const affinity = {
      nodeAffinity: { requiredDuringSchedulingIgnoredDuringExecution: { nodeSelectorTerms: terms } },
    };
    const requiredFor = (spec, nodes) =>
      avoidancePatch({ taskManager: { podTemplate: { spec } } }, 'taskmanager', nodes).spec.template.spec
        .affinity.nodeAffinity.requiredDuringSchedulingIgnoredDuringExecution;
    const matchFields = [{ key: 'metadata.name', operator: 'NotIn', values: ['b'] }];
    expect(requiredFor({ affinity }, avoided).nodeSelectorTerms).toEqual(
      terms.map((term) => ({ ...term, matchFields })),
    );
    expect(requiredFor({ affinity }, undefined).nodeSelectorTerms).toEqual(terms);
    expect([requiredFor({}, undefined), requiredFor({ nodeName: 'b' }, avoided)]).toEqual([null, null]);
  });
});

describe('status names', () => {
  const init = (fields) => ({
    initContainerStatuses: [{ name: 'fetch', image: 'tools:1', ready: false, ...fields }],
  });

  test.each([
    [
      init({ state: { running: {} }, lastState: { terminated: { exitCode: 3 } } }),
      /fetch exits with code 3.*logs -c fetch/,
    ],
    [init({ state: { terminated: { exitCode: 137, reason: 'OOMKilled' } } }), /fetch runs out of memory/],
    [
      init({ state: { waiting: { reason: 'ErrImagePull' } } }),
      /tools:1 cannot be pulled.*container fetch in the podTemplate/,
    ],
    [{ conditions: [{ type: 'PodScheduled', reason: 'SchedulingGated' }] }, /schedulingGates/],
  ])('what keeps a pod from starting (%#)', (status, message) => {
    expect(problemWith([], [pod('tm', 'a', status)])?.message).toMatch(message);
  });

  test('a pod that a kubelet has turned away, for ten minutes', () => {
    const startTime = '2026-01-01T00:00:00Z';
    const pods = [
      pod('tm', 'a', { phase: 'Failed', reason: 'OutOfcpu', message: 'Pod was rejected.', startTime }),
    ];
    const minutesLater = (minutes) => recentEviction(pods, Date.parse(startTime) + minutes * 60_000)?.message;
    expect(minutesLater(9)).toMatch(/kubelet of a .*OutOfcpu.* the pod tm\. Pod was rejected/);
    expect(minutesLater(11)).toBeUndefined();
  });

  test('a pod that ends because it is deleted is not taken for an evicted one', () => {
    const startTime = '2026-01-01T00:00:00Z';
    const ended = pod('tm', 'a', { phase: 'Failed', startTime });
    const deleted = { ...ended, metadata: { ...ended.metadata, deletionTimestamp: startTime } };
    expect(recentEviction([deleted], Date.parse(startTime))).toBeUndefined();
  });
});

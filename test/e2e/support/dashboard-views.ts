// These views describe jobs whose shapes would be slow to run for real.
import type { JobView } from '../../../src/rest/job-view.js';
import { upTo } from '../../../src/support/lists.js';
import { aChain, aCheckpoint, aStep, aSubtask, aTaskManager, aView, NOW } from '../../support/job-view.js';

const LONG = 'EnrichOrdersWithCustomerAndCatalogue'.repeat(8);
const FLOODED = aSubtask({
  recordsIn: { total: 9e9, perSecond: 12_000 },
  load: { busy: 0.98, backPressured: 0, idle: 0.02 },
});

function edgesOf(pairs: number[][]) {
  return pairs.map(([fromChain = 0, toChain = 0], id) => ({
    id,
    fromChain,
    toChain,
    partitioning: 'hash',
    feedback: toChain <= fromChain,
  }));
}

function longNames(): JobView {
  const { status, checkpoints } = aView();
  const steps = upTo(4).map((id) => aStep({ id, name: `${LONG}${id}`, origin: `${LONG}.ts:1:1` }));
  const failure = {
    kind: 'runtime',
    message: LONG,
    stack: `Error: ${LONG}\n    at /app/${LONG}.ts:1:1`,
  } as const;
  const stuck = aCheckpoint({ id: 2, status: 'failed', failure, waitingFor: [{ chain: 0, subtask: 1 }] });
  return aView({
    status: { ...status, name: LONG },
    diagnosis: { level: 'problem', topic: 'failure', sentence: `Step "${LONG}" failed.`, chain: 0 },
    chains: upTo(2).map((id) => aChain({ id, steps })),
    checkpoints: { ...checkpoints, history: [stuck, aCheckpoint({ id: 1, path: `s3://${LONG}` })] },
    savepoints: [{ id: 1, time: NOW, path: `s3://${LONG}`, bytes: 1 }],
    failures: [{ ...failure, time: NOW, chain: 0, subtask: 1, taskManager: LONG }],
    taskManagers: [aTaskManager({ name: LONG })],
  });
}

export const SHAPES = {
  'one chain': aView({ chains: [aChain({ parallelism: 1 })], edges: [] }),
  'thirty chains': aView({
    diagnosis: { level: 'warning', topic: 'bottleneck', sentence: 'Step "chain-23" is slow.', chain: 23 },
    chains: upTo(30).map((id) => aChain({ id })),
    edges: edgesOf(upTo(29).map((id) => [Math.max(0, id - 2), id + 1])),
  }),
  loops: aView({
    chains: upTo(4).map((id) => aChain({ id })),
    edges: edgesOf([
      [0, 1],
      [1, 2],
      [2, 1],
      [2, 3],
      [3, 3],
    ]),
  }),
  'parallelism 128': aView({
    diagnosis: {
      level: 'warning',
      topic: 'skew',
      sentence: 'Subtask 97 has a hot key.',
      chain: 1,
      subtask: 97,
    },
    chains: [
      aChain({ id: 0, parallelism: 128 }),
      aChain({ id: 1, subtasks: upTo(128).map((subtask) => (subtask === 97 ? FLOODED : aSubtask())) }),
    ],
  }),
  'long names': longNames(),
};

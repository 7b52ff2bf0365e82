// This file lists the faults and how often each occurs. Slow faults are rare, so that 200 fit in 20 minutes.
import { setTimeout as delay } from 'node:timers/promises';
import fc from 'fast-check';
import type { Outage } from '../../chaos/outage-proxy.js';
import { inOperator } from '../support/install-operator.js';
import { killContainer, testbed } from '../support/kubectl.js';
import { drainNode, loseNode, NODES, partitionNodes } from '../support/nodes.js';
import { until, type StampedJob } from '../support/stamped-job.js';

export interface Target {
  readonly job: StampedJob;
  readonly s3: { outage(kind: Outage, durationMs: number): Promise<void> };
}

/** Picks one of the choices, by the seed. */
type Pick = <T>(choices: readonly T[]) => T;

interface Kind {
  readonly weight: number;
  /** `mayRestart` is set if the fault may cause a restart of a healthy job. */
  readonly mayRestart?: true;
  /** Causes the fault, ends it, and returns a description of its target or duration. */
  strike(target: Target, pick: Pick): Promise<string>;
}

/**
 * Applies a fault to a pod whose container is running. During a recovery there may be no such pod yet, or the
 * pod may end before the fault is applied.
 */
function strikePod(list: () => Promise<object[]>, pick: Pick, strike: (pod) => Promise<unknown>) {
  return until('a running pod is struck', async () => {
    const pods = (await list()).filter(
      ({ metadata, status }) => !metadata.deletionTimestamp && status.containerStatuses?.[0].state.running,
    );
    if (pods.length === 0) return undefined;
    const pod = pick(pods);
    try {
      await strike(pod);
      return `${pod.metadata.name} on ${pod.spec.nodeName}`;
    } catch (error) {
      if (/not ?found|no node runs|already finished/i.test(error.stderr ?? '')) return undefined;
      throw error;
    }
  });
}

const s3Outage = (weight: number, kind: Outage): Kind => ({
  weight,
  async strike({ s3 }, pick) {
    const durationMs = pick([200, 500, 1_000, 1_000, 3_000, 3_000, 8_000]);
    await s3.outage(kind, durationMs);
    return `${durationMs} ms`;
  },
});

export const KINDS: Readonly<Record<string, Kind>> = {
  'TaskManager killed': {
    weight: 16,
    mayRestart: true,
    strike: ({ job }, pick) => strikePod(() => job.team.pods('taskmanager'), pick, killContainer),
  },
  'JobManager killed': {
    weight: 12,
    strike: ({ job }, pick) => strikePod(() => job.team.pods('jobmanager'), pick, killContainer),
  },
  'pod deleted': {
    weight: 12,
    strike: ({ job: { team } }, pick) =>
      strikePod(
        () => team.list('pods'),
        pick,
        ({ metadata }) => team.kubectl('delete', 'pod', metadata.name),
      ),
  },
  'pod evicted': {
    weight: 12,
    strike: ({ job }, pick) =>
      strikePod(
        () => job.team.list('pods'),
        pick,
        ({ metadata }) => job.evict(metadata.name),
      ),
  },
  'operator killed': {
    weight: 6,
    strike: (_, pick) =>
      strikePod(
        async () => JSON.parse(await inOperator('get', 'pods', '-o', 'json')).items,
        pick,
        async (pod) => {
          await killContainer(pod);
          // The kubelet would delay each later restart in the same pod, by up to five minutes.
          await inOperator('delete', 'pod', pod.metadata.name, '--wait=false');
        },
      ),
  },
  'node drained': {
    weight: 6,
    async strike(_, pick) {
      const node = pick(NODES);
      await drainNode(node, '--delete-emptydir-data');
      return node;
    },
  },
  'node lost': {
    weight: 5,
    mayRestart: true,
    async strike(_, pick) {
      const [node, seconds] = [pick(NODES), pick([2, 7, 12, 25])];
      const restore = await loseNode(node);
      await delay(seconds * 1_000);
      await restore();
      return `${node} for ${seconds} s`;
    },
  },
  'nodes partitioned': {
    weight: 6,
    mayRestart: true,
    async strike(_, pick) {
      const [third, seconds] = [pick(NODES), pick([1, 3, 7, 15])];
      const [a, b] = NODES.filter((node) => node !== third);
      const heal = await partitionNodes(a, b);
      await delay(seconds * 1_000);
      await heal();
      return `${a} and ${b} for ${seconds} s`;
    },
  },
  'API server frozen': {
    weight: 5,
    async strike(_, pick) {
      // The longest freeze outlasts a Lease.
      const seconds = pick([1, 3, 3, 12]);
      await testbed('freeze-api', String(seconds));
      return `${seconds} s`;
    },
  },
  'S3 throttling': s3Outage(8, 'throttling'),
  'S3 refusing': s3Outage(6, 'refusing'),
  'S3 losing answers': s3Outage(6, 'losing answers'),
};

export interface Fault {
  readonly kind: string;
  readonly pick: Pick;
  /** If `awaitsRecovery` is false, the next fault occurs during the recovery from this one. */
  readonly awaitsRecovery: boolean;
}

export function planFaults(seed: number, count: number): Fault[] {
  const kinds = Object.entries(KINDS).flatMap(([kind, { weight }]) => Array<string>(weight).fill(kind));
  const fault = fc.record({
    kind: fc.constantFrom(...kinds),
    choices: fc.tuple(fc.nat(), fc.nat()),
    awaitsRecovery: fc.constantFrom(true, true, false),
  });
  return fc.sample(fault, { seed, numRuns: count, unbiased: true }).map(({ choices, ...planned }) => {
    let picks = 0;
    return { ...planned, pick: (items) => items[choices[picks++ % choices.length] % items.length] };
  });
}

// This file reads the output of a running jobs/stamped.ts, and injects faults into the job.
import { deepStrictEqual, ok } from 'node:assert';
import { readFileSync } from 'node:fs';
import { setTimeout as sleep } from 'node:timers/promises';
import { listKeys, readObject } from '../../../support/s3.js';
import { killContainer, run } from './kubectl.js';
import { PATIENCE_SECONDS, type Team } from './team-namespace.js';

export interface Stamp {
  readonly number: number;
  readonly count: number;
  readonly time: number;
  readonly run: number;
  readonly pod: string;
  /** Only the records of the Flink job have a version. */
  readonly version?: string;
}

/** Counts the runs that wrote these records: one more than the restarts. */
export const runsIn = (records: readonly Stamp[]): number =>
  new Set(records.map((record) => record.run)).size;

/** Polls `look`, and returns its first truthy result. */
export async function until<T>(what: string, look: () => Promise<T>): Promise<NonNullable<T>> {
  for (const deadline = Date.now() + PATIENCE_SECONDS * 1_000; Date.now() < deadline; await sleep(500)) {
    const found = await look();
    if (found) return found;
  }
  throw new Error(`Gave up waiting until ${what}.`);
}

export class StampedJob {
  /** Committed files never change, so each is read once. */
  readonly #files = new Map<string, Stamp[]>();
  /** `#killed` maps a pod's name to its most recently killed container. */
  readonly #killed = new Map<string, string>();

  constructor(readonly team: Team) {}

  async apply(spec = {}) {
    const code = readFileSync(new URL('../jobs/stamped.ts', import.meta.url), 'utf8');
    await this.team.applyCode({ 'job.ts': code });
    return this.team.applyJob(spec);
  }

  async start(spec = {}) {
    await this.apply(spec);
    await this.team.waitUntilReady();
    await this.untilWhole();
    await this.continues();
    return this;
  }

  /** Returns the records that have been committed to a folder, ordered by number. */
  async stampsIn(folder: string): Promise<Stamp[]> {
    const keys = await listKeys(this.team.bucket, `${folder}/part-`);
    for (const key of keys) {
      if (this.#files.has(key)) continue;
      const lines = (await readObject(this.team.bucket, key)).trim().split('\n');
      this.#files.set(
        key,
        lines.map((line) => JSON.parse(line)),
      );
    }
    return keys.flatMap((key) => this.#files.get(key) ?? []).sort((a, b) => a.number - b.number);
  }

  /** Returns the records, and fails unless each number so far is there once with the right count. */
  async records(): Promise<Stamp[]> {
    const records = await this.stampsIn('out');
    const misplaced = records.filter(({ number, count }, index) => number !== index + 1 || count !== number);
    deepStrictEqual(misplaced.slice(0, 3), []);
    return records;
  }

  /** Waits until a record that is created after this call has been committed, and returns all records. */
  continues(): Promise<Stamp[]> {
    const now = Date.now();
    return until('the job commits new records', async () => {
      const records = await this.records();
      return (records.at(-1)?.time ?? 0) > now ? records : undefined;
    });
  }

  /** Waits until every requested pod is ready. */
  untilWhole() {
    return until('all pods are ready', async () => {
      const sets = await this.team.list('replicasets');
      return sets.every(({ spec, status }) => (status.readyReplicas ?? 0) === spec.replicas);
    });
  }

  /**
   * Returns the leader's pod. The call waits while nobody holds the Lease, as between a pod and its
   * replacement.
   */
  leader(): Promise<string> {
    return until('a JobManager leads', () =>
      this.team.kubectl('get', 'lease', 'job-leader', '-o', 'jsonpath={.spec.holderIdentity}'),
    );
  }

  /** Returns the TaskManager that runs the job. */
  async worker(): Promise<string> {
    return (await this.continues()).at(-1)!.pod;
  }

  /** Kills the pod's container, and returns the time just before the kill. */
  async kill(name: string): Promise<number> {
    const pod = JSON.parse(await this.team.kubectl('get', 'pod', name, '-o', 'json'));
    ok(pod.status.containerStatuses[0].state.running, `${name} does not run`);
    this.#killed.set(name, pod.status.containerStatuses[0].containerID);
    const time = Date.now();
    await killContainer(pod);
    return time;
  }

  /** Waits until the kubelet has noticed the kill, and the pod is back or replaced. */
  async untilRecovered(name: string) {
    await until(`${name} is back or gone`, async () => {
      const pod = (await this.team.list('pods')).find(({ metadata }) => metadata.name === name);
      if (!pod) return true;
      // The check avoids `lastState`, which is lost when the kubelet removes dead containers.
      const [{ ready, containerID }] = pod.status.containerStatuses;
      return ready && containerID !== this.#killed.get(name);
    });
    await this.untilWhole();
  }

  /**
   * Evicts a pod as a drain does: retries while the disruption budget forbids it, and waits until the pod is
   * gone.
   */
  async evict(name: string) {
    const eviction = JSON.stringify({ apiVersion: 'policy/v1', kind: 'Eviction', metadata: { name } });
    const path = `/api/v1/namespaces/${this.team.namespace}/pods/${name}/eviction`;
    await until(`${name} may be evicted`, () =>
      run('kubectl', ['create', '--raw', path, '-f', '-'], eviction).catch((error) =>
        /disruption budget/.test(error.stderr) ? undefined : Promise.reject(error),
      ),
    );
    await this.team.kubectl('wait', '--for=delete', `pod/${name}`, '--timeout=60s');
  }
}

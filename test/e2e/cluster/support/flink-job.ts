// This file controls a running flink-image/Stamped.java.
import { deepStrictEqual } from 'node:assert';
import { fromTestbed, killContainer, kubectl } from './kubectl.js';
import { StampedJob, type Stamp } from './stamped-job.js';
import type { Team } from './team-namespace.js';

const JAR = '/opt/flink/usrlib/stamped.jar';

/** This partial spec lets Flink start quickly on a small machine. */
export const SMALL_FLINK = {
  jobManager: { resources: { requests: { memory: '768Mi' } } },
  taskManager: { resources: { requests: { memory: '1280Mi' } } },
  flinkConfiguration: {
    'env.java.default-opts.all': '-XX:TieredStopAtLevel=1 -XX:+UseSerialGC',
    'high-availability.kubernetes.leader-election.retry-period': '1s',
  },
};

export class FlinkJob extends StampedJob {
  constructor(
    team: Team,
    readonly keys: number,
  ) {
    super(team);
  }

  /** Returns a value for `spec.job`. A later argument overrides an earlier one. */
  withArguments(...more: string[]) {
    const args = ['--output', `s3://${this.team.bucket}/out`, '--keys', String(this.keys), ...more];
    return { entry: JAR, args };
  }

  override apply(spec = {}) {
    const image = fromTestbed('STREAMJOB_TEST_FLINK_IMAGE');
    return this.team.applyJob({ engine: 'flink', image, job: this.withArguments(), ...spec });
  }

  /**
   * Fails if a number is there twice or has a wrong count. Subtasks commit one by one, so this method returns
   * the records before the first gap, and a lost record shows as a job that makes no progress.
   */
  override async records(): Promise<Stamp[]> {
    const records = await this.stampsIn('out');
    const wrong = records.filter(
      ({ number, count }, index) =>
        number === records[index - 1]?.number || count !== Math.ceil(number / this.keys),
    );
    deepStrictEqual(wrong.slice(0, 3), []);
    return records.filter(({ number }, index) => number === index + 1);
  }

  /** Sends a GET request to a port of a pod. */
  get(pod: string, port: number, path: string): Promise<string> {
    return kubectl(
      'get',
      '--raw',
      `/api/v1/namespaces/${this.team.namespace}/pods/${pod}:${port}/proxy${path}`,
    );
  }

  async runId(): Promise<string> {
    return JSON.parse(await this.get(await this.leader(), 8081, '/streamjob/status')).jobId;
  }

  /**
   * Returns the pod of the JobManager that Flink has elected. The Lease names an agent, which may be in
   * another pod.
   */
  async flinkLeader(): Promise<string> {
    const elected = await this.team.kubectl(
      'get',
      'configmap',
      `${await this.runId()}-cluster-config-map`,
      '-o',
      'yaml',
    );
    const ip = /leader\.dispatcher: .*@([\d.]+):/.exec(elected)?.[1];
    return this.team.kubectl(
      'get',
      'pods',
      `--field-selector=status.podIP=${ip}`,
      '-o',
      'jsonpath={.items[0].metadata.name}',
    );
  }

  /** Kills each container of the pod, and returns the time just before the kill. */
  override async kill(name: string): Promise<number> {
    const { status } = JSON.parse(await this.team.kubectl('get', 'pod', name, '-o', 'json'));
    const time = Date.now();
    await Promise.all(
      status.containerStatuses.map((it: { containerID: string }) =>
        killContainer({ status: { containerStatuses: [it] } }),
      ),
    );
    return time;
  }
}

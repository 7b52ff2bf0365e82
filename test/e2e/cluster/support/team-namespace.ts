// This file manages a namespace and a bucket, and the one job that runs there. Benchmarks use it too, so it
// must not depend on the test runner.
import { randomBytes } from 'node:crypto';
import { S3_KEYS } from '../../../support/s3.js';
import { inOperator } from './install-operator.js';
import { apply, fromTestbed, kubectl } from './kubectl.js';

export const PATIENCE_SECONDS = 120;

/** `Listed` declares the fields that this file reads. Tests read other fields too. */
interface Listed {
  readonly metadata: { readonly name: string; readonly deletionTimestamp?: string };
  readonly spec: { readonly replicas?: number };
  readonly status: {
    readonly readyReplicas?: number;
    readonly containerStatuses: readonly [{ name: string; ready: boolean; containerID?: string }];
  };
}

export class Team {
  readonly namespace = `test-${randomBytes(4).toString('hex')}`;

  constructor(readonly bucket: string) {}

  kubectl(...args: string[]) {
    return kubectl('--namespace', this.namespace, ...args);
  }

  async list(kinds: string, ...flags: string[]): Promise<Listed[]> {
    return JSON.parse(await this.kubectl('get', kinds, '-o', 'json', ...flags)).items;
  }

  /** Returns the pods of a role, except those that are being deleted. */
  async pods(role: 'jobmanager' | 'taskmanager') {
    const pods = await this.list('pods', '-l', `streamjob.dev/job,streamjob.dev/role=${role}`);
    return pods.filter(({ metadata }) => !metadata.deletionTimestamp);
  }

  async status() {
    return (await this.list('streamjobs'))[0]!.status;
  }

  waitUntilReady() {
    return this.kubectl('wait', '--for=condition=Ready', 'sj', '--all', `--timeout=${PATIENCE_SECONDS}s`);
  }

  apply({ metadata, ...fields }: { metadata: object; [field: string]: unknown }) {
    return apply({ apiVersion: 'v1', ...fields, metadata: { ...metadata, namespace: this.namespace } });
  }

  applyKeys(stringData = S3_KEYS) {
    return this.apply({ kind: 'Secret', metadata: { name: 's3-keys' }, stringData });
  }

  applyCode(data: Record<string, string>, name = 'code') {
    return this.apply({ kind: 'ConfigMap', metadata: { name }, data });
  }

  storage(path = `s3://${this.bucket}/state`) {
    const endpoint = fromTestbed('STREAMJOB_TEST_POD_S3_ENDPOINT');
    return { path, s3: { endpoint, region: 'us-east-1', pathStyle: true, credentialsSecret: 's3-keys' } };
  }

  /** Applies the job. By default, the job runs the job.ts of `applyCode` with a parameter `output`. */
  applyJob(spec = {}) {
    return this.apply({
      apiVersion: 'streamjob.dev/v1',
      kind: 'StreamJob',
      metadata: { name: 'job' },
      spec: {
        job: { entry: 'job.ts', configMap: 'code', params: { output: `s3://${this.bucket}/out` } },
        storage: this.storage(),
        checkpoints: { interval: '1s' },
        restart: { attempts: 10, delay: 0 },
        ...spec,
      },
    });
  }

  patchJob(spec: object) {
    return this.kubectl('patch', 'sj', 'job', '--type=merge', '-p', JSON.stringify({ spec }));
  }

  /** Returns what a person would look at after a failure. */
  async report(): Promise<string> {
    const views = await Promise.allSettled([
      this.kubectl('get', 'streamjobs,pods,events', '-o', 'wide'),
      this.kubectl('logs', '-l', 'streamjob.dev/job', '--all-containers', '--prefix', '--tail=30'),
      inOperator('logs', 'deployment/streamjob-operator', '--tail=20'),
    ]);
    return views.map((view) => (view.status === 'fulfilled' ? view.value : view.reason)).join('\n');
  }
}

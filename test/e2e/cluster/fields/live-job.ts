// This file changes the spec of a running job, and checks what must hold after each change.
import { expect } from 'vitest';
import { settingsSchema } from '../../../../src/config/spec/spec.js';
import { certificateFiles, certificateFor } from '../../../support/certificates.js';
import { S3_KEYS } from '../../../support/s3.js';
import { StampedJob } from '../support/stamped-job.js';
import type { Team } from '../support/team-namespace.js';
import { eventually, jobFile } from '../support/team.js';
import { NEWEST_SAVEPOINT, type Values } from './cases.js';

/** One reader keeps the numbers in order at any parallelism, as the check of the output needs. */
const CODE = jobFile('stamped.ts').replace('.keyBy(', '.parallelism(1).keyBy(');

/** The effective settings hold the results of these fields, and not the fields themselves. */
const NOT_IN_SETTINGS = /^(suspend|flinkConfiguration|restore\.)/;

const valueAt = (object: unknown, field: string): unknown =>
  field.split('.').reduce((group, name) => group?.[name], object);

export class LiveJob extends StampedJob {
  static async start(team: Team): Promise<LiveJob> {
    const code = { 'job.ts': CODE, 'copy.ts': CODE };
    const secrets = {
      'same-keys': S3_KEYS,
      'wrong-keys': { ...S3_KEYS, AWS_SECRET_ACCESS_KEY: 'mistyped' },
      'hdfs-token': { HDFS_DELEGATION_TOKEN: 'never-sent' },
      certificate: certificateFiles(await certificateFor('given')),
    };
    for (const name of ['code', 'copy']) await team.applyCode(code, name);
    for (const [name, stringData] of Object.entries(secrets)) {
      await team.apply({ kind: 'Secret', metadata: { name }, stringData });
    }
    const job = new LiveJob(team);
    await job.change({});
    return job;
  }

  /** Applies the first spec with these values in it, and waits until the job is healthy and has them in force. */
  async change(given: Values): Promise<void> {
    const values = { ...given };
    if (values['restore.from'] === NEWEST_SAVEPOINT) {
      await this.change({ suspend: true });
      values['restore.from'] = (await this.team.status()).lastSavepoint.path;
    }
    const spec = this.#specWith(values);
    await this.#apply(spec);
    const status = await this.#statusMatches({
      phase: values.suspend ? 'Suspended' : 'Running',
      conditions: expect.arrayContaining([
        expect.objectContaining({ type: 'Ready', status: values.suspend ? 'False' : 'True' }),
        expect.objectContaining({ type: 'Degraded', status: 'False' }),
      ]),
    });
    if (values.suspend) return;

    const settings = settingsSchema.parse(spec);
    for (const field of Object.keys(values).filter((name) => !NOT_IN_SETTINGS.test(name))) {
      expect(valueAt(status.settings, field), field).toEqual(valueAt(settings, field));
    }
    if (values['restore.from']) expect(status.restoredFrom.path).toBe(values['restore.from']);
    await this.continues();
  }

  async expectRefused(values: Values, message: RegExp): Promise<void> {
    await expect(this.#apply(this.#specWith(values)), JSON.stringify(values)).rejects.toMatchObject({
      stderr: expect.stringMatching(message),
    });
  }

  /**
   * Checks that the API server accepts the values, the status reports the error, and the job continues
   * unchanged.
   */
  async expectReported(values: Values, message: RegExp): Promise<void> {
    await this.#apply(this.#specWith(values));
    await this.#statusMatches({
      message: expect.stringMatching(message),
      conditions: expect.arrayContaining([expect.objectContaining({ type: 'Degraded', status: 'True' })]),
    });
    await this.continues();
  }

  /** Pods of the revisions that were tried must not be left behind. */
  async expectOnlyFirstPods(): Promise<void> {
    await eventually(async () => expect(await this.team.list('pods')).toHaveLength(2));
  }

  #specWith(values: Values): object {
    const spec = {
      job: { entry: 'job.ts', configMap: 'code', params: { output: `s3://${this.team.bucket}/out` } },
      storage: this.team.storage(),
      checkpoints: { interval: '500ms' },
    };
    for (const [field, value] of Object.entries(values)) {
      const path = field.split('.');
      const group = path.slice(0, -1).reduce((parent, name) => (parent[name] ??= {}), spec);
      group[path.at(-1)!] = value;
    }
    return spec;
  }

  #apply(spec: object): Promise<string> {
    return this.team.apply({
      apiVersion: 'streamjob.dev/v1',
      kind: 'StreamJob',
      metadata: { name: 'job' },
      spec,
    });
  }

  #statusMatches(expected: object) {
    return eventually(async () => {
      const [{ metadata, status }] = await this.team.list('streamjobs');
      expect(status, status?.message).toMatchObject({ ...expected, observedGeneration: metadata.generation });
      return status;
    });
  }
}

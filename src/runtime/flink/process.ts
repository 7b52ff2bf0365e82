// Flink's JobManager runs in the other container of this pod. The agent controls it through files in a shared
// folder.
import { readFile, rename, rm, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { RUN_FILES } from '../../config/pods/flink-pod.js';
import { codeOf } from '../../support/errors.js';

export interface RunPlan {
  readonly id: string;
  /**
   * The snapshot that the run starts from. Once the run has a checkpoint of its own, Flink recovers from
   * that.
   */
  readonly from?: string;
  readonly dropState: boolean;
}

export interface FlinkProcess {
  /** Runs the JobManager with this plan, or ends it if the plan is undefined. The call is idempotent. */
  run(plan: RunPlan | undefined): Promise<void>;
  /** Returns how often the JobManager has exited by itself in this run, and the end of its output. */
  exits(): Promise<{ readonly count: number; readonly lastOutput: string }>;
}

export function flinkProcessIn(folder: string): FlinkProcess {
  const settingsFile = join(folder, RUN_FILES.settings);
  const read = (name: string): Promise<string> =>
    readFile(join(folder, name), 'utf8').catch((error: unknown) =>
      codeOf(error) === 'ENOENT' ? '' : Promise.reject(error),
    );
  return {
    async run(plan) {
      const wanted = plan ? settingsFor(plan) : '';
      if ((await read(RUN_FILES.settings)) === wanted) return;
      await rm(join(folder, RUN_FILES.exits), { force: true });
      if (!plan) return rm(settingsFile, { force: true });
      await writeFile(`${settingsFile}.next`, wanted);
      await rename(`${settingsFile}.next`, settingsFile);
    },
    async exits() {
      const count = (await read(RUN_FILES.exits)).split('\n').length - 1;
      return { count, lastOutput: await read(RUN_FILES.lastOutput) };
    },
  };
}

function settingsFor({ id, from, dropState }: RunPlan): string {
  const settings = {
    'kubernetes.cluster-id': id,
    'high-availability.cluster-id': id,
    '$internal.pipeline.job-id': id,
    ...(from !== undefined && {
      'execution.state-recovery.path': from,
      'execution.state-recovery.ignore-unclaimed-state': dropState,
    }),
  };
  // A JSON value is valid YAML, and its escapes keep any path on one line.
  return Object.entries(settings)
    .map(([key, value]) => `${key}: ${JSON.stringify(value)}\n`)
    .join('');
}

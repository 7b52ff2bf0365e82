// A JobManager and its TaskManagers, started with the commands that pods run, each on a loopback address of its own.
import { randomInt, randomUUID } from 'node:crypto';
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { JOB_ROUTES, TOKEN_HEADER, type JobStatus } from '../../src/rest/job-status.js';
import type { Launch } from '../../src/config/launch.js';
import { POD_PORTS } from '../../src/config/pods/pod-ports.js';
import { issueCertificate } from '../../src/controller/kubernetes/tls/issuer.js';
import { upTo } from '../../src/support/lists.js';
import { TOKEN_VARIABLE } from '../../src/support/token.js';
import { Child, inTempFolder, pathOf } from '../processes.js';

export interface PodsPlan {
  /** A file of bench/jobs. */
  readonly job: string;
  readonly params: Readonly<Record<string, string>>;
  /** Each TaskManager has one slot, so their number is the parallelism too. */
  readonly taskManagers: number;
  readonly tls: boolean;
}

export interface Pods {
  readonly jobManager: Child;
  readonly taskManagers: readonly Child[];
  reach(...states: JobStatus['state'][]): Promise<void>;
}

/** Does what the operator would, up to the activation. */
export function withPods<T>(cli: string, plan: PodsPlan, use: (pods: Pods) => Promise<T>): Promise<T> {
  return inTempFolder(async (folder) => {
    const launch = await writeLaunch(folder, plan);
    const network = `127.${randomInt(1, 255)}.${randomInt(1, 255)}`;
    const token = randomUUID();
    const start = (role: string, number: number, ...flags: string[]): Child =>
      new Child(process.execPath, [cli, role, `--launch=${launch}`, ...flags], {
        POD_IP: `${network}.${number}`,
        POD_NAME: `${role}-${number}`,
        TMPDIR: folder,
        [TOKEN_VARIABLE]: token,
      });
    const jobManager = start('jobmanager', 1);
    const taskManagers = upTo(plan.taskManagers).map((index) =>
      start('taskmanager', index + 2, `--jobmanager=${network}.1:${POD_PORTS.control}`),
    );

    const url = `http://${network}.1:${POD_PORTS.rest}`;
    const reach = async (...states: JobStatus['state'][]): Promise<void> => {
      await jobManager.until(async () => {
        const answer = await fetch(url + JOB_ROUTES.status).catch(() => undefined);
        return (answer?.ok && states.includes(((await answer.json()) as JobStatus).state)) || undefined;
      });
    };
    try {
      await reach('standby');
      const headers = { 'content-type': 'application/json', [TOKEN_HEADER]: token };
      await fetch(url + JOB_ROUTES.activate, {
        method: 'POST',
        headers,
        body: JSON.stringify({ ticket: 1 }),
      });
      return await use({ jobManager, taskManagers, reach });
    } finally {
      await Promise.all([...taskManagers, jobManager].map((child) => child.kill()));
    }
  });
}

async function writeLaunch(folder: string, { job, params, taskManagers, tls }: PodsPlan): Promise<string> {
  const file = join(folder, 'launch.json');
  const entry = pathOf(`jobs/${job}.ts`);
  const settings = {
    job: { entry, params },
    parallelism: taskManagers,
    storage: { path: join(folder, 'storage') },
    checkpoints: { interval: '5s' },
    restart: { strategy: 'none' },
  };
  const owner = { id: randomUUID(), description: 'the benchmark' };
  const certificateFiles = tls ? await writeCertificate(folder) : undefined;
  writeFileSync(
    file,
    JSON.stringify({ name: job, revision: 'first', owner, entry, settings, certificateFiles }),
  );
  return file;
}

async function writeCertificate(folder: string): Promise<Launch['certificateFiles']> {
  const certificate = await issueCertificate({ namespace: 'bench', name: 'job' }, Date.now());
  const write = (part: 'cert' | 'key' | 'ca'): string => {
    writeFileSync(join(folder, part), certificate[part]);
    return join(folder, part);
  };
  return { cert: write('cert'), key: write('key'), ca: write('ca') };
}

// How long processing pauses for an upgrade and a rescale on a real cluster: `npm run bench:upgrade [-- ROUNDS [KEYS...]]`.
// The job measures it, from its last record before the stop to its first after the restore.
import { readFileSync } from 'node:fs';
import { setTimeout as sleep } from 'node:timers/promises';
import installOperator from '../test/e2e/cluster/support/install-operator.js';
import { apply, fromTestbed, kubectl, restrictedNamespace } from '../test/e2e/cluster/support/kubectl.js';
import { createBucket, S3_KEYS } from '../test/support/s3.js';
import { withSpread } from './statistics.js';

const ROUNDS = Number(process.argv[2] ?? 3);
const KEY_COUNTS = process.argv.length > 3 ? process.argv.slice(3).map(Number) : [100, 1_000_000];
const TARGET_SECONDS = 1;
/** The wait lets the state fill and the old pods go. */
const SETTLE_MS = 4_000;
const PATIENCE_MS = 180_000;
const namespace = `bench-${Date.now().toString(36)}`;

const inNamespace = (...args: string[]): Promise<string> => kubectl('-n', namespace, ...args);
const field = (path: string): Promise<string> =>
  inNamespace('get', 'sj', 'pause', '-o', `jsonpath={${path}}`);

async function startJob(keys: number): Promise<void> {
  const s3 = {
    endpoint: fromTestbed('STREAMJOB_TEST_POD_S3_ENDPOINT'),
    region: 'us-east-1',
    pathStyle: true,
    credentialsSecret: 'keys',
  };
  const job = { entry: 'job.ts', configMap: 'code', params: { keys: String(keys) } };
  const storage = { path: `s3://${await createBucket()}/state`, s3 };
  const metadata = { namespace, name: 'pause' };
  await apply({ apiVersion: 'streamjob.dev/v1', kind: 'StreamJob', metadata, spec: { job, storage } });
  await untilRunning('');
}

/** Returns the revision that has replaced `before`. */
async function untilRunning(before: string): Promise<string> {
  const deadline = Date.now() + PATIENCE_MS;
  while (Date.now() < deadline) {
    // One watch instead of many calls, which would take processor time from what is measured.
    await inNamespace('wait', '--for=condition=Ready', 'sj', 'pause', `--timeout=${PATIENCE_MS}ms`);
    const revision = await field('.status.revision');
    if (revision !== before) return revision;
  }
  throw new Error(`The revision ${before} was not replaced: ${await field('.status.message')}`);
}

async function pauseSecondsOf(...change: string[]): Promise<number> {
  await sleep(SETTLE_MS);
  const before = await field('.status.revision');
  await inNamespace(...change);
  const pods = `streamjob.dev/role=taskmanager,streamjob.dev/revision=${await untilRunning(before)}`;
  const pauseMs = /^pause (\d+)$/m.exec(await inNamespace('logs', '-l', pods, '--tail=-1'))?.[1];
  if (pauseMs === undefined) throw new Error('The new revision did not get the state of the old one.');
  return Number(pauseMs) / 1_000;
}

async function measure(keys: number): Promise<void> {
  await startJob(keys);
  const [upgrades, rescales]: [number[], number[]] = [[], []];
  for (let round = 1; round <= ROUNDS; round++) {
    const patch = JSON.stringify({ spec: { job: { params: { round: String(round) } } } });
    upgrades.push(await pauseSecondsOf('patch', 'sj', 'pause', '--type=merge', '-p', patch));
    rescales.push(await pauseSecondsOf('scale', 'sj', 'pause', `--replicas=${1 + (round % 2)}`));
  }
  console.log(`${keys} keys: upgrade ${withSpread(upgrades)} s; rescale ${withSpread(rescales)} s`);
  await inNamespace('delete', 'sj', 'pause');
}

await installOperator();
await apply(
  restrictedNamespace(namespace),
  { apiVersion: 'v1', kind: 'Secret', metadata: { namespace, name: 'keys' }, stringData: S3_KEYS },
  {
    apiVersion: 'v1',
    kind: 'ConfigMap',
    metadata: { namespace, name: 'code' },
    data: { 'job.ts': readFileSync(new URL('jobs/pause.ts', import.meta.url), 'utf8') },
  },
);
try {
  console.log(`The pause in processing. The target with small state is under ${TARGET_SECONDS} s.`);
  for (const keys of KEY_COUNTS) await measure(keys);
} finally {
  await kubectl('delete', 'namespace', namespace, '--wait=false');
}

// The operator with many StreamJobs on a real API server: `npm run bench:operator [-- COUNT [CODE_KIB]]`.
// With CODE_KIB, each job has a ConfigMap with that much code: `npm run bench:operator -- 250 500`.
// A scheduling gate holds their pods back, so all objects exist and are watched, but no node runs them.
import { setTimeout as sleep } from 'node:timers/promises';
import installOperator, {
  inOperator,
  OPERATOR_NAMESPACE,
} from '../test/e2e/cluster/support/install-operator.js';
import { kubectl, restrictedNamespace, run } from '../test/e2e/cluster/support/kubectl.js';
import { scaleOperator } from '../test/e2e/cluster/support/operator-replicas.js';

const COUNT = Number(process.argv[2] ?? 1_000);
const CODE_KIB = Number(process.argv[3] ?? 0);
const NAMESPACE = `bench-${Date.now().toString(36)}`;
const MEMORY_MB_MAX = 200;
/** The idle time is longer than a watch lasts, so that each watch is renewed meanwhile. */
const QUIET_SECONDS = 40;
const CONFIG_MAPS_AT_ONCE = 25;
const PATIENCE_MS = 15 * 60_000;

function streamJob(index: number): object {
  const held = { podTemplate: { spec: { schedulingGates: [{ name: 'streamjob.dev/benchmark' }] } } };
  return {
    apiVersion: 'streamjob.dev/v1',
    kind: 'StreamJob',
    metadata: { namespace: NAMESPACE, name: `job-${index}` },
    spec: {
      job: { entry: 'job.ts', configMap: CODE_KIB > 0 ? `code-${index}` : undefined },
      storage: { path: `s3://state/job-${index}` },
      jobManager: held,
      taskManager: held,
    },
  };
}

function codeConfigMap(index: number): object {
  return {
    apiVersion: 'v1',
    kind: 'ConfigMap',
    metadata: { namespace: NAMESPACE, name: `code-${index}` },
    data: { 'job.ts': `// ${index} `.padEnd(CODE_KIB * 1024, 'x') },
  };
}

async function create(items: object[]): Promise<void> {
  await run('kubectl', ['create', '-f', '-'], JSON.stringify({ apiVersion: 'v1', kind: 'List', items }));
}

/** Counts without fetching the objects, which would load the server that is being measured. */
async function countOf(group: string, plural: string): Promise<number> {
  const page = await kubectl('get', '--raw', `${group}/namespaces/${NAMESPACE}/${plural}?limit=1`);
  const { items, metadata } = JSON.parse(page) as {
    items: unknown[];
    metadata: { remainingItemCount?: number };
  };
  return items.length + (metadata.remainingItemCount ?? 0);
}

async function until(what: string, holds: () => Promise<boolean>): Promise<void> {
  const deadline = Date.now() + PATIENCE_MS;
  while (!(await holds())) {
    if (Date.now() > deadline) throw new Error(`Gave up waiting until ${what}.`);
    await sleep(1_000);
  }
}

function operatorPod(): Promise<string> {
  return inOperator('get', 'pods', '-o', 'jsonpath={.items[*].metadata.name}');
}

async function metric(name: string): Promise<number> {
  const pod = `/api/v1/namespaces/${OPERATOR_NAMESPACE}/pods/${await operatorPod()}`;
  const metrics = await kubectl('get', '--raw', `${pod}:9249/proxy/metrics`);
  return Number(new RegExp(`^streamjob_operator_${name} (.+)$`, 'm').exec(metrics)?.[1]);
}

async function peakMegabytes(): Promise<number> {
  const status = await inOperator('exec', await operatorPod(), '--', 'cat', '/proc/1/status');
  return Math.round((Number(/VmHWM:\s*(\d+)/.exec(status)?.[1]) * 1024) / 1e6);
}

async function isIdle(): Promise<boolean> {
  return (await metric('queue_depth')) === 0;
}

async function secondsOf(action: () => Promise<void>): Promise<string> {
  const start = performance.now();
  await action();
  return ((performance.now() - start) / 1000).toFixed(1);
}

/** Says whether the targets were met. */
async function measure(): Promise<boolean> {
  await scaleOperator(0);
  const indexes = Array.from({ length: COUNT }, (_, index) => index);
  // The resources are applied in batches, since kubectl holds all of its input in memory several times.
  for (let from = 0; CODE_KIB > 0 && from < COUNT; from += CONFIG_MAPS_AT_ONCE) {
    await create(indexes.slice(from, from + CONFIG_MAPS_AT_ONCE).map(codeConfigMap));
  }
  await create(indexes.map(streamJob));
  const seconds = await secondsOf(async () => {
    await scaleOperator(1);
    await until(
      'all jobs have their ReplicaSets',
      async () => (await countOf('/apis/apps/v1', 'replicasets')) === 2 * COUNT,
    );
  });
  console.log(`Reconciled ${COUNT} new jobs in ${seconds} s, the operator's start included`);

  await until('Kubernetes has made all pods', async () => (await countOf('/api/v1', 'pods')) === 2 * COUNT);
  await until('the operator is idle', isIdle);
  const writes = await metric('api_writes_total');
  await sleep(QUIET_SECONDS * 1000);
  const laterWrites = (await metric('api_writes_total')) - writes;
  const firstPeak = await peakMegabytes();
  console.log(
    `Writes: ${writes} to get there, ${laterWrites} in the next ${QUIET_SECONDS} s. Peak memory: ${firstPeak} MB`,
  );

  await scaleOperator(0);
  const restartSeconds = await secondsOf(async () => {
    await scaleOperator(1);
    await until('the operator is idle', isIdle);
  });
  const restartWrites = await metric('api_writes_total');
  const secondPeak = await peakMegabytes();
  console.log(
    `A new operator went over them in ${restartSeconds} s with ${restartWrites} writes. Peak memory: ${secondPeak} MB`,
  );
  return laterWrites === 0 && restartWrites === 0 && Math.max(firstPeak, secondPeak) < MEMORY_MB_MAX;
}

async function cleanUp(): Promise<void> {
  await scaleOperator(1);
  // The jobs are deleted first, or the operator would keep replacing the objects that go with the namespace.
  await kubectl('delete', 'streamjobs', '--all', '-n', NAMESPACE, '--wait=false');
  // A namespace is emptied kind by kind, far faster than the garbage collector goes from owner to part.
  await kubectl('delete', 'namespace', NAMESPACE, '--timeout=15m');
}

if (!Number.isInteger(COUNT) || COUNT < 1) throw new Error('The count must be a whole number, 1 or more.');
if (!Number.isInteger(CODE_KIB) || CODE_KIB < 0 || CODE_KIB > 1_000)
  throw new Error('The size of the code must be a whole number of KiB, up to 1000.');
await installOperator();
await create([restrictedNamespace(NAMESPACE)]);
try {
  if (!(await measure())) {
    console.error(`Missed a target: no writes once settled, and under ${MEMORY_MB_MAX} MB.`);
    process.exitCode = 1;
  }
} finally {
  await cleanUp();
}

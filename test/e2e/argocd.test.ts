// These tests run the health checks in a real Lua 5.1, on the statuses that the real operator writes.
import { execFileSync } from 'node:child_process';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { parse } from 'yaml';
import { PHASES } from '../../src/config/resource/status.js';
import { STREAM_JOBS } from '../../src/controller/kubernetes/api/api.js';
import { Cluster, withParams } from '../controller/support/cluster.js';
import { MISSING_IMAGE } from '../controller/support/simulated-node.js';
import { ROOT } from '../support/cli.js';
import { installed } from './support/tools.js';

const LUA = installed('lua');
const { data } = parse(readFileSync(join(ROOT, 'argocd/health-checks.yaml'), 'utf8'));

function toLua(value): string {
  if (typeof value === 'string') return `[==[${value}]==]`;
  if (value === null || typeof value !== 'object') return String(value ?? 'nil');
  if (Array.isArray(value)) return `{${value.map(toLua).join(',')}}`;
  const fields = Object.entries(value).map(([key, field]) => `[ ${toLua(key)} ]=${toLua(field)}`);
  return `{${fields.join(',')}}`;
}

/**
 * Runs a health check with no Lua libraries, since by default Argo CD provides hardly any, not even `string`.
 */
function healthOf(object, kind = 'StreamJob') {
  const input = `
    local check = assert(loadstring(${toLua(data[`resource.customizations.health.streamjob.dev_${kind}`])}))
    getmetatable("").__index = nil
    local health = setfenv(check, { obj = ${toLua(object)}, ipairs = ipairs })()
    io.write(health.status, "\\n", health.message)`;
  const [status, ...message] = execFileSync(LUA, ['-'], { input, encoding: 'utf8' }).split('\n');
  return { status, message: message.join('\n') };
}

test('each phase of a job has its health', async () => {
  const cluster = await Cluster.start(30);
  const written = new Map();
  const apply = cluster.api.apply.bind(cluster.api);
  cluster.api.apply = async (...args) => {
    const result = await apply(...args);
    if (args[2] === 'status' && args[0] === STREAM_JOBS)
      written.set(`${cluster.status.phase} ${cluster.reason}`, structuredClone(cluster.job()));
    return result;
  };
  cluster.lagMs = (source) => (source === 'JobManager' ? 100 : 0);
  cluster.restartOperator();

  await cluster.apply({ suspend: true });
  await cluster.apply();
  await cluster.commitsMore();
  await cluster.apply(withParams({ fails: 'running' }));
  await cluster.until(() => written.has('Running RolledBack'));
  await cluster.apply({ image: MISSING_IMAGE });
  await cluster.until(() => cluster.conditions.includes('Degraded'));
  expect(healthOf(cluster.job())).toEqual({ status: 'Degraded', message: cluster.status.message });
  await cluster.apply();
  await cluster.commitsMore();
  await cluster.node.kill(cluster.pods('taskmanager')[0]);
  await cluster.untilPhase('Restarting');
  await cluster.commitsMore();
  await cluster.apply({ suspend: true });
  await cluster.untilPhase('Suspended');
  await cluster.apply({ restart: { attempts: 0 } });
  await cluster.commitsMore();
  await cluster.node.kill(cluster.pods('taskmanager')[0]);
  await cluster.untilPhase('Failed');
  await cluster.apply({ restartNonce: 1 });
  await cluster.untilPhase('Finished');

  const health = Object.fromEntries([...written].map(([standing, job]) => [standing, healthOf(job).status]));
  expect(health).toMatchObject({
    'Suspended Suspended': 'Suspended',
    'Pending WaitingForJobManager': 'Progressing',
    'Starting Starting': 'Progressing',
    'Running Running': 'Healthy',
    'Upgrading StoppingOldRevision': 'Progressing',
    'RollingBack RolledBack': 'Degraded',
    'Running RolledBack': 'Degraded',
    'Restarting JobRestarting': 'Degraded',
    'Running Suspending': 'Progressing',
    'Failed JobFailed': 'Degraded',
    'Finished Finished': 'Healthy',
  });
  expect(new Set([...written.values()].map(({ status }) => status.phase))).toEqual(new Set(PHASES));

  for (const job of written.values()) {
    const edited = { ...job, metadata: { ...job.metadata, generation: job.metadata.generation + 1 } };
    expect(healthOf(edited)).toEqual({
      status: 'Progressing',
      message: 'Waiting for the operator to see this spec.',
    });
  }
});

test('a job that the operator has not seen is progressing', () => {
  const job = { kind: STREAM_JOBS.kind, metadata: { generation: 1 } };
  expect(healthOf(job).status).toBe('Progressing');
  expect(healthOf({ ...job, status: {} }).status).toBe('Progressing');
});

test.each([
  [undefined, 'Progressing', 'Waiting for the savepoint.'],
  [{ phase: 'Pending', message: 'The job is starting.' }, 'Progressing', 'The job is starting.'],
  [{ phase: 'InProgress' }, 'Progressing', 'Waiting for the savepoint.'],
  [{ phase: 'Completed', path: 's3://state/savepoints/1' }, 'Healthy', 's3://state/savepoints/1'],
  [{ phase: 'Failed', message: 'There is no such job.' }, 'Degraded', 'There is no such job.'],
])('a savepoint with the status %j is %s', (status, health, message) => {
  expect(healthOf({ status }, 'StreamJobSavepoint')).toEqual({ status: health, message });
});

// Has a release write its own fixtures, into a folder that holds the job for them. It needs Linux.
//
//   npx tsx test/formats/write-fixtures.ts <a built checkout> test/formats/v1-full
import { deepEqual, equal, ok } from 'node:assert/strict';
import { execFileSync, spawn } from 'node:child_process';
import { once } from 'node:events';
import {
  copyFileSync,
  mkdirSync,
  mkdtempSync,
  readdirSync,
  readFileSync,
  rmSync,
  writeFileSync,
} from 'node:fs';
import { tmpdir } from 'node:os';
import { join, resolve } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { startVitest } from 'vitest/node';
import { archiveOf, BACKENDS, continueJob, KINDS } from './continue-job.js';

/** Long enough for the job to have done all that it can. */
const SETTLE_MS = 8_000;
/** The old run lives in 2020, so that its timers are due and its TTLs are over on any machine's clock. */
const OLD_CLOCK = `const now = Date.now, shift = ${Date.now() - Date.UTC(2020, 0, 1, 12)}; Date.now = () => now() - shift;`;
/** The log and RocksDB's files hold the host's name. */
const ON_EXAMPLE_HOST = ['--map-root-user', '--uts', 'sh', '-c', 'hostname example && exec "$@"', 'sh'];

const [checkout, fixtures] = process.argv.slice(2).map((path) => resolve(path));
const cli = join(checkout, 'dist/cli.js');
const commit = execFileSync('git', ['-C', checkout, 'rev-parse', 'HEAD'], { encoding: 'utf8' });
const scratch = mkdtempSync(join(tmpdir(), 'formats-'));

async function writeSnapshot(backend, kind) {
  const folder = mkdtempSync(join(scratch, 'old-'));
  copyFileSync(join(fixtures, 'job.ts'), join(folder, 'job.ts'));
  mkdirSync(join(folder, 'watched'));
  for (const name of ['a', 'b']) writeFileSync(join(folder, `watched/${name}.txt`), `${name}1\n${name}2\n`);
  writeFileSync(join(folder, 'rows.csv'), `n,x\n${[...Array(1100).keys()].map((n) => `${n},x\n`).join('')}`);
  writeFileSync(join(scratch, 'clock.cjs'), OLD_CLOCK);

  const flags = [
    '--port=0',
    '--param=run=old',
    '--parallelism=2',
    '--storage=storage',
    '--set=checkpoints.interval=1h',
    '--set=restart.strategy=none',
    `--set=stateBackend.type=${backend}`,
  ];
  // A savepoint is always aligned, and is copied only after its output has been committed.
  if (kind === 'checkpoint')
    flags.push('--set=checkpoints.unaligned=true', '--param=capacity=1', '--param=commits=fail');
  const job = spawn('unshare', [...ON_EXAMPLE_HOST, process.execPath, cli, 'run', 'job.ts', ...flags], {
    cwd: folder,
    env: { ...process.env, NODE_OPTIONS: `--require ${join(scratch, 'clock.cjs')}` },
  });
  let log = '';
  job.stderr.on('data', (text) => (log += text));
  const ended = once(job, 'close');
  await sleep(SETTLE_MS);
  equal(job.exitCode, null, log);
  if (kind === 'savepoint') job.kill('SIGINT');
  else await takeCheckpoint(/http:\/\/[\w.:]+/.exec(log)[0]);
  await ended;

  const snapshots = join(folder, `storage/${kind}s`);
  const metadata = readFileSync(join(snapshots, readdirSync(snapshots)[0], '_metadata'), 'utf8');
  for (const part of ['in-flight', '$calls', ...(kind === 'checkpoint' ? ['pending-output'] : [])])
    ok(metadata.includes(`"${part}"`), `The ${kind} has no ${part}.\n${log}`);
  const kept = kind === 'savepoint' ? 'storage/savepoints' : 'storage';
  const anonymous = ['--owner=0', '--group=0', '--numeric-owner', '--sort=name'];
  const archive = archiveOf(fixtures, backend, kind);
  execFileSync('tar', ['-czf', archive, ...anonymous, '-C', folder, kept, 'out', 'rows.csv', 'watched']);
  const content = execFileSync('tar', ['-xzOf', archive], { encoding: 'latin1', maxBuffer: Infinity });
  for (const path of [scratch, checkout]) ok(!content.includes(path), `${archive} holds the path ${path}.`);
  return archive;
}

async function takeCheckpoint(url) {
  const { jobs } = await (await fetch(`${url}/jobs`)).json();
  ok((await fetch(`${url}/jobs/${jobs[0].id}/checkpoints`, { method: 'POST' })).ok);
}

async function resultOfRelease(archive, backend) {
  const job = continueJob({ cli, fixtures, archive, backend, folder: mkdtempSync(join(scratch, 'new-')) });
  await sleep(SETTLE_MS);
  equal(await job.stop(), 0, job.log());
  return job.result();
}

try {
  const results = [];
  for (const backend of BACKENDS) {
    for (const kind of KINDS)
      results.push(await resultOfRelease(await writeSnapshot(backend, kind), backend));
  }
  for (const result of results) deepEqual(result, results[0]);
  writeFileSync(join(fixtures, 'result.txt'), `${results[0].join('\n')}\n`);

  // The controller's harness runs only under vitest.
  const env = { CHECKOUT: checkout, FIXTURES: fixtures };
  const include = ['test/formats/write-resources.ts'];
  await startVitest('test', [], { config: false, watch: false, include, env });
  writeFileSync(join(fixtures, 'commit.txt'), commit);
  console.log(`${fixtures} now holds the fixtures of commit ${commit}`);
} finally {
  rmSync(scratch, { recursive: true });
}

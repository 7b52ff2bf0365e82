// How the job of a folder such as v1-full is continued, both by the release that wrote it and by the test.
import { execFileSync, spawn } from 'node:child_process';
import { once } from 'node:events';
import { existsSync, readdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { committedLines } from '../support/cli.js';

export const BACKENDS = ['hashmap', 'rocksdb'];
export const KINDS = ['checkpoint', 'savepoint'];

export const archiveOf = (fixtures, backend, kind) => join(fixtures, `${backend}-${kind}.tar.gz`);

/** Unpacks the archive into `folder`, and runs the job there at another parallelism. */
export function continueJob({ cli, fixtures, archive, folder, backend }) {
  execFileSync('tar', ['-xzf', archive, '-C', folder]);
  writeFileSync(join(folder, 'watched/c.txt'), 'c1\nc2\n');
  const savepoints = join(folder, 'storage/savepoints');
  const origin = existsSync(savepoints)
    ? ['--storage=later', '--from-savepoint', join(savepoints, readdirSync(savepoints)[0])]
    : ['--storage=storage'];
  const job = spawn(
    process.execPath,
    [
      cli,
      'run',
      join(fixtures, 'job.ts'),
      '--port=0',
      '--param=run=new',
      '--parallelism=3',
      '--set=checkpoints.interval=200ms',
      '--set=checkpoints.minPause=0s',
      '--set=restart.strategy=none',
      `--set=stateBackend.type=${backend}`,
      ...origin,
    ],
    { cwd: folder, stdio: ['ignore', 'ignore', 'pipe'] },
  );
  let log = '';
  job.stderr.setEncoding('utf8').on('data', (text) => (log += text));
  const ended = once(job, 'close');
  return {
    log: () => log,
    hasEnded: () => job.exitCode !== null,
    result: () => committedLines(join(folder, 'out')).toSorted(),
    /** The job watches a folder, so it never ends by itself. Resolves to the exit code. */
    async stop(signal: NodeJS.Signals = 'SIGINT') {
      job.kill(signal);
      return (await ended)[0];
    },
  };
}

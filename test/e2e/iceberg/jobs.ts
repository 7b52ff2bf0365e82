// These tests run whole jobs from the command line.
import { cpSync, readFileSync, renameSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { expect, onTestFinished, test } from 'vitest';
import { Project } from '../../cli/project.js';
import { range } from '../../connectors/helpers.js';
import { serveReplies } from '../../support/aws-mocks.js';
import { eventually, linesOf, ROOT, runCli, startCli, tempFolder } from '../../support/cli.js';
import { s3Endpoint } from '../../support/s3.js';
import type { Lake } from '../support/iceberg.js';
import { startKafka } from '../support/kafka.js';
import { endlessJob, expectUnbroken, startStrictJob } from '../support/outages.js';

const LAST = 20_000;

export function testJobs(lake: Lake) {
  function numbersJob(table: string) {
    const cwd = tempFolder({
      'job.ts': `
        import { defineJob, sequence } from 'streamjob';
        import { icebergSink } from 'streamjob/iceberg';
        export default defineJob('numbers', (env) => {
          const label = env.param('label');
          env
            .from(sequence({ from: 1, to: ${LAST}, perSecond: Number(env.param('rate')) }))
            .uid('numbers')
            .map((id) => ({ id, label }))
            .to(icebergSink({
              catalog: { uri: '${lake.uri}' },
              table: '${table}',
              createIfMissing: { columns: { id: 'long', label: 'string' }, partitionBy: ['bucket(2, id)'] },
            }))
            .uid('lake');
        });`,
    });
    const flags = ['--port=0', '--storage=state', '--set=checkpoints.interval=300ms'];
    const start = (label: string, rate: number, ...more: string[]) =>
      startCli(['run', 'job.ts', ...flags, `--param=label=${label}`, `--param=rate=${rate}`, ...more], {
        cwd,
      });

    /** Ends the job with the signal once it has committed rows with this label. */
    async function runUntil(signal: NodeJS.Signals, label: string, ...more: string[]) {
      const { child, ended, output } = start(label, 100, ...more);
      await eventually(() => lake.python('planned_files', table, `label = '${label}'`)).catch((cause) => {
        throw new Error(output.stderr, { cause });
      });
      child.kill(signal);
      await ended;
    }
    async function finish(label: string, ...more: string[]) {
      const { code, stderr } = await start(label, 1e9, ...more).ended;
      expect(code, stderr).toBe(0);
      return stderr;
    }
    const newestSnapshot = async () =>
      JSON.parse((await runCli(['snapshots', 'state', '--json'], { cwd })).stdout)[0];
    return { cwd, runUntil, finish, newestSnapshot };
  }

  test('a job that is killed twice and rescaled writes each row once', async () => {
    const { runUntil, finish } = numbersJob('jobs.killed');
    await runUntil('SIGKILL', 'first', '--parallelism=2');
    await runUntil('SIGKILL', 'second', '--parallelism=1');
    await finish('third', '--parallelism=2');
    expect(await lake.ids('jobs.killed')).toEqual(range(1, LAST));
    expect(await lake.java('count', 'jobs.killed')).toBe(LAST);
  });

  test('I1, I3: a job resumes from its savepoint, and later goes back to it together with its table', async () => {
    const table = 'jobs.rolled_back';
    const { runUntil, finish, newestSnapshot } = numbersJob(table);
    await runUntil('SIGINT', 'good');
    const savepoint = await newestSnapshot();
    expect(savepoint.kind).toBe('savepoint');
    const good = await lake.ids(table);

    await runUntil('SIGINT', 'bad');
    const both = await lake.ids(table);
    expect(both.length).toBeGreaterThan(good.length);
    expect(both).toEqual(range(1, both.length));

    await lake.python('roll_back', table, savepoint.id);
    await finish('mended', `--from-savepoint=${savepoint.path}`);
    expect(await lake.ids(table, "label = 'good'")).toEqual(good);
    expect(await lake.ids(table, "label != 'good'")).toEqual(range(good.length + 1, LAST));
    expect(await lake.ids(table, "label = 'bad'")).toEqual([]);
  });

  test('an older copy of the storage path writes the rows after it again, and says so', async () => {
    const table = 'jobs.copied';
    const { cwd, runUntil, finish } = numbersJob(table);
    await runUntil('SIGINT', 'before');
    const before = await lake.ids(table);
    cpSync(join(cwd, 'state'), join(cwd, 'backup'), { recursive: true });
    await runUntil('SIGINT', 'original');

    rmSync(join(cwd, 'state'), { recursive: true });
    renameSync(join(cwd, 'backup'), join(cwd, 'state'));
    expect(await finish('copy')).toContain('continues from an older copy of its storage path');
    expect(await lake.ids(table, "label = 'copy'")).toEqual(range(before.length + 1, LAST));
  });

  test('an outage of the catalog, at the start and during a commit, uses no restart', async () => {
    const table = 'jobs.outage';
    const down = { status: 503, body: 'Upgrading', headers: { 'retry-after': '1' } };
    const proxy = await serveReplies(down);
    const options = { catalog: { uri: proxy.url }, table, createIfMissing: { columns: { id: 'long' } } };
    const files = endlessJob(
      `import { icebergSink } from 'streamjob/iceberg';`,
      `icebergSink(${JSON.stringify(options)})`,
    );
    const job = startStrictJob(new Project(onTestFinished).write(files), '--storage state');
    for (let outages = 0; outages < 2; outages++) {
      proxy.reply = down;
      await job.untilHeldUp(/could not use the catalog .* HTTP 503, Upgrading/);
      proxy.reply = { forwardTo: lake.uri };
      await job.untilNextCheckpoint();
    }
    await job.stop();
    expectUnbroken(await lake.ids(table));
  });

  test('the health-readings example', async () => {
    const folder = join(ROOT, 'examples/health-readings');
    const kafka = await startKafka();
    onTestFinished(() => kafka.stop());
    const lines = linesOf(readFileSync(join(folder, 'readings.jsonl'), 'utf8'));
    await kafka.java.produce(await kafka.java.createTopic({ topic: 'readings' }), lines);

    const { output } = startCli([
      'run',
      join(folder, 'local.yaml'),
      '--port=0',
      '--parallelism=1',
      `--storage=s3://${lake.bucket}/state`,
      `--set=storage.s3.endpoint=${s3Endpoint()}`,
      `--param=brokers=${kafka.brokers.join(',')}`,
      `--param=catalog=${lake.uri}`,
      '--set=checkpoints.interval=300ms',
    ]);
    const read = (where = 'true') => lake.python('rows', 'health.readings', where);
    await eventually(async () => (await read()).length >= 11).catch((cause) => {
      throw new Error(output.stderr, { cause });
    });
    expect(lines).toHaveLength(12);
    expect(await read()).toHaveLength(11);
    expect((await read("patient = 'p-17'")).filter(({ alerts }) => alerts.length > 0)).toEqual([
      {
        patient: 'p-17',
        time: '2026-03-15 00:01:00+00:00',
        vitals: { pulse: 118, oxygen: 89 },
        usualPulse: expect.closeTo(70.4, 1),
        alerts: ['pulse', 'oxygen'],
      },
    ]);
  });
}

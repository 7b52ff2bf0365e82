// However a job's code fails or sticks, the run says which step did it.
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { eventually, linesOf, runCli, startCli, tempFolder } from '../support/cli.js';

/** The job does `action`, which is on line 4, at one place. With `once`, it does so only in its first attempt. */
const jobWith = (place, action, once = false) => `
import { EventEmitter } from 'node:events'; import { existsSync, writeFileSync } from 'node:fs'; import { exit } from 'node:process';
import { defineJob, sequence } from 'streamjob'; const never = new Promise(() => {});
function act() { ${action} }
function at(place) {
  if (place !== '${place}' || (${once} && existsSync('done'))) return;
  writeFileSync('done', '');
  return act();
}
await at('top');
export default defineJob('endings', (env) => {
  const numbers = sequence({ from: 1, to: 5, perSecond: 10 });
  const splits = async (context) => (await at('splits'), numbers.splits(context));
  env
    .from({ name: 'numbers', openEnumerator: () => ({ splits }), open: async (context) => (await at('open'), numbers.open(context)) })
    .map((n) => (at('map'), n)).name('parse')
    .mapAsync(async (n) => (await at('call'), n)).name('lookup')
    .to({
      name: 'table',
      open() {
        const held = [];
        return { write: (records) => (held.push(...records), at('write')), prepare: () => held.splice(0) };
      },
      openCommitter() {
        console.log('opened');
        const commit = async (pending) => (await at('commit'), pending.forEach((n) => console.log(String(n))));
        return { commit, close: () => console.log('closed') };
      },
    });
});`;

const POOL_ERROR = `const pool = new EventEmitter(); setTimeout(() => pool.emit('error', new Error('connection lost')));`;
const STEPS = {
  splits: 'numbers',
  open: 'numbers',
  map: 'parse',
  call: 'lookup',
  write: 'table',
  commit: 'table',
};
const RUN = ['run', 'job.ts', '--port=0', '--set=checkpoints.interval=100ms'];

function start(job, flags, onFinished) {
  return startCli([...RUN, ...flags], { cwd: tempFolder({ 'job.ts': job }, onFinished) }, onFinished);
}

describe('an error that no caller gets', () => {
  test.for([
    ['commit', `${POOL_ERROR} return never;`, 'connection lost. Nothing caught this error'],
    ['commit', `try { exit(0); } catch {}`, "The job's code called process.exit(0)"],
    ['splits', `Promise.reject(new Error('forgotten'));`, 'forgotten. Nothing awaited this promise'],
    ['map', `process.exit(0);`, "The job's code called process.exit(0)"],
    ['call', POOL_ERROR, 'connection lost. Nothing caught this error'],
  ])('in %s is one counted restart: %s', async ([place, action, message], { onTestFinished }) => {
    const job = start(jobWith(place, action, true), ['--set=restart.delay=100ms'], onTestFinished);
    const { code, stdout, stderr } = await job.ended;
    expect(stderr.match(/Restart .*/g)).toEqual([
      expect.stringMatching(`Step "${STEPS[place]}" failed at job.ts:4:`),
    ]);
    expect(stderr).toContain(message);
    expect(code).toBe(0);

    const lines = linesOf(stdout);
    expect(new Set(lines.filter(Number))).toEqual(new Set(['1', '2', '3', '4', '5']));
    const attempts = place === 'commit' ? 2 : 1;
    expect(lines.filter((line) => !Number(line)).join()).toBe(Array(attempts).fill('opened,closed').join());
  });

  test.for([
    ['map', 'unhandledRejection', `Promise.reject(new Error('connection lost'));`],
    ['commit', 'uncaughtException', POOL_ERROR],
  ])('in %s is left to a listener for %s, with one warning', async ([place, event, action], context) => {
    const listener = `process.on('${event}', () => console.error('handled'));`;
    const { code, stderr } = await start(jobWith(place, action) + listener, [], context.onTestFinished).ended;
    expect(stderr.match(/warning: .*/g)).toEqual([
      expect.stringMatching(`Step "${STEPS[place]}" .* connection lost. The job continues`),
    ]);
    expect(stderr).toContain('handled');
    expect(code).toBe(0);
  });

  test.each([
    ['process.exit(0);', /job.ts:4:\d+: The job's code called process.exit\(0\)/],
    ['return never;', /its top level awaits a promise that nothing is left to settle/],
    [`${POOL_ERROR} return never;`, /job.ts:4:\d+: connection lost/],
  ])('at the top level refuses the job: %s', async (action, message) => {
    const folder = tempFolder({ 'job.ts': jobWith('top', action) });
    const { code, stderr } = await runCli(['validate', join(folder, 'job.ts')], { cwd: folder });
    expect(stderr).toMatch(message);
    expect(code).toBe(2);
  });

  test("a job's own signal handler does not interrupt the savepoint", async ({ onTestFinished }) => {
    const endless = jobWith('top', `process.on('SIGTERM', () => process.exit(0));`).replace('to: 5, ', '');
    const job = start(endless, ['--storage=state'], onTestFinished);
    await eventually(() => job.output.stdout.includes('1\n'));
    job.child.kill('SIGTERM');
    const { code, stdout, stderr } = await job.ended;
    expect(stderr).toContain('Stopped with the savepoint');
    expect([code, linesOf(stdout).at(-1)]).toEqual([0, 'closed']);
  });
});

// These tests mostly wait, so they run concurrently.
describe.concurrent('code that does not return', () => {
  const SPIN = `const cell = new Int32Array(new SharedArrayBuffer(4)); while (!cell[0]) Atomics.wait(cell, 0, 0, 20);`;

  test.for([
    [
      'map',
      SPIN,
      /Step "parse" \(job.ts:16:\d+\) has blocked its slot's thread for .* It is now at job.ts:4:/,
    ],
    ['write', 'return never;', /Step "table" \(job.ts:18:\d+\) has not returned from write\(\)/],
  ])('in %s is named by the failure that follows', async ([place, action, message], { onTestFinished }) => {
    const flags = ['checkpoints.timeout=3s', 'checkpoints.tolerableFailures=2', 'restart.strategy=none'];
    const job = start(
      jobWith(place, action),
      flags.map((flag) => `--set=${flag}`),
      onTestFinished,
    );
    const { code, stderr } = await job.ended;
    expect(linesOf(stderr).at(-1)).toMatch(message);
    expect(code).toBe(1);
  });

  test.for([
    ['open', 'return never;', /Step "numbers" \(job.ts:15:\d+\) has not returned from open\(\)/],
    ['commit', 'return never;', /Step "table" \(job.ts:18:\d+\) has not returned from commit\(\)/],
  ])('in %s is named in the log and the diagnosis', async ([place, action, message], { onTestFinished }) => {
    const { output } = start(jobWith(place, action), [], onTestFinished);
    await eventually(() => message.test(output.stderr));
    const [url] = /http:\/\/127[\d.:]+/.exec(output.stderr);
    const status = await startCli(['status', '--url', url], {}, onTestFinished).ended;
    expect(status.stdout).toMatch(message);
  });

  test('in the main thread is named, and continues afterwards', async ({ onTestFinished }) => {
    const folder = tempFolder({}, onTestFinished);
    const wait = SPIN.replace('!cell[0]', `!existsSync('${folder}/go')`);
    const job = start(jobWith('commit', wait), [], onTestFinished);
    await eventually(() =>
      /Step "table" .* has blocked the main thread .* now at job.ts:4:/.test(job.output.stderr),
    );
    writeFileSync(join(folder, 'go'), '');
    expect(await job.ended).toMatchObject({ code: 0 });
  });
});

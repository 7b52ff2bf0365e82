// Each example must print its expected.txt, both in an uninterrupted run and when it is killed and restored.
import { execFile } from 'node:child_process';
import { existsSync, readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { describe, expect } from 'vitest';
import { parse } from 'yaml';
import { test } from '../cli/project.js';
import { committedLines, eventually, linesOf, ROOT } from '../support/cli.js';

const EXAMPLES = join(ROOT, 'examples');
const NAMES = readdirSync(EXAMPLES).filter((name) => existsSync(join(EXAMPLES, name, 'expected.txt')));

/**
 * The exact lines of some examples depend on when the job is killed. These functions extract what must not
 * vary.
 */
const ESSENCES = {
  // Which window a word falls in depends on the clock.
  'socket-word-count': (lines) =>
    lines.flatMap((line) => Array(Number(line.split(' ')[1])).fill(line.split(' ')[0])),
  'early-alerts': (lines) => lines.filter((line) => !line.includes('"early"')),
  // This sink is at-least-once, and its batch boundaries depend on the parallelism.
  'buffering-sink': (lines) => [...new Set(lines.flatMap((line) => line.match(/\d+/g)))],
};

const PARAMS = {
  'socket-word-count': { lines: 'examples/socket-word-count/lines.txt' },
  'running-sum': { paced: 'yes' },
};

describe.concurrent.for(NAMES.map((name, index) => ({ name, index })))('$name', ({ name, index }) => {
  const folder = join(EXAMPLES, name);
  const expected = linesOf(readFileSync(join(folder, 'expected.txt'), 'utf8')).sort();

  test('straight through', async ({ project }) => {
    const demo = join(folder, 'demo.mjs');
    const {
      code = 0,
      stdout,
      stderr,
    } = existsSync(demo)
      ? await promisify(execFile)(process.execPath, [demo, '--port=0'])
      : await project.run(['run', join(folder, 'local.yaml'), '--port=0'], { cwd: ROOT });
    expect(code, stderr).toBe(0);
    expect(linesOf(stdout).sort()).toEqual(expected);
  });

  test('killed, and restored at another parallelism on the other backend', async ({ project }) => {
    project.write({
      'job.ts': `import job from ${JSON.stringify(join(folder, `${name}.ts`))};
        import { slowed } from ${JSON.stringify(join(import.meta.dirname, 'slowed.ts'))};
        export default slowed(job);`,
    });
    const committed = join(project.folder, 'out');
    const { spec } = parse(readFileSync(join(folder, 'local.yaml'), 'utf8'));
    const params = { ...spec.job.params, ...PARAMS[name], committed };
    const start = (run, [parallelism, backend]) =>
      project.start(
        [
          'run',
          join(project.folder, 'job.ts'),
          '--port=0',
          `--storage=${project.folder}/state`,
          `--parallelism=${parallelism}`,
          `--set=stateBackend.type=${backend}`,
          ...(name === 'running-sum' ? [] : ['--set=checkpoints.interval=200ms']),
          ...Object.entries({ ...params, run }).map((param) => `--param=${param.join('=')}`),
        ],
        { cwd: ROOT },
      );
    const places = [
      [1, 'hashmap'],
      [2, 'rocksdb'],
    ];
    const [before, after] = index % 2 === 0 && name !== 'running-sum' ? places : places.toReversed();

    const first = start('first', before);
    await checkpointedSomeInput(await first.url());
    first.child.kill('SIGKILL');
    const killed = await first.ended;
    const { code, stdout, stderr } = await start('second', after).ended;
    expect(code, stderr).toBe(0);
    expect(stderr).toContain(`${project.folder}/state/checkpoints/`);

    const lines = existsSync(committed) ? committedLines(committed) : linesOf(killed.stdout + stdout);
    const essenceOf = ESSENCES[name] ?? ((all) => all);
    expect(essenceOf(lines).sort()).toEqual(essenceOf(expected).sort());
  });
});

async function checkpointedSomeInput(url) {
  const status = async () => (await fetch(`${url}/streamjob/status`)).json();
  await eventually(async () => (await status()).records.read > 0);
  const earlier = (await status()).lastCheckpoint?.id ?? 0;
  await eventually(async () => (await status()).lastCheckpoint?.id > earlier);
}

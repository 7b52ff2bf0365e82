// These tests measure what only real threads can show.
import { expect } from 'vitest';
import { VIEW_ROUTES } from '../../src/rest/job-view.js';
import { eventually } from '../support/cli.js';
import { test } from './project.js';

const jobThat = (call: string) => `import { defineJob, sequence } from 'streamjob';
function handle(number: number) {
  if (number === 2_000) ${call};
  return number;
}
export default defineJob('measured', (env) => {
  env.from(sequence({ from: 1, perSecond: 1000 })).rebalance().map(handle).name('handle').filter(() => false).print();
});
`;

async function watch(running) {
  const url = await running.url();
  const get = async (route: string) => (await fetch(url + route)).json();
  const viewWhen = (check) =>
    eventually(async () => {
      const view = await get(VIEW_ROUTES.view).catch(() => undefined);
      return view?.chains?.length > 0 && check(view) ? view : undefined;
    });
  return { get, viewWhen };
}

test('a call that never returns shows while its thread is stuck', async ({ project }) => {
  project.write({ 'job.ts': jobThat('Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0)') });
  const { get, viewWhen } = await watch(project.start('run job.ts --port 0 --set checkpoints.interval=1s'));

  const view = await viewWhen(({ chains: [source, stuck] }) => {
    const { load, recordsIn } = stuck.subtasks[0];
    return load.busy === 1 && recordsIn.perSecond === 0 && source.subtasks[0].load.backPressured > 0.99;
  });
  expect(view.diagnosis.sentence).toContain('"handle');
  expect(view.chains[1].steps[0].origin).toMatch(/^job\.ts:7:/);
  const [{ memory, cores }] = view.taskManagers;
  expect(Math.min(cores, memory.heapUsed, memory.limit - memory.resident)).toBeGreaterThan(0);
  expect((await get(VIEW_ROUTES.timeline)).length).toBeGreaterThan(1);
});

test('what an async source does after an await is its work, and its waiting is not', async ({ project }) => {
  project.write({
    'job.ts': `import { setImmediate, setTimeout } from 'node:timers/promises';
import { defineJob } from 'streamjob';
const sourceThat = (prepare) => ({
  name: 'endless',
  splits: () => [{ id: 'only', position: 0 }],
  open: () => ({
    async *read() {
      for (let position = 1; ; position++) {
        await prepare();
        yield { records: [position], position };
      }
    },
  }),
});
async function parse() {
  await setImmediate();
  Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 50);
}
export default defineJob('measured', (env) => {
  env.from(sourceThat(() => setTimeout(200))).name('waits').filter(() => false).print();
  env.from(sourceThat(parse)).name('parses').filter(() => false).print();
});
`,
  });
  const { viewWhen } = await watch(project.start('run job.ts --port 0'));

  const { diagnosis } = await viewWhen(
    ({ chains: [waits, parses] }) =>
      waits.subtasks[0].recordsIn.total > 5 &&
      waits.subtasks[0].load.idle > 0.9 &&
      parses.subtasks[0].load.busy > 0.9,
  );
  expect(diagnosis).toMatchObject({ topic: 'bottleneck', chain: 1 });
});

test("a failure's stack points into the user's source", async ({ project }) => {
  project.write({ 'job.ts': jobThat(`throw new Error('Not this one')`) });
  const { viewWhen } = await watch(project.start('run job.ts --port 0 --set restart.delay=1h'));

  const { failures, diagnosis } = await viewWhen(({ status }) => status.state === 'restarting');
  expect(failures).toMatchObject([
    { chain: 1, subtask: 0, stack: expect.stringMatching(/handle .*job\.ts:3:/) },
  ]);
  expect(diagnosis).toMatchObject({ topic: 'failure', chain: 1 });
});

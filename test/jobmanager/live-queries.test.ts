import { expect, test } from 'vitest';
import { buildGraph } from '../../src/api/job.js';
import { defineJob } from '../../src/define-job.js';
import { LIVE_QUERY_LIMITS } from '../../src/rest/live-queries.js';
import { planJob } from '../../src/graph/planner.js';
import { elements } from '../../src/index.js';
import { LiveQueries } from '../../src/runtime/jobmanager/live-queries/live-queries.js';

/** Sets up one TaskManager with both subtasks of a source, which respond only when the test says so. */
function setUp({ state = 'running', taskState = 'running', mayLackFields = false } = {}) {
  const job = defineJob(
    'test',
    (env) =>
      void env
        .from(elements([1]))
        .uid('source')
        .print(),
  );
  const plan = planJob(buildGraph(job, {}), { parallelism: 2, maxParallelism: 8 });
  Object.assign(plan.steps[0], { mayLackFields });
  const tasks = [0, 1].map((subtask) => ({ chain: 0, subtask, attempt: 1, state: taskState }));
  const [listeners, deadlines, sent] = [new Set(), new Set(), []];
  const keeping = (set, item) => set.add(item) && (() => set.delete(item));
  const taskManagers = {
    all: [{ id: 1, tasks }],
    send: (_worker, command) => sent.push(command),
    listen: (listener) => keeping(listeners, listener),
  };
  const clock = { after: (_ms, ring) => keeping(deadlines, ring) };
  const queries = new LiveQueries({ job: { plan }, progress: { state }, taskManagers }, clock);
  const emit = (event) => listeners.forEach((listener) => listener({ ...event, taskManager: 1 }));
  return {
    listeners,
    emit,
    sample: (count?) => queries.sample({ step: 'source', count }),
    passDeadlines: () => deadlines.forEach((ring) => ring()),
    answer: (index, ...values) => {
      const { queryId, task } = sent[index];
      const records = values.map((value) => ({ subtask: task.subtask, value }));
      emit({ type: 'liveQueryResult', queryId, result: { kind: 'sample', records } });
    },
  };
}

test('a sample takes from the subtasks in turn', async () => {
  const { sample, answer, listeners } = setUp();
  const sampled = sample(3);
  answer(1, 'x', 'y', 'z');
  answer(0, 'a', 'b', 'c');
  expect((await sampled).records.map(({ value }) => value)).toEqual(['a', 'x', 'b']);
  expect(listeners.size).toBe(0);
});

test.each([true, false])('a sample says whether unused fields may be missing: %s', async (mayLackFields) => {
  const { sample, answer } = setUp({ mayLackFields });
  const sampled = sample();
  answer(0, 'a');
  answer(1);
  expect((await sampled).mayLackFields ?? false).toBe(mayLackFields);
});

test('a silent subtask is left out, and named if nobody has a record', async () => {
  const { sample, answer, passDeadlines } = setUp();
  const [some, none] = [sample(), sample()];
  answer(0, 'a');
  answer(2);
  passDeadlines();
  await expect(none).rejects.toMatchObject({ status: 503, message: expect.stringContaining('Subtask 1') });
  expect((await some).records).toEqual([{ subtask: 0, value: 'a' }]);
});

test('only so many live queries run at once, and a lost TaskManager ends them', async () => {
  const { sample, emit, answer } = setUp();
  const waiting = Promise.allSettled(Array.from({ length: LIVE_QUERY_LIMITS.concurrent }, () => sample()));
  await expect(sample()).rejects.toMatchObject({ status: 429 });
  emit({ type: 'taskManagerLost' });
  for (const { reason } of await waiting) expect(reason.message).toContain('its TaskManager was lost');

  const again = sample();
  for (const subtask of [0, 1]) answer(2 * LIVE_QUERY_LIMITS.concurrent + subtask);
  expect(await again).toEqual({ records: [] });
});

test.each([
  [{ state: 'finished' }, 'The job is not running: its state is "finished".'],
  [{ state: 'restarting', taskState: 'starting' }, 'Subtask 0 of "source" is not running.'],
])('a job or task that does not run says so: %o', async (states, words) => {
  await expect(setUp(states).sample()).rejects.toMatchObject({
    status: 409,
    message: expect.stringContaining(words),
  });
});

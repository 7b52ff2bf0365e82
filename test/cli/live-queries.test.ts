import { expect } from 'vitest';
import { LIVE_QUERY_LIMITS } from '../../src/rest/live-queries.js';
import { eventually } from '../support/cli.js';
import { test } from './project.js';

const JOB = `import { defineJob, elements, sequence } from 'streamjob';
export default defineJob('probed', (env) => {
  const numbers = env.from(sequence({ from: 0, perSecond: 400 })).uid('numbers');
  numbers
    .keyBy((number) => number % 10)
    .process((ctx) => {
      const first = ctx.valueState<number>('first');
      return { onRecord: (number) => first.set(Math.min(number, first.get() ?? Infinity)) };
    })
    .uid('firsts')
    .print()
    .uid('nothing');

  const few = () => env.from(elements([5])).withWatermarks({ timestamp: (n) => n }).parallelism(1);
  few().map((n) => ({ n })).to({ name: 'stuck', open: () => ({ write: () => new Promise(() => {}) }) }).uid('stuck');

  const timed = (time: number) => env.from(sequence({ from: 0, perSecond: 20 }))
    .withWatermarks({ timestamp: () => time }).filter((n) => n === 0).keyBy(() => 'both');
  timed(1).intervalJoin(timed(9)).between(0, '1h').inner((left) => left).uid('join').print();
});`;

test('keys and samples are served over REST, from TaskManagers in other processes', async ({ project }) => {
  const token = 'open-sesame';
  const run = project
    .write({ 'job.ts': JOB })
    .start('run job.ts --port 0 --parallelism 2 --task-managers 2', { env: { STREAMJOB_TOKEN: token } });
  const url = (await run.says(/http:\/\/[\w.]+:\d+/))[0].replace('localhost', '127.0.0.1');
  async function post(route, body, headers = { authorization: `Bearer ${token}` }) {
    const response = await fetch(`${url}/streamjob/${route}`, {
      method: 'POST',
      headers: { 'content-type': 'application/json', ...headers },
      body: JSON.stringify(body),
    });
    return { status: response.status, ...(await response.json()) };
  }
  const filled = (route, body) =>
    eventually(async () => {
      const answer = await post(route, body);
      return (answer.entries ?? answer.records)?.length > 0 && answer;
    });

  const subtasks = new Set();
  for (let key = 0; key < 10; key++) {
    const { entries, subtask } = await filled('key', { step: 'firsts', key: String(key) });
    expect(entries).toEqual([{ state: 'first', value: String(key) }]);
    subtasks.add(subtask);
  }
  expect(subtasks).toEqual(new Set([0, 1]));
  expect(await post('key', { step: 'firsts', key: '"3"' })).toMatchObject({ key: '"3"', entries: [] });
  expect((await filled('key', { step: 'join', key: 'both' })).entries).toContainEqual(
    expect.objectContaining({ state: expect.stringMatching(/-records$/), value: '[ 0 ]' }),
  );

  const { records } = await filled('sample', { step: 'numbers', count: 4 });
  expect(records.length).toBeLessThanOrEqual(4);
  for (const { subtask, value } of records) expect(Number(value) % 2).toBe(subtask);
  expect((await filled('sample', { step: 'stuck' })).records).toMatchObject([
    { time: 5, value: '{ n: 5 }', stuck: true },
  ]);

  const refusals = [
    ['key', { step: 'first', key: '1' }, 404, 'Did you mean "firsts"?'],
    ['key', { step: 'numbers', key: '1' }, 400, 'These have: firsts, join.'],
    ['key', { step: 'firsts', key: '{}' }, 400, 'key: A key is'],
    ['key', { step: 'firsts', key: 1 }, 400, 'key: must be text'],
    [
      'sample',
      { step: 'numbers', count: LIVE_QUERY_LIMITS.records + 1 },
      400,
      'count: must be a whole number',
    ],
  ];
  for (const [route, body, status, words] of refusals) {
    expect(await post(route, body)).toEqual({ status, errors: [expect.stringContaining(words)] });
  }
  expect(await post('sample', { step: 'numbers' }, { origin: url })).toMatchObject({ status: 401 });
  expect(await (await fetch(`${url}/streamjob/status`)).json()).toMatchObject({
    state: 'running',
    restarts: 0,
  });
});

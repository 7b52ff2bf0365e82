import { expect, test } from 'vitest';
import { testSink, testStep } from 'streamjob/testing';

/** A sink that stages batches in memory. It is exactly-once, unless it is given a fault. */
function warehouse(fault?: string) {
  const visible: number[] = [];
  const staged = new Map<string, { rows: number[]; subtask: number }>();
  const published = new Set<string>();
  const commitsBegun = new Set<number>();
  let lastCommit = 0;

  function publish(name: string, done: Set<string>) {
    if (done.has(name) && fault !== 'publishes again') return;
    visible.push(...(staged.get(name)?.rows ?? []));
    done.add(name);
  }

  function open({ subtask, attempt, parallelism }) {
    for (const [name, batch] of staged) {
      const isOwn = batch.subtask % parallelism === subtask;
      if (isOwn && fault === 'publishes leftovers') publish(name, published);
      if (isOwn || fault === "sweeps other subtasks' batches") staged.delete(name);
    }
    const prepared: string[] = [];
    let rows: number[] = [];
    return {
      write: (records) => (fault === 'writes through' ? visible : rows).push(...records),
      prepare() {
        const name = [fault === 'reuses names' ? 0 : attempt, subtask, prepared.length].join();
        if (fault === 'overwrites a prepared batch') {
          if (!published.has(prepared.at(-1)!)) staged.delete(prepared.at(-1)!);
        }
        staged.set(name, { rows, subtask });
        rows = [];
        prepared.push(name);
        if (fault === 'publishes in prepare') publish(name, published);
        return [name];
      },
      close() {
        if (fault === 'discards in close') for (const name of prepared) staged.delete(name);
        if (fault === 'flushes in close') visible.push(...rows);
        if (fault === 'sweeps by subtask in close') {
          const isNewer = (name: string) => Number(name.split(',')[0]) > attempt;
          for (const name of [...staged.keys()].filter(isNewer)) staged.delete(name);
        }
      },
    };
  }

  function sink() {
    const done = fault === 'remembers only in its process' ? new Set<string>() : published;
    function commit(pending: readonly string[], { checkpointId, parallelism }) {
      if (fault === 'marks whole checkpoints' && commitsBegun.has(checkpointId)) return;
      if (fault === 'refuses an older commit' && checkpointId < lastCommit) throw new Error('Out of order.');
      commitsBegun.add(checkpointId);
      lastCommit = checkpointId;
      const taken = fault === 'counts on the parallelism' ? pending.slice(0, parallelism) : pending;
      for (const name of taken) publish(name, done);
    }
    return { name: 'warehouse', open, commit };
  }
  return { sink, record: (number: number) => number, read: () => visible, patience: 0 };
}

test('a sound sink passes every case', async () => {
  expect(await testSink(warehouse())).toHaveLength(12);
});

test.each([
  ['writes through', 'no failure', 'before their checkpoint is complete: 1, 2, 3, 4.'],
  ['publishes in prepare', 'no failure', 'before their checkpoint'],
  ['reuses names', 'killed after write', 'are not visible'],
  ['publishes leftovers', 'killed after prepare', 'before their checkpoint'],
  ['discards in close', 'closed before commit', 'are not visible'],
  ['flushes in close', 'closed before commit', 'more than once'],
  ['marks whole checkpoints', 'killed in a commit', 'are not visible'],
  ['publishes again', 'killed in a commit', 'more than once'],
  ['remembers only in its process', 'killed in a commit', 'more than once'],
  ['overwrites a prepared batch', 'an aborted checkpoint', 'are not visible'],
  ['refuses an older commit', 'an aborted checkpoint', 'Out of order.'],
  ["sweeps other subtasks' batches", 'one subtask killed', 'are not visible'],
  ['counts on the parallelism', 'killed, and restored at a lower', 'are not visible'],
  ['sweeps by subtask in close', 'the killed subtasks close late', 'are not visible'],
])('a sink that %s fails "%s"', async (fault, name, problem) => {
  await expect(testSink(warehouse(fault))).rejects.toThrow(new RegExp(`the case "${name}.*${problem}`));
});

test('an atomic commit is never split, but is still repeated', async () => {
  expect(await testSink({ ...warehouse('marks whole checkpoints'), atomicCommit: true })).toHaveLength(11);
  await expect(testSink({ ...warehouse('publishes again'), atomicCommit: true })).rejects.toThrow(
    'killed after commit',
  );
});

test('it waits for records that show late', async () => {
  const sound = warehouse();
  let reads = 0;
  const read = () => (++reads === 2 ? [] : sound.read());
  expect(await testSink({ ...sound, read, patience: '1 min' })).toHaveLength(12);
});

test("it restores a sink's state, and closes every writer", async () => {
  const sound = warehouse();
  const restored: number[] = [];
  let openWriters = 0;
  const open = (context) => {
    const opens = context.state('opens');
    restored.push(opens.size);
    opens.add(context.attempt);
    openWriters++;
    return { ...sound.sink().open(context), close: () => openWriters-- };
  };
  await testSink({ ...sound, sink: () => ({ ...sound.sink(), states: { opens: { kind: 'list' } }, open }) });
  expect(restored.slice(0, 6)).toEqual([0, 0, 1, 1, 2, 2]);
  expect(openWriters).toBe(0);
});

test.each<[object, string]>([
  [{ read: undefined }, '"read" must be a function'],
  [{ read: () => ['1'] }, '"read" must return an array of the numbers'],
  [{ atomiccommit: true }, 'Did you mean "atomicCommit"?'],
])('it rejects %o', async (options, message) => {
  await expect(testSink({ ...warehouse(), ...options })).rejects.toThrow(message);
});

test("a sink is given its records' event times, and a folder for staging", async () => {
  const seen: unknown[] = [];
  const open = ({ stagingPath }) => ({ write: (records, times) => seen.push(records, times, stagingPath) });
  const step = await testStep((input) => input.to({ name: 'spy', open }));
  await step.sendAll([1, 2], (number) => number * 10);
  await step.close();
  expect(seen).toEqual([[1, 2], [10, 20], expect.stringMatching(/\/staging$/)]);
});

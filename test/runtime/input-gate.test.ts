import { describe, expect, test } from 'vitest';
import { createBatch } from '../../src/runtime/batch/batch.js';
import { InputGate } from '../../src/runtime/taskmanager/input/input-gate.js';
import { WatermarkValve } from '../../src/runtime/taskmanager/input/watermark-valve.js';
import { threadClock } from '../../src/support/thread-clock.js';

/** A gate with two channels, and a list of what it lets through. */
function openGate(aligns: boolean) {
  const [seen, senders, aborted] = [[], [], new Set()];
  const subscribe = ({ onItem }) => {
    senders.push(onItem);
    return { credit() {}, close() {} };
  };
  const note = (...events) => {
    seen.push(...events);
    return [].values();
  };
  const task = {
    head: {
      process: ({ values }) => note(...values),
      advance: (time) => note(`watermark ${time}`),
      setIdle: (isIdle) => note(isIdle ? 'idle' : 'active'),
    },
    clock: threadClock,
    counters: {},
    holdsRecords: () => false,
    wake() {},
    endInput: () => note('end'),
  };
  const coordinator = {
    announce() {},
    isUnaligned: () => false,
    isAborted: (id) => aborted.has(id),
    takeSnapshot: ({ checkpointId }) => note(`checkpoint ${checkpointId}`),
  };
  const gate = new InputGate(
    { channels: [{ subscribe }, { subscribe }], credits: 4, aligns },
    task,
    coordinator,
  );
  gate.open();
  const send = (channel, ...items) => {
    items.forEach((item) => senders[channel](item));
    const poll = () => gate.pollBarrier() ?? gate.poll();
    for (let work = poll(); work; work = poll()) void Array.from(work);
  };
  return { seen, send, aborted };
}

const barrier = (checkpointId) => ({ type: 'barrier', barrier: { checkpointId, afterwards: 'continue' } });
const record = (value, watermark = -Infinity) => ({
  type: 'records',
  batch: createBatch([value]),
  watermark,
});

test.each([
  ['exactly-once holds', true, ['before', 'checkpoint 1', 'after']],
  ['at-least-once does not hold', false, ['after', 'before', 'checkpoint 1']],
])('%s a channel that is ahead', (_name, aligns, order) => {
  const { seen, send } = openGate(aligns);
  send(0, barrier(1), record('after'));
  send(1, record('before'), barrier(1));
  expect(seen).toEqual(order);
});

test.each([true, false])('concurrent checkpoints are taken in order (aligned: %s)', (aligns) => {
  const { seen, send } = openGate(aligns);
  send(0, barrier(1), barrier(2));
  send(1, barrier(1), barrier(2));
  expect(seen).toEqual(['checkpoint 1', 'checkpoint 2']);
});

test('an abort releases the alignment', () => {
  const { seen, send, aborted } = openGate(true);
  send(0, barrier(1), record('held'));
  aborted.add(1);
  send(1, barrier(1));
  expect(seen).toEqual(['held']);
});

test('a barrier that one channel skips does not hold the other for ever', () => {
  const { seen, send } = openGate(true);
  send(0, barrier(1), barrier(2));
  send(1, barrier(2));
  expect(seen).toEqual(['checkpoint 2']);
});

test('the slowest channel that has not ended sets the watermark', () => {
  const { seen, send } = openGate(true);
  send(0, record('a', 10));
  send(1, record('b', 5), { type: 'end' });
  send(0, { type: 'end' });
  expect(seen).toEqual(['a', 'b', 'watermark 5', 'watermark 10', 'watermark Infinity', 'end']);
});

test('a task is idle once all of its channels are, and active again with the first', () => {
  const { seen, send } = openGate(true);
  send(0, { ...record('a', 10), idle: true });
  send(1, { ...record('b', 5), idle: true });
  send(1, record('c', 20));
  expect(seen).toEqual(['a', 'b', 'watermark 10', 'idle', 'c', 'active', 'watermark 20']);
});

describe('the watermark valve', () => {
  /** Each update is a channel, its watermark and whether it is idle. Returns the watermark after each. */
  const trace = (...updates) => {
    const valve = new WatermarkValve(2);
    return updates.map(([channel, watermark, idle]) => {
      valve.update(channel, watermark, idle === 'idle');
      return valve.isIdle ? `${valve.watermark} idle` : valve.watermark;
    });
  };

  test('leaves an idle channel out, and takes it back once it has caught up', () => {
    const watermarks = trace([0, 5], [1, 10], [0, 5, 'idle'], [0, 7], [1, 20], [0, 25], [1, 30]);
    expect(watermarks).toEqual([-Infinity, 5, 10, 10, 20, 20, 25]);
  });

  test('does not end event time while a channel is merely idle', () => {
    const watermarks = trace([0, 5], [1, 9], [1, Infinity], [0, 5, 'idle'], [0, 6], [0, Infinity]);
    expect(watermarks).toEqual([-Infinity, 5, 5, '9 idle', 9, Infinity]);
  });
});

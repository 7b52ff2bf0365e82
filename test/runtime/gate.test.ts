import { expect, test } from 'vitest';
import { Gate } from '../../src/runtime/taskmanager/gate.js';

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
  const host = {
    head: { process: ({ values }) => note(...values), advance: (time) => note(`watermark ${time}`) },
    counters: {},
    wake() {},
    isVoid: (id) => aborted.has(id),
    checkpoint: ({ checkpointId }) => note(`checkpoint ${checkpointId}`),
    end: () => note('end'),
  };
  const gate = new Gate({ subscribers: [subscribe, subscribe], credits: 4, aligns }, host);
  gate.open();
  const send = (channel, ...items) => {
    items.forEach((item) => senders[channel](item));
    for (let work = gate.poll(); work; work = gate.poll()) void Array.from(work);
  };
  return { seen, send, aborted };
}

const barrier = (checkpointId) => ({ type: 'barrier', barrier: { checkpointId, afterwards: 'continue' } });
const record = (value, watermark = -Infinity) => ({ type: 'records', values: [value], watermark });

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

import { expect, test } from 'vitest';
import { outcomeByStatus } from '../../../src/connectors/kafka/sink/committer.js';
import { attemptThatLeft, transactionId } from '../../../src/connectors/kafka/sink/transaction-ids.js';
import {
  chooseTimeout,
  tightTimeoutWarning,
} from '../../../src/connectors/kafka/sink/transaction-timeout.js';

test.for([
  ['timed out', 'CompleteAbort', 5, 'aborted'],
  ['timed out on a broker that raises the epoch twice', 'PrepareAbort', 6, 'aborted'],
  ['half way to its next use', 'Empty', 5, 'committed'],
  ['in its next use', 'Ongoing', 6, 'committed'],
  ['aborted in its next use', 'CompleteAbort', 7, 'committed'],
  ['never begun', 'Empty', 4, 'unknown'],
])('the transaction of epoch 4, if its id is %s', ([, transactionState, producerEpoch, outcome]) => {
  const pending = { producerId: '9', epoch: 4, timeoutMs: 1_000 };
  const status = { producerId: 9n, transactionTimeoutMs: 1_000, transactionState, producerEpoch };
  expect(outcomeByStatus(pending, status)).toBe(outcome);
  expect(outcomeByStatus(pending, { ...status, producerId: 10n })).toBe('unknown');
  expect(outcomeByStatus(pending, { ...status, transactionTimeoutMs: 30_000 })).toBe('unknown');
});

test('a subtask inherits only from earlier attempts of its own job and step', () => {
  const owner = { jobId: 'a'.repeat(32), uid: 'out', attempt: 10, subtask: 1, parallelism: 2 };
  const leftBy = (fields) =>
    attemptThatLeft(transactionId('any-1', { ...owner, attempt: 9, ...fields }, 0), owner);
  expect([{}, { subtask: 3 }].map(leftBy)).toEqual([9, 9]);
  const others = [
    { attempt: 10 },
    { attempt: 11 },
    { subtask: 2 },
    { uid: 'out-2' },
    { jobId: 'b'.repeat(32) },
  ];
  expect(others.map(leftBy)).toEqual(others.map(() => undefined));
});

test("the timeout is the brokers' ceiling up to an hour, and must outlast a checkpoint", () => {
  const checkpoints = { gapMs: 60_000, timeoutMs: 600_000 };
  expect(
    [undefined, 700_000, 86_400_000].map((brokerMaxMs) => chooseTimeout({ brokerMaxMs, checkpoints })),
  ).toEqual([900_000, 700_000, 3_600_000]);
  expect(() => chooseTimeout({ configuredMs: 659_999, checkpoints })).toThrow(
    /1m for the next checkpoint, and 10m/,
  );
});

test('a timeout that leaves no time for a late checkpoint and its commit is a warning', () => {
  expect(tightTimeoutWarning(900_000, { gapMs: 60_000, timeoutMs: 600_000 })).toBeUndefined();
  expect(tightTimeoutWarning(900_000, { gapMs: 300_000, timeoutMs: 600_000 })).toContain(
    'too little to spare',
  );
});

// The stored status of a job maps to one lifecycle state, and that state is stored as the same status.
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { parse } from 'yaml';
import { rolloutSchema } from '../../src/config/resource/rollout.js';
import { readState, writeState } from '../../src/controller/lifecycle/rollout.js';
import { TRANSITIONS } from '../../src/controller/lifecycle/states.js';
import { ROOT } from '../support/cli.js';

function expectRoundTrip(status, kind) {
  const state = readState(status);
  expect(state.kind).toBe(kind);
  expect(writeState(state)).toEqual({ rollout: status.rollout, outcome: status.outcome });
}

test.each([
  ['v1-full/running.yaml', 'Running'],
  ['v1-full/suspended.yaml', 'Parked'],
])('the released status in %s is %s', (file, kind) => {
  const { objects } = parse(readFileSync(join(ROOT, 'test/formats', file), 'utf8'));
  expectRoundTrip(objects.find((object) => object.kind === 'StreamJob').status, kind);
});

test('a job without a status is New', () => {
  expect(readState(undefined)).toEqual({ kind: 'New', shared: { revisions: 0, tickets: 0, stops: 0 } });
});

describe('a stored status', () => {
  const revision = (name) => ({
    name,
    digest: name,
    storagePath: 's3://state/job',
    parallelism: 1,
    taskManagers: 1,
  });
  const current = { ...revision('old'), hasRun: true };
  const next = revision('new');
  const activation = { revision: 'old', ticket: 1 };
  const cleanupActivation = { ...activation, tidyOnly: true };
  const rollback = { ...activation, unlessStable: 'new' };
  const stop = (purpose) => ({ triggerId: 'stop-1', how: 'savepoint', purpose, since: 5 });
  const tidy = { retention: 'digest', dueAt: 9 };
  const rejected = { digest: 'new', generation: 2, reason: 'RolledBack', message: 'It failed.' };
  const outcome = { phase: 'Failed', reason: 'JobFailed', message: 'It failed.' };
  const ended = { current, outcome, endedUnder: { generation: 1, rules: 'digest' } };

  const FORMS = [
    ['New', { deletingSince: 5 }],
    ['Inactive', { current }],
    ['Running', { current, activation }],
    ['Running', { current, activation: rollback, rejected }],
    ['Stopping', { current, activation, stop: stop('suspend'), unsaved: 'It failed.' }],
    ['Stopping', { current, activation, stop: stop('new') }],
    ['Ended', ended],
    ['Preparing', { current, next, activation }],
    ['Preparing', { current, next: revision('newer'), activation: rollback }],
    ['StoppingForUpgrade', { current, next, activation, stop: stop('new') }],
    ['HandingOver', { current, next }],
    ['HandingOver', { current, next, parked: true, tidy }],
    ['Verifying', { current, next, activation: { revision: 'new', ticket: 2 } }],
    ['Verifying', { current, next, activation: { revision: 'new', ticket: 2 }, parked: true }],
    ['RollingBack', { current, next, activation: rollback, rejected }],
    ['Parked', { current, parked: true }],
    ['Parked', { ...ended, parked: true, tidy }],
    ['CleaningUp', { current, parked: true, tidy: { retention: 'digest', since: 5 } }],
    ['CleaningUp', { ...ended, parked: true, tidy: { since: 5 }, activation: cleanupActivation }],
    [
      'Canceling',
      { ...ended, parked: true, activation: cleanupActivation, stop: stop('delete'), deletingSince: 5 },
    ],
  ];

  test.each(FORMS)('is read as %s and written back unchanged (%#)', (kind, { outcome, ...fields }) => {
    const rollout = rolloutSchema.parse({ revisions: 2, tickets: 2, stops: 1, ...fields });
    expectRoundTrip({ rollout, outcome }, kind);
  });

  test('is tested for every state', () => {
    expect(new Set(FORMS.map(([kind]) => kind))).toEqual(new Set(Object.keys(TRANSITIONS)));
  });
});

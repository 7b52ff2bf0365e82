import { expect, test, vi } from 'vitest';
import { formatActivation } from '../../src/election/activation.js';
import { JobElection } from '../../src/runtime/leader/election.js';
import { sleep, systemClock as clock } from '../../src/support/clock.js';
import { OutageError } from '../../src/support/errors.js';
import { World } from '../jobmanager/world.js';
import { logger, pass, SharedLease, useSimulatedTime } from './support.js';

useSimulatedTime();

function job() {
  const lease = new SharedLease();
  const activate = (revision: string, ticket: number) =>
    lease.write({ activation: formatActivation({ revision, ticket }) });
  async function add(identity: string, revision = 'one') {
    const jobManager = { activate: vi.fn(), standDown: vi.fn(), handOver: vi.fn(() => sleep(clock, 500)) };
    return { ...jobManager, ...(await stand(identity, revision, jobManager)) };
  }
  async function stand(identity: string, revision: string, jobManager, onJobDeleted?) {
    const store = lease.connect();
    const address = `${identity}:8081`;
    const election = new JobElection({
      jobManager,
      revision,
      identity,
      address,
      store,
      clock,
      logger,
      onJobDeleted,
    });
    await pass(10);
    return { store, election };
  }
  activate('one', 1);
  return { lease, activate, add, stand };
}

test('only the activated revision stands, and a newer activation waits for no expiry', async () => {
  const { lease, activate, add } = job();
  const next = await add('next', 'two');
  const [a, b] = [await add('a'), await add('b')];
  await pass(30_000);
  expect(a.activate).toHaveBeenCalledWith({ revision: 'one', ticket: 1 });
  expect(b.election.leader).toEqual({ identity: 'a', address: 'a:8081' });
  expect([a.election.leader, next.election.leader]).toEqual([undefined, undefined]);
  expect(next.activate).not.toHaveBeenCalled();

  activate('two', 2);
  next.election.pollNow();
  await pass(0);
  expect(next.activate).toHaveBeenCalledWith({ revision: 'two', ticket: 2 });
  await pass(2_000);
  expect(a.standDown).toHaveBeenCalledOnce();
  expect([lease.current.holder, b.election.leader]).toEqual(['next', undefined]);
  expect(b.activate).not.toHaveBeenCalled();
});

test.each([undefined, '{', '{"revision":"one"}'])(
  'the annotation %s activates nobody',
  async (activation) => {
    const { lease, add } = job();
    lease.write({ activation });
    const a = await add('a');
    expect(a.activate).not.toHaveBeenCalled();
    expect(lease.current.holder).toBeUndefined();
  },
);

test('a leader that is cut off before it has the fence never deposes its successor', async () => {
  const { stand } = job();
  const world = new World(600);
  const [first, second] = [await world.standBy(), await world.standBy()];
  world.store.hook = () => Promise.reject(new OutageError('The store does not answer.'));
  const { store } = await stand('a', 'one', first.jobManager);
  store.isCut = true;
  await pass(12_000);
  world.store.hook = undefined;
  await stand('b', 'one', second.jobManager);
  await pass(60_000);
  expect(first.status().state).toBe('standby');
  expect(second.jobManager.logState?.epoch).toBe(1);
});

test('a leader that is cut off goes on until it sees another holder', async () => {
  const { add } = job();
  const [a, b] = [await add('a'), await add('b')];
  a.store.isCut = true;
  await pass(60_000);
  expect(b.activate).toHaveBeenCalled();
  expect(a.standDown).not.toHaveBeenCalled();

  a.store.isCut = false;
  await pass(1_000);
  expect(a.standDown).toHaveBeenCalledOnce();
  expect(a.election.leader?.identity).toBe('b');
});

test('an outage of the API server changes no leader', async () => {
  const { add, lease } = job();
  const [a, b] = [await add('a'), await add('b')];
  a.store.isCut = b.store.isCut = true;
  await pass(120_000);
  b.store.isCut = false;
  await pass(3_000);
  a.store.isCut = false;
  await pass(30_000);
  expect(lease.current.holder).toBe('a');
  expect(b.activate).not.toHaveBeenCalled();
});

test('being asked to look again and again neither hastens nor delays the expiry', async () => {
  const { add, lease } = job();
  const [a, b] = [await add('a'), await add('b')];
  a.election.stop();
  setInterval(() => b.election.pollNow(), 90);
  await pass(9_900);
  expect(lease.current.holder).toBe('a');
  await pass(1_100);
  expect(lease.current.holder).toBe('b');
});

test('a container that restarts takes its Lease back at once', async () => {
  const { add } = job();
  (await add('a')).election.stop();
  expect((await add('a')).activate).toHaveBeenCalledOnce();
});

test('a leader that leaves holds the Lease through its last checkpoint, and then frees it', async () => {
  const { add, lease } = job();
  const a = await add('a');
  const left = a.election.leave();
  await pass(400);
  expect([a.handOver.mock.calls.length, lease.current.holder]).toEqual([1, 'a']);
  await pass(30_000);
  await left;
  expect(lease.current).toMatchObject({ holder: undefined, address: undefined });
});

test('a holder that loses the fence to a deposed rival takes it back', async () => {
  const world = new World(600);
  const holder = await world.standBy();
  await job().stand('a', 'one', holder.jobManager);
  await pass(3_000);
  const before = holder.jobManager.logState!.epoch;

  const rival = world.startJobManager();
  rival.jobManager.activate({ ticket: 1 });
  await pass(100);
  expect(rival.jobManager.logState!.epoch).toBeGreaterThan(before);
  rival.jobManager.standDown();
  const committed = world.committed.length;

  await pass(20_000);
  expect(holder.status().state).toBe('running');
  expect(world.committed.length).toBeGreaterThan(committed + 100);
});

test.each([
  ['is deleted', () => undefined, 1],
  ['is taken by a successor', (current) => ({ ...current, holder: 'b' }), 0],
  ['stays free', (current) => current, 0],
])(
  'a leader that has left takes a last savepoint only if the Lease then goes: it %s',
  async (_, change, times) => {
    const { lease, stand } = job();
    const jobManager = { activate() {}, standDown() {}, async handOver() {} };
    const onJobDeleted = vi.fn(async () => {});
    const { election } = await stand('a', 'one', jobManager, onJobDeleted);
    const left = election.leave();
    await pass(1_000);
    expect(lease.current.holder).toBeUndefined();

    lease.current = change(lease.current);
    await pass(3_000);
    await left;
    expect(onJobDeleted).toHaveBeenCalledTimes(times);
  },
);

// Slots reach each other through their TaskManagers' switches, and one slot's trouble stays its own.
import { MessageChannel } from 'node:worker_threads';
import { describe, expect, onTestFinished, test } from 'vitest';
import { RAW_BYTES } from '../../src/runtime/control/connection.js';
import { socketTransport } from '../../src/runtime/control/transport.js';
import { Network } from '../../src/runtime/exchange/network.js';
import { PacketSwitch } from '../../src/runtime/exchange/switch/packet-switch.js';
import { portPipe } from '../../src/runtime/exchange/switch/port-pipe.js';
import { upTo } from '../../src/support/lists.js';
import { threadClock } from '../../src/support/thread-clock.js';
import { eventually } from '../support/cli.js';

async function startSwitch(token = 'token') {
  const transport = socketTransport(token, undefined, RAW_BYTES);
  const dialled = [];
  const connect = async (...given) => {
    const trunk = { isClosed: false };
    dialled.push(trunk);
    trunk.pipe = await transport.connect(...given);
    trunk.pipe.onClose(() => (trunk.isClosed = true));
    return trunk.pipe;
  };
  const packetSwitch = new PacketSwitch({ ...transport, connect }, threadClock);
  const address = await packetSwitch.listen({ host: '127.0.0.1', port: 0 });
  onTestFinished(() => packetSwitch.close());

  /** A stuck thread never reads its port. */
  const startSlot = (slot: number, { isStuck = false } = {}) => {
    const { port1, port2 } = new MessageChannel();
    packetSwitch.attach(slot, portPipe(port1, { transfers: true }));
    const network = isStuck ? undefined : new Network(portPipe(port2, { transfers: false }), threadClock);
    return { network, address: { ...address, slot }, end: () => port2.close() };
  };
  return { address, dialled, startSlot };
}

let edges = 0;

test('a flush sends what would otherwise wait for the running code to return', () => {
  const sent = [];
  const network = new Network(
    { send: (bundle) => sent.push(bundle), onMessage() {}, onClose() {} },
    threadClock,
  );
  subscribe({ network }, { host: '127.0.0.1', port: 1, slot: 0 });
  expect(sent).toEqual([]);
  network.flush();
  expect(sent).toHaveLength(1);
});

function subscribe(receiver, address, attempt = 1) {
  const id = { jobId: 'job', attempt, edge: edges++, from: 0, to: 0 };
  const [rounds, losses] = [[], []];
  const subscription = receiver.network.subscribeAt(address, id, {
    credits: 1,
    onItem: ({ round }) => rounds.push(round),
    onLost: (reason) => losses.push(reason),
  });
  const sendFrom = (sender, ...numbers) => {
    const output = sender.network.outputChannel(id, new AbortController().signal, (reason) =>
      losses.push(reason),
    );
    for (const round of numbers) output.send({ type: 'vote', round, wasBusy: false });
  };
  return { rounds, losses, subscription, sendFrom };
}

async function connected(sender, receiver, attempt?) {
  const channel = subscribe(receiver, sender.address, attempt);
  channel.sendFrom(sender, 0);
  await eventually(() => channel.rounds.length === 1);
  return channel;
}

test('slots of one TaskManager use no socket, and all that one reads from another shares a trunk', async () => {
  const [here, there] = [await startSwitch(), await startSwitch()];
  const [near, far] = [here, there].map((it) => upTo(3).map((slot) => it.startSlot(slot)));
  await connected(near[0], near[1]);
  expect(here.dialled).toHaveLength(0);

  const channels = await Promise.all(
    near.flatMap((receiver) => far.map((sender) => connected(sender, receiver))),
  );
  expect(here.dialled).toHaveLength(1);
  await connected(far[0], near[0], 2);
  for (const { subscription } of channels) subscription.close();
  await eventually(() => here.dialled[0].isClosed);
  expect(here.dialled.map(({ isClosed }) => isClosed)).toEqual([true, false]);
});

describe.each(['one TaskManager', 'two TaskManagers'])('in %s', (where) => {
  async function startSwitches() {
    const here = await startSwitch();
    return [here, where === 'one TaskManager' ? here : await startSwitch()];
  }

  test('a thread that ends takes only its own channels with it', async () => {
    const [here, there] = await startSwitches();
    const [receiver, doomed, healthy] = [here.startSlot(0), there.startSlot(1), there.startSlot(2)];
    const [lost, kept] = [await connected(doomed, receiver), await connected(healthy, receiver)];
    doomed.end();
    await eventually(() =>
      lost.losses.some((reason) => reason.startsWith('The data connection to 127.0.0.1:')),
    );
    kept.sendFrom(healthy, ...upTo(5_000));
    await eventually(() => kept.rounds.length === 5_001);
    expect([kept.rounds.slice(1), kept.losses]).toEqual([upTo(5_000), []]);
  });

  test('a receiver waits for a thread that is missing, and for the successor of one that is stuck', async () => {
    const [here, there] = await startSwitches();
    const receiver = here.startSlot(0);
    const stuck = there.startSlot(1, { isStuck: true });
    const channels = [subscribe(receiver, stuck.address), subscribe(receiver, { ...there.address, slot: 2 })];
    await connected(there.startSlot(3), receiver);
    const silent = upTo(6).map(() => receiver.network.onHeartbeat().silentSenders);
    expect(silent.at(-1)).toContainEqual(stuck.address);

    stuck.end();
    channels.forEach((channel, index) => channel.sendFrom(there.startSlot(1 + index), 7));
    await eventually(() => channels.every(({ rounds }) => rounds[0] === 7));
    expect(channels.flatMap(({ losses }) => losses)).toEqual([]);
  });
});

test('a trunk that breaks is a loss at both ends, also for a channel that has carried nothing', async () => {
  const [here, there] = [await startSwitch(), await startSwitch()];
  const [receiver, quiet] = [here.startSlot(0), there.startSlot(0)];
  const channel = subscribe(receiver, quiet.address);
  channel.sendFrom(quiet);
  await connected(there.startSlot(1), receiver);
  here.dialled[0].pipe.close();
  await eventually(() => channel.losses.length === 2);
});

test('a malformed bundle closes only its own trunk', async () => {
  const [here, there] = [await startSwitch(), await startSwitch()];
  const [receiver, sender] = [here.startSlot(0), there.startSlot(0)];
  const [broken, kept] = [await connected(sender, receiver, 1), await connected(sender, receiver, 2)];
  here.dialled[0].pipe.send(Buffer.alloc(12));
  await eventually(() => broken.losses.length === 2);
  kept.sendFrom(sender, 1);
  await eventually(() => kept.rounds.length === 2);
});

test("a switch without the job's token gets nothing", async () => {
  const [here, there] = [await startSwitch('another'), await startSwitch()];
  const sender = there.startSlot(0);
  const channel = subscribe(here.startSlot(0), sender.address);
  channel.sendFrom(sender, 1);
  await eventually(() => here.dialled.length > 1);
  channel.subscription.close();
  expect(channel.rounds).toEqual([]);
});

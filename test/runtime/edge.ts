// Runs a real record writer whose receivers are lists.
import { createBatch } from '../../src/runtime/batch/batch.js';
import { targetChooser } from '../../src/graph/targets.js';
import { decodeBatch } from '../../src/runtime/exchange/encoding/batch-decoder.js';
import { EdgeShapes } from '../../src/runtime/exchange/encoding/edge-shapes.js';
import { OutputChannel } from '../../src/runtime/exchange/output-channel.js';
import { RecordWriter } from '../../src/runtime/exchange/record-writer.js';
import { Subpartition } from '../../src/runtime/exchange/subpartition.js';
import { RECORDS_HEADROOM } from '../../src/runtime/exchange/wire.js';

const clock = { steadyNow: () => 0, after: () => () => {} };

/** `remote` says for each receiver whether it is in another slot. */
export function openEdge({ partitioning = { kind: 'rebalance' }, remote = [true], ...route } = {}) {
  const encoded: Buffer[] = [];
  const received = remote.map(() => []);
  const channels = remote.map((isRemote, index) => {
    const channel = Object.assign(new OutputChannel(), { isRemote });
    channel.attach((item) => {
      if (item.packet) encoded.push(item.packet.subarray(RECORDS_HEADROOM));
      received[index].push({ batch: item.batch ?? decodeBatch(encoded.at(-1)), bytes: item.bytes });
    });
    channel.grant(Infinity);
    return channel;
  });
  const choose = targetChooser({ partitioning, senders: 1, receivers: remote.length }, 0, 128);
  const task = { clock, counters: { recordsOut: 0 }, signal: new AbortController().signal };
  const writer = new RecordWriter({ partitioning, channels, choose, ...route }, task);
  // No channel lacks credit, so the work never waits.
  const add = (batch) => void Array.from(writer.process(batch));
  const columnOf = (name) => received.map((items) => items.flatMap(({ batch }) => batch[name] ?? []));
  return {
    writer,
    encoded,
    counters: task.counters,
    add,
    send(batch) {
      add(batch);
      writer.flush();
    },
    /** Sends all the columns of a batch, as a combiner does, and returns what arrives. */
    sendAsItIs(batch) {
      new Subpartition(channels[0], new EdgeShapes(), clock).sendCombined(batch, 0);
      return received[0].at(-1).batch;
    },
    /** Returns each column and the total weight, by receiver. */
    arrived: () => ({
      values: columnOf('values'),
      times: columnOf('times'),
      keys: columnOf('keys'),
      bytes: received.map((items) => items.reduce((sum, { bytes }) => sum + bytes, 0)),
    }),
  };
}

export function overAnEdge(values: unknown[]): unknown[] {
  const edge = openEdge();
  edge.send(createBatch(values));
  return edge.arrived().values[0];
}

import { appendFileSync, existsSync, readFileSync } from 'node:fs';
import { connect } from 'node:net';
import { join } from 'node:path';
import { text } from 'node:stream/consumers';
import { expect, onTestFinished, test } from 'vitest';
import { parse } from 'yaml';
import { listen } from '../../src/network/listen.js';
import { failureOf } from '../../src/runtime/flink/java-errors.js';
import { flinkProcessIn } from '../../src/runtime/flink/process.js';
import { HeartbeatServer } from '../../src/runtime/flink/heartbeat-server.js';
import { systemClock } from '../../src/support/clock.js';
import { tempFolder } from '../support/cli.js';

test('the heartbeat server names the run, and counts TaskManagers while they send heartbeats', async () => {
  let now = 0;
  const heartbeats = new HeartbeatServer({ ...systemClock, now: () => now }, () => ({
    number: 2,
    id: 'abc',
  }));
  const port = await listen(heartbeats.server, { host: '127.0.0.1', port: 0 });
  onTestFinished(() => void heartbeats.server.close());
  const call = (line: string) => {
    const socket = connect(port, '127.0.0.1');
    socket.write(line);
    return text(socket).catch(() => '');
  };

  expect(await Promise.all(['a up\n', 'a up\n', 'b down\n'].map(call))).toEqual(Array(3).fill('2 abc\n'));
  expect(await call('x'.repeat(1_000))).toBe('');
  expect(heartbeats.liveCount).toBe(1);
  now += 60_000;
  expect(heartbeats.liveCount).toBe(0);
});

test("a path stays one value in Flink's settings, and exits are counted for each run", async () => {
  const folder = tempFolder();
  const process = flinkProcessIn(folder);
  const from = 's3://state/a: b # c\nenv.java.opts: x';
  await process.run({ id: 'abc', from, dropState: false });
  expect(parse(readFileSync(join(folder, 'run.yaml'), 'utf8'))['execution.state-recovery.path']).toBe(from);

  appendFileSync(join(folder, 'exits'), '1\n1\n');
  await process.run({ id: 'abc', from, dropState: false });
  expect((await process.exits()).count).toBe(2);
  await process.run(undefined);
  expect([(await process.exits()).count, existsSync(join(folder, 'run.yaml'))]).toEqual([0, false]);
});

test("a lost TaskManager is told apart from an error in the job's code", () => {
  const lost = 'java.util.concurrent.TimeoutException: Heartbeat of TaskManager with id 10.0.0.7 timed out.';
  expect(failureOf(lost).lostWorker).toBe(true);
  const thrown =
    'java.lang.RuntimeException: wrapped\n\tat A.b\nCaused by: shop.PriceError: no price\n\tat C.d';
  expect(failureOf(thrown, 'totals (1/2)')).toEqual({
    kind: 'runtime',
    message: 'totals (1/2): shop.PriceError: no price',
    stack: thrown,
  });
});

// The script of Flink's containers, on an image whose Flink only records how it was started.
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { chmodSync, existsSync, readdirSync, readFileSync, rmSync, statSync } from 'node:fs';
import { createServer } from 'node:net';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { expect, onTestFinished, test, vi } from 'vitest';
import { parse } from 'yaml';
import { RUN_FILES } from '../../src/config/pods/flink-pod.js';
import { flinkProcessIn } from '../../src/runtime/flink/process.js';
import { HeartbeatServer } from '../../src/runtime/flink/heartbeat-server.js';
import { systemClock } from '../../src/support/clock.js';
import { tempFolder } from '../support/cli.js';

const SCRIPT = fileURLToPath(new URL('../../src/controller/engines/flink/start-flink.sh', import.meta.url));
const [FIRST, SECOND] = ['a', 'b'].map((digit) => digit.repeat(32));

const STAND_IN = `#!/usr/bin/env bash
[[ $IGNORE_TERM ]] && trap '' TERM
trap 'echo "Caused by: boom" >&2; exit 3' USR1
cp "$FLINK_CONF_DIR/config.yaml" "$TMPDIR/$$.yaml"
printf '%s\\0' "$@" >"$TMPDIR/$$.args"
echo $$ >>"$TMPDIR/started"
sleep 100 & wait
`;
const IMAGE = {
  'flink/bin/standalone-job.sh': STAND_IN,
  'flink/bin/taskmanager.sh': STAND_IN,
  'flink/conf/log4j-console.properties': '',
  'flink/conf/config.yaml': 'env:\n  java: opts\n"my.key":\n- a\n- b\nkubernetes.cluster-id: old\nkept: 1',
  'flink/plugins/metrics-prometheus/prometheus.jar': '',
  'flink/opt/flink-s3-fs-hadoop-2.3.0.jar': '',
  'flink/opt/flink-s3-fs-presto-2.3.0.jar': '',
  'my job.jar': '',
  'ours.yaml': 'my.key: "ours"\ns3.sse.type: "sse-kms"\n',
  'run/.keep': '',
};

const until = (check) => vi.waitFor(check, { timeout: 30_000, interval: 20 });

function startContainer(role, args, { env = {}, without = [] } = {}) {
  const root = tempFolder(IMAGE);
  const at = (...path) => join(root, ...path);
  for (const script of readdirSync(at('flink/bin'))) chmodSync(at('flink/bin', script), 0o755);
  for (const path of without) rmSync(at(path), { recursive: true });
  const pod = { POD_IP: '127.0.0.1', POD_NAME: 'pod-1', FLINK_HOME: at('flink'), TMPDIR: root };
  const child = spawn('bash', [SCRIPT, role, 'ours.yaml', 'my job.jar', ...args], {
    cwd: root,
    env: { PATH: process.env.PATH, ...pod, ...env },
  });
  let output = '';
  for (const stream of [child.stdout, child.stderr]) stream.on('data', (text) => (output += text));
  const ended = once(child, 'close').then(([code]) => ({ code, output }));
  const stop = () => (child.kill(), ended);
  onTestFinished(() => stop().then(() => {}));

  /** The start of Flink with this number, once it has happened. */
  const start = (index) =>
    until(() => {
      const pid = readFileSync(at('started'), 'utf8').split('\n')[index];
      const read = (extension) => readFileSync(at(`${pid}.${extension}`), 'utf8');
      return { pid: Number(pid), keys: parse(read('yaml')), args: read('args').split('\0').slice(0, -1) };
    });
  return { at, ended, stop, start, agent: flinkProcessIn(at('run')) };
}

const isAlive = ({ pid }) => existsSync(`/proc/${pid}`);

async function listening(server) {
  await once(server.listen(0, '127.0.0.1'), 'listening');
  onTestFinished(() => void server.close());
  return String(server.address().port);
}

test.each([
  ['jobmanager', { without: ['flink'] }, 'has no Flink in'],
  ['jobmanager', { without: ['my job.jar'] }, 'spec.job.entry: there is no jar'],
  ['taskmanager', { without: ['my job.jar'] }, 'spec.job.entry: there is no jar'],
  ['taskmanager', { without: ['flink/opt'] }, 'no S3 plugin'],
  ['taskmanager', { env: { ENABLE_BUILT_IN_PLUGINS: 'x.jar' } }, 'ENABLE_BUILT_IN_PLUGINS names x.jar'],
])('a %s gives up on the image %j', async (role, image, message) => {
  expect(await startContainer(role, [], image).ended).toEqual({
    code: 1,
    output: expect.stringContaining(message),
  });
});

test("Flink gets the image's keys below ours, the pod's secrets, its plugins and the job's arguments", async () => {
  const secret = `it's "a" #secret: & \\n $HOME`;
  const args = ['--', '$(id)', '*', '', 'two words\nand a line'];
  const env = { AWS_ACCESS_KEY_ID: 'id', AWS_SECRET_ACCESS_KEY: secret };
  const { at, agent, start, stop } = startContainer('jobmanager', ['run', ...args], { env });
  await agent.run({ id: FIRST });
  const flink = await start(0);
  expect(flink.args).toEqual([
    'start-foreground',
    '--jars',
    `local://${at('streamjob-flink/job.jar')}`,
    ...args,
  ]);
  expect(flink.keys).toMatchObject({
    env: { java: 'opts' },
    kept: 1,
    'my.key': 'ours',
    'kubernetes.cluster-id': FIRST,
    'jobmanager.rpc.address': '127.0.0.1',
    's3.secret-key': secret,
  });
  expect(statSync(at('streamjob-flink/conf/config.yaml')).mode & 0o077).toBe(0);
  expect(readdirSync(at('streamjob-flink/conf'))).toContain('log4j-console.properties');
  expect(readdirSync(at('streamjob-flink/plugins'))).toEqual([
    'flink-s3-fs-hadoop-2.3.0',
    'metrics-prometheus',
  ]);
  expect(await stop()).toEqual({ code: 0, output: '' });
  expect(isAlive(flink)).toBe(false);
});

test('an S3 plugin that the user enables is the only one, and a session leaves the keys to it', async () => {
  const session = { AWS_ACCESS_KEY_ID: 'id', AWS_SECRET_ACCESS_KEY: 'key', AWS_SESSION_TOKEN: 'token' };
  const env = { ...session, ENABLE_BUILT_IN_PLUGINS: 'flink-s3-fs-presto-2.3.0.jar' };
  const { at, agent, start } = startContainer('jobmanager', ['run'], { env });
  await agent.run({ id: FIRST });
  expect((await start(0)).keys).not.toHaveProperty(['s3.secret-key']);
  expect(readdirSync(at('streamjob-flink/plugins'))).toEqual([
    'flink-s3-fs-presto-2.3.0',
    'metrics-prometheus',
  ]);
});

test.each([
  ['flink-s3-fs-hadoop-2.3.0.jar', 'sse-kms'],
  ['flink-s3-fs-presto-2.3.0.jar', undefined],
])("with %s, the native plugin's key for encryption is %s", async (plugin, value) => {
  const { agent, start } = startContainer('jobmanager', ['run'], {
    env: { ENABLE_BUILT_IN_PLUGINS: plugin },
  });
  await agent.run({ id: FIRST });
  expect((await start(0)).keys['s3.sse.type']).toBe(value);
});

test('a JobManager follows the run file, and only its own exits are recorded', async () => {
  const { at, agent, start, stop } = startContainer('jobmanager', ['run']);
  await agent.run({ id: FIRST });
  process.kill((await start(0)).pid, 'SIGUSR1');
  const restarted = await start(1);
  expect(await agent.exits()).toEqual({ count: 1, lastOutput: 'Caused by: boom\n' });
  expect(readFileSync(at('run', RUN_FILES.exits), 'utf8')).toBe('3\n');

  const from = 's3://state/a "b" \\c';
  await agent.run({ id: SECOND, from, dropState: true });
  const next = await start(2);
  expect(isAlive(restarted)).toBe(false);
  expect(next.keys['kubernetes.cluster-id']).toBe(SECOND);
  expect(next.args.slice(1, 4)).toEqual(['--fromSavepoint', from, '--allowNonRestoredState']);

  await agent.run(undefined);
  await until(() => expect(isAlive(next)).toBe(false));
  expect((await stop()).output).toContain('Caused by: boom');
  expect((await agent.exits()).count).toBe(0);
});

test('a JobManager that ignores SIGTERM is killed', async () => {
  const { agent, start, stop } = startContainer('jobmanager', ['run'], { env: { IGNORE_TERM: 'yes' } });
  await agent.run({ id: FIRST });
  const flink = await start(0);
  expect((await stop()).code).toBe(0);
  expect(isAlive(flink)).toBe(false);
});

test('a TaskManager joins the run with the highest number, says that it is up, and is started again', async () => {
  let run = { number: 9, id: FIRST };
  const rollCall = new HeartbeatServer(systemClock, () => run);
  const ports = [
    await listening(rollCall.server),
    await listening(createServer((socket) => socket.destroy())),
  ];
  const { start, stop } = startContainer('taskmanager', ['127.0.0.2,127.0.0.1', ...ports]);
  const first = await start(0);
  expect(first.keys).toMatchObject({ 'kubernetes.cluster-id': FIRST, 'high-availability.cluster-id': FIRST });
  await until(() => expect(rollCall.liveCount).toBe(1));

  run = { number: 10, id: SECOND };
  const second = await start(1);
  expect(isAlive(first)).toBe(false);

  run = { number: 9, id: FIRST };
  process.kill(second.pid, 'SIGUSR1');
  const third = await start(2);
  expect([second, third].map(({ keys }) => keys['kubernetes.cluster-id'])).toEqual([SECOND, SECOND]);
  expect(await stop()).toMatchObject({ code: 0, output: expect.stringContaining('exited with code 3') });
  expect(isAlive(third)).toBe(false);
});

test('an agent that never answers holds up neither the roll call nor the end', async () => {
  let calls = 0;
  const port = await listening(
    createServer((socket) => socket.on('data', () => calls++).on('error', () => {})),
  );
  const { at, stop } = startContainer('taskmanager', ['127.0.0.1', port, port]);
  await until(() => expect(calls).toBeGreaterThan(1));
  expect((await stop()).code).toBe(0);
  expect(existsSync(at('started'))).toBe(false);
});

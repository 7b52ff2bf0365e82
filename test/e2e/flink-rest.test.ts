// These tests compare StreamJob's REST API with that of a real Flink, and run Flink's command line against
// it.
import { execFile, spawn } from 'node:child_process';
import { once } from 'node:events';
import { existsSync, readdirSync, rmSync } from 'node:fs';
import { homedir } from 'node:os';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { beforeAll, expect } from 'vitest';
import { numbered, QUICK, test, type Project } from '../cli/project.js';
import { eventually } from '../support/cli.js';

const FLINK = join(process.env.TESTBED_TOOLS ?? join(homedir(), '.cache/streamjob-testbed'), 'flink');
const SHORT_LIVED = ['-XX:TieredStopAtLevel=1', '-XX:+UseSerialGC'];
const UNKNOWN_ID = '0'.repeat(32);
const execute = promisify(execFile);

/** This job fails once each time that the file `fail` is created. */
const JOB = numbered({
  head: `import { existsSync, rmSync } from 'node:fs';
function label(number: number) {
  if (number % 70 !== 0 || !existsSync('fail')) return 'first';
  rmSync('fail');
  throw new RangeError('Once is enough');
}`,
  label: 'label(number)',
});

beforeAll(() => execute('test/testbed/install', ['flink']));

class Api {
  job = '';

  constructor(readonly url: string) {}

  static async at(url: string) {
    const api = new Api(url);
    api.job = await eventually(async () => (await api.get('/jobs')).jobs[0].id);
    return api;
  }

  /** Calls a route. A leading J in `path` stands for the job's own path. */
  async call(method: string, path: string, body?: object) {
    const url = this.url + path.replace(/^J/, `/jobs/${this.job}`);
    const response = await fetch(url, { method, body: JSON.stringify(body), redirect: 'manual' });
    return { code: response.status, body: await response.json() };
  }

  async get(path: string) {
    return (await this.call('GET', path)).body;
  }

  /** Returns the response to a POST, and the result of the operation. */
  async perform(route: string, body: object) {
    const accepted = await this.call('POST', `J/${route}`, body);
    const path = `J/${route === 'stop' ? 'savepoints' : route}/${accepted.body['request-id']}`;
    const result = await eventually(async () => {
      const answer = await this.get(path);
      return answer.status.id === 'COMPLETED' && answer;
    });
    return { accepted, result };
  }
}

async function startFlink({ temporary, onFinished }: Project) {
  const classPath = ['-cp', `${FLINK}/lib/flink-dist-2.3.0.jar:${temporary}`];
  const compiling = [...SHORT_LIVED.map((option) => `-J${option}`), '-proc:none', '-d', temporary];
  await execute('javac', [...compiling, ...classPath, 'test/e2e/flink/Reference.java']);
  const options = [...SHORT_LIVED, `-Djava.io.tmpdir=${temporary}`, ...classPath];
  const java = spawn('java', [...options, 'Reference', temporary]);
  let errors = '';
  java.stderr.on('data', (text) => (errors += text));
  const ended = once(java, 'close');
  onFinished(async () => {
    java.kill('SIGKILL');
    await ended;
  });
  const [address] = await Promise.race([once(java.stdout, 'data'), ended]);
  expect(String(address), errors).toMatch(/^http:/);
  return Api.at(String(address).trim());
}

async function startJob(project: Project, flags = '') {
  const run = project.write({ 'job.ts': JOB }).start(`run job.ts ${QUICK} --storage state ${flags}`.trim());
  const api = await Api.at(await run.url());
  await project.commitsMore();
  return { run, api };
}

/** Returns each route's response for a job of two vertices that has failed once and has been restored. */
async function tour(api: Api, folder: string) {
  await eventually(async () => {
    const { latest } = await api.get('J/checkpoints');
    return latest.completed.id > latest.restored.id;
  });
  const vertex = `J/vertices/${(await api.get('J')).vertices[1].id}`;
  // Flink fetches its metrics only once they have been requested.
  await eventually(async () => (await api.get(`${vertex}/watermarks`)).length === 2);

  const answers: Record<string, unknown> = {};
  for (const path of [
    '/config',
    '/overview',
    '/taskmanagers',
    '/jobs',
    '/v1/jobs/overview',
    ...['', '/status', '/plan', '/exceptions', '/checkpoints/config'].map((path) => `J${path}`),
    'J/resource-requirements',
    'V/watermarks',
    'V/backpressure',
    'V/metrics',
    'V/metrics?get=0.numRecordsIn,1.busyTimeMsPerSecond,unknown',
    'V/subtasks/metrics',
    'V/subtasks/metrics?get=numRecordsIn',
    'V/subtasks/metrics?get=numBytesIn&agg=min,sum',
    `/jobs/${UNKNOWN_ID}`,
    `J/savepoints/${UNKNOWN_ID}`,
    `J/checkpoints/${UNKNOWN_ID}`,
    `J/vertices/${UNKNOWN_ID}/watermarks`,
    'J/checkpoints/details/999999',
  ]) {
    answers[path] = await api.call('GET', path.replace(/^V/, vertex));
  }

  answers.checkpoint = await api.perform('checkpoints', {});
  answers.savepoint = await api.perform('savepoints', { 'target-directory': join(folder, 'saved') });
  answers.failedSavepoint = await api.perform('savepoints', { 'target-directory': join(folder, 'job.ts/a') });
  answers.details = await eventually(async () => {
    const { latest } = await api.get('J/checkpoints');
    const details = await api.get(`J/checkpoints/details/${latest.completed.id}`);
    return details.checkpoint_type === 'CHECKPOINT' && details;
  });
  // Flink caches this response for some seconds.
  const { history, latest, ...statistics } = await eventually(async () => {
    const answer = await api.get('J/checkpoints');
    return answer.latest.savepoint && answer;
  });
  // Whether the failure caught a checkpoint under way is left to chance.
  const completed = history.find((it) => it.status === 'COMPLETED' && !it.is_savepoint);
  answers.statistics = { ...statistics, completed, latest: { ...latest, failed: null } };

  answers.formerStop = await api.call('PATCH', 'J?mode=stop');
  answers.stop = await api.perform('stop', { targetDirectory: join(folder, 'saved'), drain: false });
  return answers;
}

/** Returns each field's path and type, with the HTTP status as it is. */
function shapeOf(value: unknown, path = ''): string[] {
  if (path.endsWith('.code')) return [`${path}: ${Number(value)}`];
  if (value === null || typeof value !== 'object')
    return [`${path}: ${value === null ? 'null' : typeof value}`];
  const below = Object.entries(value).flatMap(([key, item]) =>
    shapeOf(item, Array.isArray(value) ? `${path}[]` : `${path}.${key.replace(/^[\da-f]{32}$/, 'ID')}`),
  );
  return [...new Set([`${path}: ${Array.isArray(value) ? 'array' : 'object'}`, ...below])].sort();
}

test("every route responds in the shape of Flink 2.3's", async ({ project }) => {
  const { api, run } = await startJob(project, '--parallelism 2 --set restart.delay=0s');
  project.write({ fail: '' });
  const failure = await eventually(async () => (await api.get('J/exceptions')).exceptionHistory.entries[0]);
  expect(failure).toMatchObject({
    exceptionName: 'RangeError',
    stacktrace: expect.stringContaining('job.ts'),
  });
  const ours = await tour(api, project.folder);
  expect(await run.ended).toMatchObject({ code: 0 });
  const flinks = await tour(await startFlink(project), project.folder);

  // Flink's adaptive scheduler, which alone has resource requirements, does not say where a failure was.
  const isPlace = (field: string) => /entries\[]\.(taskName|endpoint|taskManagerId): string/.test(field);
  const fieldsOf = (answers) => shapeOf(answers).filter((field) => !isPlace(field));
  expect(fieldsOf(ours)).toEqual(fieldsOf(flinks));
  expect(fieldsOf(flinks).length).toBeGreaterThan(400);
  const metricsOf = (answers) => answers['V/subtasks/metrics'].body.map(({ id }) => id);
  expect(metricsOf(flinks)).toEqual(expect.arrayContaining(metricsOf(ours)));
});

test("Flink's command line lists, saves, stops and cancels a local run", async ({ project }) => {
  const env = {
    ...process.env,
    LC_ALL: 'C.UTF-8',
    FLINK_LOG_DIR: project.temporary,
    JVM_ARGS: SHORT_LIVED.join(' '),
  };
  const flink = async ({ url }: Api, action: string, ...args: string[]) =>
    (await execute(join(FLINK, 'bin/flink'), [action, '-m', new URL(url).host, ...args], { env })).stdout;
  const [kept, final] = [join(project.folder, 'kept'), join(project.folder, 'final')];
  const onlySavepointIn = (folder: string) => {
    expect(readdirSync(folder)).toHaveLength(1);
    return join(folder, readdirSync(folder)[0]!);
  };

  const first = await startJob(project, '--set stateBackend.type=rocksdb');
  const { api } = first;
  expect(await flink(api, 'list')).toContain(`${api.job} : numbered (RUNNING)`);
  expect(await flink(api, 'savepoint', api.job, kept)).toContain(`Path: ${onlySavepointIn(kept)}`);
  expect(existsSync(join(onlySavepointIn(kept), '_metadata'))).toBe(true);

  const unwritable = join(project.folder, 'job.ts/größe-€-😀');
  await expect(flink(api, 'stop', '-p', unwritable, api.job)).rejects.toMatchObject({
    stderr: expect.stringContaining(`Caused by: Error: No savepoint was taken, since ${unwritable} cannot`),
  });
  await project.commitsMore();

  expect(await flink(api, 'stop', '-p', final, api.job)).toContain(`Path: ${onlySavepointIn(final)}`);
  expect(await first.run.ended).toMatchObject({ code: 0, stderr: expect.stringContaining('Stopped with') });

  rmSync(join(project.folder, 'state'), { recursive: true });
  const second = await startJob(project, `--from-savepoint ${onlySavepointIn(final)}`);
  expect(await flink(second.api, 'cancel', second.api.job)).toContain('Cancelled job');
  expect(await second.run.ended).toMatchObject({ code: 0, stderr: expect.stringContaining('Canceled.') });
  project.expectEachOnce();
});

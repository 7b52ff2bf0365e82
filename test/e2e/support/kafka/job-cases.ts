// These tests run whole jobs from the command line.
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect } from 'vitest';
import { kafkaSource } from '../../../../src/connectors/kafka/index.js';
import { QUICK, test } from '../../../cli/project.js';
import { eventually, linesOf, ROOT } from '../../../support/cli.js';
import type { Kafka } from '../kafka.js';
import { byNumber, byText, numerals, readToEnd } from './direct.js';

export function jobCases(kafka: () => Kafka): void {
  /**
   * `source` and `sink` are options, as code. With the parameter `die`, the job kills itself in place of its
   * first commit.
   */
  const copyJob = (source: string, sink: string) => ({
    'job.ts': `import { defineJob } from 'streamjob';
      import { kafkaSink, kafkaSource } from 'streamjob/kafka';
      export default defineJob('copy', (env) => {
        const common = { brokers: ${JSON.stringify(kafka().brokers)}, format: 'text' };
        const sink = kafkaSink({ ...common, ${sink} });
        const commit = env.param('die', '') ? () => process.kill(process.pid, 'SIGKILL') : sink.commit;
        env.from(kafkaSource({ ...common, ${source} })).uid('in').to({ ...sink, commit }).uid('out');
      });`,
  });
  const twoTopics = (partitions = 1) =>
    Promise.all([1, 2].map(() => kafka().java.createTopic({ partitions })));
  const untilCount = (topic, count, isolation?) =>
    eventually(async () => (await kafka().java.values(topic, isolation)).length >= count);

  test('K2: new partitions and topics are read from their beginning', async ({ project }) => {
    const { java } = kafka();
    const [name, output] = await twoTopics();
    const topic = await java.createTopic({ topic: `${name}.first` });
    await java.produce(topic, ['before the start']);
    const source = `topics: [/^${name}\\./], startFrom: 'latest', discoverEvery: '500ms', groupId: '${name}'`;
    project.write(copyJob(source, `topic: '${output}'`));
    const run = `run job.ts ${QUICK} --storage state`;
    const first = project.start(run);
    await eventually(async () => (await java.ask('groupOffsets', { group: name }))[`${topic}-0`] === 1);

    // The job cannot discover partitions or topics while its process is stopped.
    first.child.kill('SIGSTOP');
    await java.ask('growTopic', { topic, partitions: 2 });
    await eventually(async () => (await java.ask('leaders', { topic })).length === 2);
    const intoNew = (values) =>
      java.produce(
        topic,
        values.map((value) => ({ partition: 1, value })),
      );
    await intoNew(numerals(0, 5));
    first.child.kill('SIGCONT');
    await untilCount(output, 5);
    await intoNew(numerals(5, 10));
    await java.produce(await java.createTopic({ topic: `${name}.second` }), ['10']);
    await untilCount(output, 11);
    expect((await first.interrupt()).code).toBe(0);
    expect(byNumber(await java.values(output))).toEqual(numerals(0, 11));
    expect(await java.ask('groupOffsets', { group: name })).toMatchObject({ [`${topic}-1`]: 10 });
  });

  test('K5: killed inside a transaction, scaled down, and taken back to a savepoint', async ({ project }) => {
    const { java, brokers } = kafka();
    const [input, output] = await twoTopics(2);
    project.write(
      copyJob(`topics: ['${input}'], groupId: '${input}'`, `topic: '${output}', key: (text) => text`),
    );
    const produce = (from, to) =>
      java.produce(
        input,
        numerals(from, to).map((value) => ({ key: value, value })),
      );
    const run = 'run job.ts --port 0 --storage state';

    // The job stops before its first checkpoint is due, so the savepoint holds the output.
    await produce(0, 100);
    const first = project.start(`${run} --set checkpoints.interval=4m`);
    await untilCount(output, 100, 'read_uncommitted');
    expect((await first.interrupt()).code).toBe(0);
    const savepoint = (await project.snapshots())[0].path;

    const second = project.start(`${run} --parallelism 2 --set checkpoints.interval=4m`);
    await produce(100, 200);
    await untilCount(output, 200, 'read_uncommitted');
    second.child.kill('SIGKILL');
    await second.ended;

    const third = project.start(`${run} --set checkpoints.interval=100ms`);
    await produce(200, 300);
    await untilCount(output, 300);
    expect((await third.interrupt()).code).toBe(0);
    expect(byNumber(await java.values(output))).toEqual(numerals(0, 300));
    const ours = await readToEnd(kafkaSource({ brokers, topics: [output], format: 'text', bounded: true }));
    expect(byNumber(ours.records)).toEqual(numerals(0, 300));

    project.start(`${run} --set checkpoints.interval=100ms --from-savepoint ${savepoint}`);
    await untilCount(output, 500);
    expect(byNumber(await java.values(output))).toEqual(
      byNumber([...numerals(0, 300), ...numerals(100, 300)]),
    );
  });

  test('a new process commits what a killed one had checkpointed', async ({ project }) => {
    const { java } = kafka();
    const [input, output] = await twoTopics();
    await java.produce(input, numerals(0, 5));
    project.write(copyJob(`topics: ['${input}'], bounded: true`, `topic: '${output}'`));
    await project.run('run job.ts --port 0 --storage state --param die=yes');
    expect(await java.values(output)).toEqual([]);
    expect((await project.run('run job.ts --port 0 --storage state')).code).toBe(0);
    expect(await java.values(output)).toEqual(numerals(0, 5));
    expect(await java.values(output, 'read_uncommitted')).toHaveLength(5);
  });

  test('K6: down for longer than the transaction timeout', async ({ project }) => {
    const { java } = kafka();
    const [input, output] = await twoTopics();
    await java.produce(input, numerals(0, 5));
    const sink = `topic: '${output}', transactionTimeout: '12s', transactionalIdPrefix: '${output}'`;
    project.write(
      copyJob(`topics: ['${input}'], bounded: true`, `${sink}, onLostTransaction: env.param('lost', 'fail')`),
    );
    const run =
      'run job.ts --port 0 --storage state --set checkpoints.interval=1s --set checkpoints.timeout=11s';

    const refused = await project.run('run job.ts --port 0');
    expect(refused.code).not.toBe(0);
    expect(refused.stderr).toContain('the transaction timeout, 12s, is shorter than');

    await project.run(`${run} --param die=yes`);
    await eventually(async () =>
      Object.entries(await java.ask('transactions')).some(
        ([id, state]) => id.startsWith(output) && state === 'CompleteAbort',
      ),
    );
    const failed = await project.run(run);
    expect(failed.code).toBe(1);
    expect(failed.stderr).toContain(`It dropped 5 records: in ${output}, partition 0 at offsets 0 to 4`);

    const forced = await project.run(`${run} --param lost=continue`);
    expect(forced.code).toBe(0);
    expect(forced.stderr).toContain('It dropped 5 records');
  });

  test('one checkpoint times out and the next is slow, and no record is lost', async ({ project }) => {
    const { java, brokers } = kafka();
    const [input, output] = await twoTopics();
    await java.produce(input, numerals(0, 5));
    project.write({
      'job.ts': `import { existsSync, writeFileSync } from 'node:fs';
        import { setTimeout } from 'node:timers/promises';
        import { defineJob } from 'streamjob';
        import { kafkaSink, kafkaSource } from 'streamjob/kafka';
        const slowAtFirst = () => {
          const delays = existsSync('opened') ? [] : [6_500, 5_000];
          let hasRecords = false;
          writeFileSync('opened', '');
          return { write: () => (hasRecords = true), prepare: () => setTimeout((hasRecords && delays.shift()) || 0) };
        };
        export default defineJob('slow', (env) => {
          const common = { brokers: ${JSON.stringify(brokers)}, format: 'text' };
          const numbers = env.from(kafkaSource({ ...common, topics: ['${input}'], bounded: true })).uid('in');
          numbers.to({ name: 'slow', open: slowAtFirst }).uid('slow');
          numbers.to(kafkaSink({ ...common, topic: '${output}', transactionTimeout: '10s' })).uid('out');
        });`,
    });
    const run = await project.run(
      'run job.ts --port 0 --set checkpoints.interval=1s --set checkpoints.timeout=6s',
    );
    expect(run.stderr).toContain('could exceed its timeout of 10s');
    expect(run.code).toBe(0);
    expect(await java.values(output)).toEqual(numerals(0, 5));
  });

  test('a restored job warns of a changed start, and notices a topic that was recreated', async ({
    project,
  }) => {
    const { java } = kafka();
    const [input, output] = await twoTopics();
    await java.produce(input, numerals(0, 3));
    const options = `startFrom: env.param('from', 'earliest'), onMissingOffsets: env.param('missing', 'fail')`;
    project.write(copyJob(`topics: ['${input}'], ${options}`, `topic: '${output}'`));
    const run = `run job.ts ${QUICK} --storage state`;
    const first = project.start(run);
    await untilCount(output, 3);
    await first.interrupt();

    await java.recreateTopic(input, numerals(3, 8));
    const refused = await project.run(`${run} --param from=latest`);
    expect(refused.code).toBe(1);
    expect(refused.stderr).toContain(`"startFrom" has changed from 'earliest' to 'latest'`);
    expect(refused.stderr).toContain('read up to offset 3, but the topic was deleted and recreated');

    const skipping = project.start(`${run} --param missing=skip`);
    await untilCount(output, 8);
    await skipping.interrupt();
    expect(await java.values(output)).toEqual(numerals(0, 8));
  });

  test('the example gives what the one with files does', async ({ project }) => {
    const { java, brokers } = kafka();
    const [input, output] = await twoTopics(3);
    const linesIn = (name) => linesOf(readFileSync(join(ROOT, 'examples/user-behaviour', name), 'utf8'));
    await java.produce(
      input,
      linesIn('events.jsonl').map((value) => ({ key: JSON.parse(value).user, value })),
    );
    const params = Object.entries({ brokers, input, output, bounded: 'yes' }).map(
      (param) => `--param=${param.join('=')}`,
    );
    const run = await project.run([
      'run',
      join(ROOT, 'examples/kafka-user-behaviour/local.yaml'),
      '--port=0',
      ...params,
    ]);
    expect(run.code).toBe(0);
    expect((await java.values(output)).sort(byText)).toEqual(linesIn('expected.txt').sort(byText));
  });
}

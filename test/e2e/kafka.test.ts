// Brokers are slow to start, so the cases of several files share these two.
import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { kafkaSink, kafkaSource } from '../../src/connectors/kafka/index.js';
import { Project } from '../cli/project.js';
import { eventually } from '../support/cli.js';
import { KAFKA_USER, startKafka, type Kafka } from './support/kafka.js';
import {
  byNumber,
  contextFor,
  numerals,
  readToEnd,
  startReading,
  writeAndCommit,
} from './support/kafka/direct.js';
import { brokerCases } from './support/kafka/broker-cases.js';
import { jobCases } from './support/kafka/job-cases.js';
import { restoreCases } from './support/kafka/restore-cases.js';
import { sinkCases } from './support/kafka/sink-cases.js';
import { sourceCases } from './support/kafka/source-cases.js';
import { endlessJob, expectUnbroken, startStrictJob } from './support/outages.js';

let kafka: Kafka;

beforeAll(async () => {
  const settings = {
    'transaction.abort.timed.out.transaction.cleanup.interval.ms': 500,
    'log.cleaner.backoff.ms': 500,
    'replica.lag.time.max.ms': 2_000,
    // A killed broker may come back only once its session has expired.
    'broker.session.timeout.ms': 6_000,
    'broker.heartbeat.interval.ms': 500,
  };
  kafka = await startKafka({ brokers: 2, secured: true, settings });
});
afterAll(() => kafka?.stop());

describe.concurrent('jobs', () => jobCases(() => kafka));
describe.concurrent('the source', () => sourceCases(() => kafka));
describe.concurrent('saved positions', () => restoreCases(() => kafka));
describe.concurrent('the sink', () => sinkCases(() => kafka));

describe.concurrent('security', () => {
  const login = (mechanism, password = KAFKA_USER.password) => ({ ...KAFKA_USER, mechanism, password });
  const trusting = () => ({ ca: kafka.pem.cert });
  const sourceOn = (listener, options, topic = 'any') =>
    kafkaSource({
      brokers: kafka.brokersOn(listener),
      topics: [topic],
      format: 'text',
      bounded: true,
      ...options,
    });

  test.for([
    ['SSL', 'a client certificate', () => ({ tls: { ...trusting(), ...kafka.pem } })],
    ['SASL_SSL', 'PLAIN', () => ({ tls: trusting(), sasl: login('PLAIN') })],
    ['SASL_SSL', 'SCRAM-SHA-512', () => ({ tls: trusting(), sasl: login('SCRAM-SHA-512') })],
    ['SASL_PLAINTEXT', 'SCRAM-SHA-256', () => ({ sasl: login('SCRAM-SHA-256') })],
  ])('%s with %s', async ([listener, , options]) => {
    const topic = await kafka.java.createTopic();
    await writeAndCommit(
      kafkaSink({ brokers: kafka.brokersOn(listener), topic, format: 'text', ...options() }),
      ['a'],
    );
    expect(await kafka.java.values(topic)).toEqual(['a']);
    expect((await readToEnd(sourceOn(listener, options(), topic))).records).toEqual(['a']);
  });

  test.for([
    [
      'a wrong PLAIN password',
      'SASL_PLAINTEXT',
      () => ({ sasl: login('PLAIN', 'hunter2') }),
      /rejected the login/,
    ],
    [
      'a wrong SCRAM password',
      'SASL_PLAINTEXT',
      () => ({ sasl: login('SCRAM-SHA-256', 'hunter2') }),
      /rejected the login/,
    ],
    ['no login', 'SASL_PLAINTEXT', () => ({ retryFor: 100 }), /"sasl"/],
    ['a login that is not wanted', 'PLAINTEXT', () => ({ sasl: login('PLAIN', 'hunter2') }), /"sasl"/],
    ['an unknown authority', 'SSL', () => ({ tls: true }), /self.signed.*"tls"/],
    ['no client certificate', 'SSL', () => ({ tls: trusting(), retryFor: 100 }), /"tls"/],
    ['no TLS', 'SSL', () => ({ retryFor: 100 }), /"tls"/],
  ])('%s is named as the cause', async ([, listener, options, cause]) => {
    const error = await readToEnd(sourceOn(listener, options())).catch((error) => error);
    expect(error).toMatchObject({ name: 'InputError', message: expect.stringMatching(cause) });
    expect(error.message).not.toContain('hunter2');
  });
});

describe('brokers', () => brokerCases(() => kafka));

test('an outage that outlasts a transaction uses no restart', async ({ onTestFinished }) => {
  const { java, brokers } = kafka;
  const topic = await java.createTopic();
  const options = { brokers, topic, format: 'json' };
  // No checkpoint gets past the sink before the outage, so the outage cannot fall between one and its commit.
  const sink = `import { existsSync } from 'node:fs';
    import { setTimeout as sleep } from 'node:timers/promises';
    import { kafkaSink } from 'streamjob/kafka';
    const options = ${JSON.stringify(options)};
    async function open(context) {
      const transactionTimeout = existsSync('frozen') ? '10m' : '15s';
      const writer = await kafkaSink({ ...options, transactionTimeout }).open(context);
      const prepare = async (id) => {
        while (!existsSync('frozen')) await sleep(20);
        return writer.prepare(id);
      };
      return { write: (records) => writer.write(records), prepare, close: () => writer.close() };
    }`;
  const project = new Project(onTestFinished).write(endlessJob(sink, '{ ...kafkaSink(options), open }'));
  const limits =
    '--set checkpoints.interval=1s --set checkpoints.timeout=5s --set checkpoints.tolerableFailures=100';
  const job = startStrictJob(project, `--storage state ${limits}`);
  await job.untilRunning();
  await eventually(async () => (await java.values(topic, 'read_uncommitted')).length > 0);
  await kafka.freeze(2, () =>
    kafka.freeze(1, async () => {
      project.write({ frozen: '' });
      await job.says(/(Checkpoint \d+ failed.*Kafka broker[^]*){2}/);
    }),
  );
  await job.says(/uses no restart.*transaction/);
  await eventually(async () => (await java.values(topic)).length > 0);
  await job.stop();
  expectUnbroken((await java.values(topic)).map((text) => JSON.parse(text).id));
});

test('a source names a broker that is down, and resumes when it is back', async ({ onTestFinished }) => {
  const { java, brokers } = kafka;
  const topic = await java.createTopic();
  await java.ask('moveTo', { topic, partition: 0, brokers: [2] });
  await eventually(async () => String(await java.ask('leaders', { topic })) === '2');
  await java.produce(topic, ['1']);
  const project = new Project(onTestFinished).write({
    'job.ts': `import { defineJob, fileSink } from 'streamjob';
      import { kafkaSource } from 'streamjob/kafka';
      export default defineJob('copy', (env) => {
        env.from(kafkaSource({ brokers: ${JSON.stringify(brokers)}, topics: ['${topic}'], format: 'json' }))
          .to(fileSink({ path: 'out', format: 'jsonl' }));
      });`,
  });
  const job = startStrictJob(project, '--storage state');
  await eventually(() => project.rows().length === 1);
  await kafka.restart(2, () => job.untilHeldUp(/Kafka/));
  await java.produce(topic, ['2']);
  await eventually(() => project.rows().length === 2);
  await job.untilNextCheckpoint();
  await job.stop();
  expectUnbroken(project.rows());
});

test('records pass once and in order while leaders move and a broker is killed', async () => {
  const { java, brokers } = kafka;
  const topic = await java.createTopic({ partitions: 2 });
  const leaders = () => java.ask<number[]>('leaders', { topic });
  const sink = kafkaSink({ brokers, topic, format: 'text', key: (text) => text % 10, batchBytes: 128 });
  const context = contextFor();
  const writer = await sink.open(context);
  const reading = await startReading(kafkaSource({ brokers, topics: [topic], format: 'text' }));

  let count = 0;
  const writeDuring = async (upheaval) => {
    let isOver = false;
    const over = upheaval().finally(() => (isOver = true));
    for (let isLast = false; !isLast; await new Promise((resolve) => setTimeout(resolve, 50))) {
      isLast = isOver;
      await writer.write(numerals(count, (count += 20)));
    }
    await over;
    await sink.commit(await writer.prepare(1), { ...context, checkpointId: 1 });
    await eventually(() => reading.records.length >= count);
  };
  await writeDuring(async () => {
    const swapped = (await leaders()).map((broker) => 3 - broker);
    for (const [partition, broker] of swapped.entries())
      await java.ask('moveTo', { topic, partition, brokers: [broker] });
    await eventually(async () => String(await leaders()) === String(swapped));
  });
  expect(await leaders()).toContain(2);
  await writeDuring(() => kafka.restart(2));
  await Promise.all([writer.close(), reading.close()]);

  for (const seen of [reading.records, await java.values(topic)]) {
    expect(byNumber(seen)).toEqual(numerals(0, count));
    const ofOneKey = seen.filter((text) => text % 10 === 3);
    expect(ofOneKey).toEqual(byNumber(ofOneKey));
  }
});

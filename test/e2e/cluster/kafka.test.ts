import { setTimeout as sleep } from 'node:timers/promises';
import { expect, onTestFinished } from 'vitest';
import { startKafka } from '../support/kafka.js';
import { numerals } from '../support/kafka/direct.js';
import { fromTestbed } from './support/kubectl.js';
import { StampedJob } from './support/stamped-job.js';
import { eventually, jobFile, test } from './support/team.js';

const CODE = jobFile('kafka-copy.ts');

test('Kafka to Kafka: each record once through an upgrade, a rescale and a killed leader', async ({
  team,
}) => {
  const kafka = await startKafka({ host: fromTestbed('STREAMJOB_TEST_HOST_FROM_PODS') });
  onTestFinished(() => kafka.stop());
  const { java, brokers } = kafka;
  const [input, output] = await Promise.all([1, 2].map(() => java.createTopic({ partitions: 3 })));
  await team.applyCode({ 'job.ts': CODE });
  await team.applyJob({
    job: { entry: 'job.ts', configMap: 'code', params: { broker: brokers[0], input, output } },
    jobManager: { replicas: 2 },
    taskManager: { slots: 2 },
  });

  let produced = 0;
  let isProducing = true;
  const producing = (async () => {
    for (; isProducing; await sleep(400)) {
      await java.produce(
        input,
        numerals(produced, produced + 20).map((value) => ({ key: String(value % 5), value })),
      );
      produced += 20;
    }
  })();
  onTestFinished(() => ((isProducing = false), producing));
  const rows = async () => (await java.values(output)).map((value) => JSON.parse(value));
  /** Waits until a record that is produced after this call has been committed. */
  const continues = (version) => {
    const from = produced + 20;
    return eventually(async () =>
      expect((await rows()).some((row) => row.number >= from && row.version === version)).toBe(true),
    );
  };
  await continues('first');

  await team.applyCode({ 'job.ts': CODE.replace("'first'", "'second'") });
  await continues('second');

  await team.kubectl('scale', 'sj', 'job', '--replicas=2');
  await eventually(async () =>
    expect(await team.status()).toMatchObject({ phase: 'Running', parallelism: 2 }),
  );
  await continues('second');

  const pods = new StampedJob(team);
  await pods.kill(await pods.leader());
  await continues('second');

  isProducing = false;
  await producing;
  await eventually(async () => expect((await rows()).length).toBeGreaterThanOrEqual(produced));
  const counted = (await rows()).map(({ number, place }) => [number, place]).sort(([a], [b]) => a - b);
  expect(counted).toEqual(
    Array.from({ length: produced }, (_, number) => [number, 1 + Math.floor(number / 5)]),
  );
});

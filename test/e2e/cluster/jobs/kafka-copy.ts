// This job counts the messages of each key on their way from Kafka to Kafka, so lost or repeated state shows
// too.
import { defineJob } from 'streamjob';
import { kafkaSink, kafkaSource } from 'streamjob/kafka';

const VERSION = 'first';

export default defineJob('kafka-copy', (env) => {
  const brokers = [env.param('broker')];
  env
    .from(kafkaSource<number>({ brokers, topics: [env.param('input')], format: 'json' }))
    .uid('in')
    .keyBy((number) => number % 5)
    .process((ctx) => {
      const seen = ctx.valueState<number>('seen');
      return {
        onRecord(number, out) {
          seen.set((seen.get() ?? 0) + 1);
          out.emit({ number, place: seen.get(), version: VERSION });
        },
      };
    })
    .uid('count')
    .to(kafkaSink({ brokers, topic: env.param('output'), format: 'json' }))
    .uid('out');
});

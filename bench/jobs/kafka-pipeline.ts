// bench/flink/KafkaPipelines.java has the same jobs on Flink.
import { defineJob } from 'streamjob';
import { avro, kafkaSink, kafkaSource } from 'streamjob/kafka';
import { BID_SCHEMA, type Bid } from '../pipelines/bids.js';

export default defineJob('kafka-pipeline', (env) => {
  const brokers = env.param('brokers').split(',');
  const format =
    env.param('workload') === 'kafka-avro'
      ? avro<Bid>({ registry: env.param('registry'), schema: BID_SCHEMA })
      : 'json';
  env
    .from(kafkaSource<Bid>({ brokers, topics: [env.param('input')], format, bounded: true }))
    .map((bid) => ({ ...bid, price: Math.floor((bid.price * 908) / 1_000) }))
    .to(kafkaSink<Bid>({ brokers, topic: env.param('output'), format, key: (bid) => String(bid.auction) }));
});

// bench/kafka/KafkaDriver.java is the same job on Flink.
import { defineJob } from 'streamjob';
import { kafkaSink, kafkaSource } from 'streamjob/kafka';

interface Bid {
  readonly id: number;
  readonly auction: number;
  readonly bidder: number;
  readonly price: number;
  readonly channel: string;
  readonly time: number;
}

export default defineJob('kafka', (env) => {
  const brokers = env.param('brokers').split(',');
  env
    .from(kafkaSource<Bid>({ brokers, topics: [env.param('input')], format: 'json', bounded: true }))
    .map((bid) => ({ ...bid, price: Math.floor((bid.price * 908) / 1_000) }))
    .to(
      kafkaSink<Bid>({
        brokers,
        topic: env.param('output'),
        format: 'json',
        key: (bid) => String(bid.auction),
      }),
    );
});

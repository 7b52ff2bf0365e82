import { defineJob, sideOutput, type BadRecord } from 'streamjob';
import { avro, kafkaSink, kafkaSource } from 'streamjob/kafka';

interface Order {
  id: bigint;
  at: Date;
  price: string;
  shop: string;
}

export default defineJob('avro', (env) => {
  const brokers = [env.param('broker')];
  const format = avro<Order>({
    registry: env.param('registry'),
    schema: env.param('schema'),
    longs: 'bigint',
  });
  const rejected = sideOutput<BadRecord>('rejected');

  const orders = env.from(
    kafkaSource({ brokers, topics: ['orders-in'], format, bounded: true, onBadRecord: rejected }),
  );
  orders
    .sideOutput(rejected)
    .map(({ place, problem }) => `${place}: ${problem}`)
    .print();
  // The rebalance sends the records over an edge, which only plain values can cross.
  orders.rebalance().to(kafkaSink({ brokers, topic: 'orders-out', format }));
});

// Reads sales from Kafka, gives each its product's category, and sums them up in ClickHouse every 5 minutes.
import { defineJob, fileSource, tumbling } from 'streamjob';
import { clickhouseSink } from 'streamjob/clickhouse';
import { kafkaSource } from 'streamjob/kafka';
import { z } from 'zod';

const Sale = z.object({ productId: z.string(), cents: z.int().nonnegative(), time: z.int() });
const Product = z.object({ id: z.string(), category: z.string() });

export default defineJob('warehouse-feed', (env) => {
  const products = env
    .from(fileSource({ path: env.param('products'), format: 'jsonl', schema: Product }))
    .uid('products');
  const sales = env
    .from(
      kafkaSource({
        brokers: env.param('brokers').split(','),
        topics: ['sales'],
        format: 'json',
        schema: Sale,
        bounded: env.param('bounded', 'no') === 'yes',
      }),
    )
    .uid('sales')
    .withWatermarks({ timestamp: (sale) => sale.time, outOfOrderness: '30s', idleness: '1 min' });

  sales
    .keyBy((sale) => sale.productId)
    .connect(products.broadcast())
    .process<{ category: string; cents: number }>((ctx) => {
      const categories = ctx.broadcastState<string, string>('categories');
      // A sale can come before its product. Event time stands still until all products are read, so
      // a timer at the sale's own time finds the product if there is one, and keeps the sale in its window.
      const waiting = ctx.mapState<number, number[]>('waiting');
      return {
        onRecord({ productId, cents, time }, out) {
          const category = categories.get(productId);
          if (category !== undefined) return out.emit({ category, cents });
          waiting.set(time, [...(waiting.get(time) ?? []), cents]);
          ctx.timers.atEventTime(time);
        },
        onBroadcast({ id, category }) {
          categories.set(id, category);
        },
        onTimer(time, out) {
          const category = categories.get(ctx.key) ?? 'unknown';
          for (const cents of waiting.get(time) ?? []) out.emit({ category, cents });
          waiting.delete(time);
        },
      };
    })
    .uid('with-category')
    .keyBy((sale) => sale.category)
    .window(tumbling('5m'))
    .aggregate({
      create: () => ({ sales: 0, cents: 0 }),
      add: (sum, sale) => ({ sales: sum.sales + 1, cents: sum.cents + sale.cents }),
      merge: (a, b) => ({ sales: a.sales + b.sales, cents: a.cents + b.cents }),
      result: (sum, { key, window }) => ({ window_start: window.start, category: key, ...sum }),
    })
    .uid('sums')
    .to(
      clickhouseSink({
        url: env.param('clickhouse'),
        table: 'sales_by_category',
        password: env.param('password', ''),
      }),
    )
    .uid('warehouse');
});

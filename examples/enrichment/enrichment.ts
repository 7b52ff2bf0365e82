// Gives each order its product, from a broadcast table, and its customer's country, from a slow service.
import { setTimeout as sleep } from 'node:timers/promises';
import { defineJob, fileSource } from 'streamjob';

interface Order {
  id: number;
  customer: number;
  productId: string;
}

interface Product {
  id: string;
  name: string;
}

/** Stands for a call over the network. */
async function lookUpCountry(customer: number, signal: AbortSignal): Promise<string | undefined> {
  await sleep(20, undefined, { signal });
  return ['DE', 'FR', 'JP'][customer % 3];
}

export default defineJob('enrichment', (env) => {
  const products = env
    .from(fileSource<Product>({ path: env.param('products'), format: 'jsonl' }))
    .uid('products');
  const orders = env.from(fileSource<Order>({ path: env.param('orders'), format: 'jsonl' })).uid('orders');

  orders
    .keyBy((order) => order.productId)
    .connect(products.broadcast())
    .process<Order & { product: string }>((ctx) => {
      const names = ctx.broadcastState<string, string>('names');
      // Nothing orders the two inputs, so an order can come before its product.
      const waiting = ctx.listState<Order>('waiting');
      return {
        onRecord(order, out) {
          const product = names.get(order.productId);
          if (product === undefined) waiting.add(order);
          else out.emit({ ...order, product });
        },
        onBroadcast({ id, name }, out) {
          names.set(id, name);
          ctx.forEachKey(waiting, (productId) => {
            if (productId !== id) return;
            for (const order of waiting.get()) out.emit({ ...order, product: name });
            waiting.clear();
          });
        },
      };
    })
    .uid('with-product')
    .mapAsync(
      async ({ id, customer, product }, { signal }) => ({
        id,
        product,
        country: await lookUpCountry(customer, signal),
      }),
      { ordered: false, capacity: 50, timeout: '30s', retry: { attempts: 3 } },
    )
    .uid('with-country')
    .print();
});

import { Readable } from 'node:stream';
import { setImmediate as nextTurn } from 'node:timers/promises';
import { expect, test } from 'vitest';
import { CONFIG_MAPS } from '../../src/controller/kubernetes/api/api.js';
import { RestApi } from '../../src/controller/kubernetes/api/rest-api.js';

test('lists of ConfigMaps hold at most 8 MiB at once, also after one has failed', async () => {
  let [mebibytes, peak] = [0, 0];
  const api = new RestApi(async ({ path, query, accept }) => {
    const size = Number(query.limit) * (accept?.includes('Metadata') ? 0.25 : 1);
    peak = Math.max(peak, (mebibytes += size));
    await nextTurn();
    mebibytes -= size;
    if (path.includes('/gone/')) throw new Error('forbidden');
    return Readable.from(['{"items":[],"metadata":{}}']);
  });
  const lists = ['gone', 'a', 'b'].flatMap((namespace) =>
    [true, false].map((metadataOnly) => api.list({ type: CONFIG_MAPS, namespace, metadataOnly })),
  );
  const results = await Promise.allSettled(lists);
  expect(results.filter(({ status }) => status === 'fulfilled')).toHaveLength(4);
  expect(peak).toBe(8);
});

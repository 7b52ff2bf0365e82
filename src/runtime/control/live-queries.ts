// A live query reads one key, or samples the records, of one step in one task. Its result holds only text, so
// that neither a TaskManager's main thread nor the JobManager needs the job's codecs.
import * as z from 'zod';
import type { KeyEntry, SampledRecord } from '../../rest/live-queries.js';
import type { StoredKey } from '../../graph/keys.js';

export type LiveQuery =
  | { readonly kind: 'key'; readonly step: number; readonly key: StoredKey }
  | { readonly kind: 'sample'; readonly step: number; readonly count: number };

export type LiveQueryResult =
  | { readonly kind: 'key'; readonly entries: readonly KeyEntry[]; readonly truncated: boolean }
  | { readonly kind: 'sample'; readonly records: readonly SampledRecord[] }
  | { readonly kind: 'refused'; readonly reason: string };

export const liveQueryResultSchema: z.ZodType<LiveQueryResult> = z.discriminatedUnion('kind', [
  z.object({
    kind: z.literal('key'),
    entries: z.array(z.object({ state: z.string(), scope: z.string().optional(), value: z.string() })),
    truncated: z.boolean(),
  }),
  z.object({
    kind: z.literal('sample'),
    records: z.array(
      z.object({
        subtask: z.int(),
        time: z.number().optional(),
        value: z.string(),
        stuck: z.boolean().optional(),
      }),
    ),
  }),
  z.object({ kind: z.literal('refused'), reason: z.string() }),
]);

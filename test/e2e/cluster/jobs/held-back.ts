// This module is StreamJob with a file source that cannot reach the end of its input before the job has been
// restored. On the first start, the source slowly reads one file for each subtask, and then waits.
import { once } from 'node:events';
import { setTimeout } from 'node:timers/promises';
import { fileSource as plainFileSource } from 'streamjob';

export * from 'streamjob';

export function fileSource(options) {
  const source = plainFileSource(options);
  const unwrap = (split) => ({ ...split, position: split.position.inner });
  return {
    name: source.name,
    splitsAtOnce: 1,
    async splits(context) {
      const held = context.restored === undefined;
      const splits = await source.splits({ ...context, restored: context.restored?.map(unwrap) });
      return splits.map((split) => ({ ...split, position: { inner: split.position, held } }));
    },
    async open(context) {
      const reader = await source.open(context);
      const { signal } = context;
      return {
        async *read(split) {
          const { held } = split.position;
          for await (const { records, position } of reader.read(unwrap(split))) {
            yield { records, position: { inner: position, held } };
            if (held) await setTimeout(500, undefined, { signal });
          }
          if (held) await once(signal, 'abort');
        },
        close: () => reader.close?.(),
      };
    },
  };
}

// This file changes an example's job so that it can be killed midway: its input arrives slowly, and its
// output is committed.
import { readFileSync } from 'node:fs';
import { setTimeout as sleep } from 'node:timers/promises';
import { defineJob, fileSink } from 'streamjob';

const SLICES = 25;
const SLICE_MS = 60;

export function slowed(job) {
  return defineJob(job.name, (env) => {
    job.define({
      ...env,
      from(source) {
        const stream = env.from(trickling(source, env));
        Object.getPrototypeOf(stream).print = function () {
          const lines = this.map((record) => (typeof record === 'string' ? record : JSON.stringify(record)));
          return lines.to(fileSink({ path: env.param('committed'), format: 'text' }));
        };
        return stream;
      },
    });
  });
}

/** The first run stalls before the last slice, so it cannot end before it is killed. */
function trickling(source, env) {
  const stalls = env.param('run') === 'first';
  const isSocket = source.name === 'socketSource';
  // A paced source is slow enough already.
  if (env.param('paced', '')) return source;
  return {
    name: source.name,
    splits: ({ restored }) => restored ?? [{ id: 'all', position: 0 }],
    open: (context) => ({
      async *read({ position }) {
        const all = isSocket ? linesIn(env.param('lines')) : await readAll(source, context);
        const size = Math.ceil(all.length / SLICES);
        for (let start = position; start < all.length; start += size) {
          if (stalls && start + size >= all.length) await new Promise(() => {});
          yield { records: all.slice(start, start + size), position: start + size };
          await sleep(SLICE_MS);
        }
        // A processing-time window must end before the input does.
        if (isSocket) await sleep(6_500);
      },
    }),
  };
}

function linesIn(file) {
  return readFileSync(file, 'utf8').trimEnd().split('\n');
}

async function readAll(source, context) {
  const alone = { ...context, parallelism: 1 };
  const reader = await source.open(alone);
  const all = [];
  for (const split of await source.splits(alone)) {
    for await (const { records } of reader.read(split)) all.push(...records);
  }
  await reader.close?.();
  return all;
}

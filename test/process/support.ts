import { onTestFinished } from 'vitest';
import { testStep } from '../../src/testing/index.js';

export const BACKENDS = ['hashmap', 'rocksdb'] as const;

export async function started(steps, options?) {
  const run = await testStep(steps, options);
  onTestFinished(() => run.close());
  return run;
}

/** A keyed step over `{ key }` records, with the uid `step`. */
export const keyed = (setUp) => (input) =>
  input
    .keyBy((record) => record.key)
    .process(setUp)
    .uid('step');

/** Each record is `{ key, act }`, where `act` names what the handler does. It emits what that gives. */
export const acting = (declare, acts) =>
  keyed((ctx) => {
    const states = declare(ctx);
    return {
      onRecord(record, out) {
        const result = acts[record.act](states, record, ctx);
        if (result !== undefined) out.emit(result);
      },
    };
  });

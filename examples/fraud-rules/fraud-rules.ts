// Two rules over each account's payments, which must come in the order in which they were made.
import { defineJob, fileSource, type KeyedProcess } from 'streamjob';

interface Payment {
  account: string;
  amount: number;
  time: number;
}

interface Alert {
  rule: string;
  account: string;
  at: Date;
}

const LARGE = 10_000;
const SMALL = 100;
const BURST_MS = 5 * 60_000;

/** More than three large payments within five minutes. */
const burst: KeyedProcess<string, Payment, Alert> = (ctx) => {
  const recent = ctx.listState<number>('recent');
  const since = (time: number): number[] => recent.get().filter((other) => other > time - BURST_MS);
  return {
    onRecord({ account, amount, time }, out) {
      if (amount <= LARGE) return;
      const times = [...since(time), time];
      if (times.length > 3) out.emit({ rule: 'burst', account, at: new Date(time) });
      recent.set(times);
      ctx.timers.atEventTime(time + BURST_MS);
    },
    // The TTL frees the state of an account that has gone quiet.
    onTimer: (time) => recent.set(since(time)),
  };
};

/** Five small payments in a row, as when a stolen card is tried out, and then a large one. */
const probing: KeyedProcess<string, Payment, Alert> = (ctx) => {
  const smallInARow = ctx.valueState<number>('small');
  return {
    onRecord({ account, amount, time }, out) {
      const count = smallInARow.get() ?? 0;
      if (amount > LARGE && count >= 5) out.emit({ rule: 'probing', account, at: new Date(time) });
      if (amount < SMALL) smallInARow.set(count + 1);
      else smallInARow.clear();
    },
  };
};

export default defineJob('fraud-rules', (env) => {
  const payments = env
    .from(fileSource<Payment>({ path: env.param('input'), format: 'jsonl' }))
    .withWatermarks({ timestamp: (payment) => payment.time })
    .keyBy((payment) => payment.account);

  payments.process(burst).uid('burst').union(payments.process(probing).uid('probing')).print();
});

// The holder of the fence shows that it is alive by rewriting one file. Each epoch has its own, so a
// deposed holder cannot speak for its successor. The log alone keeps data safe; this only keeps a
// second job from taking the path away from a live one.
import * as z from 'zod';
import { sleep } from '../../support/clock.js';
import { StateError } from '../../support/errors.js';
import { decodeFile, encodeFile, type FileFormat } from '../envelope.js';
import { heartbeatKey } from '../layout.js';
import type { LogContext, LogWriter } from '../log/writer.js';
import { NotFoundError, type ObjectStore } from '../stores/object-store.js';

const BEAT_INTERVAL_MS = 3_000;

const pulse = z.object({ beat: z.int(), left: z.boolean() });
type Pulse = z.infer<typeof pulse>;
const PULSE_FORMAT: FileFormat<Pulse> = { kind: 'heartbeat', version: 1, schema: pulse };

const NO_PULSE: Pulse = { beat: 0, left: false };

export async function readPulse(store: ObjectStore, epoch: number): Promise<Pulse> {
  const key = heartbeatKey(epoch);
  try {
    return decodeFile(PULSE_FORMAT, await store.get(key), store.pathOf(key));
  } catch (error) {
    // A live owner writes it anew within seconds.
    if (error instanceof NotFoundError || error instanceof StateError) return NO_PULSE;
    throw error;
  }
}

/** Beats, and looks out for a rival, until the function that it gives is called to mark the owner as left. */
export function startHeartbeat(
  { store, clock }: Pick<LogContext, 'store' | 'clock'>,
  log: LogWriter,
  onFenced: () => void,
): () => Promise<void> {
  const key = heartbeatKey(log.state.epoch);
  const leaving = new AbortController();
  let beat = 0;
  // A beat that fails is made up for by the next, and a lost mark only makes a successor wait.
  const write = (left: boolean): Promise<void> =>
    store.put(key, encodeFile(PULSE_FORMAT, { beat: ++beat, left })).catch(() => undefined);

  const run = async (): Promise<void> => {
    while (!leaving.signal.aborted) {
      await write(false);
      await sleep(clock, BEAT_INTERVAL_MS, leaving.signal);
      if (!leaving.signal.aborted && (await log.isFenced().catch(() => false))) return onFenced();
    }
    await write(true);
  };
  const running = run();
  return () => {
    leaving.abort();
    return running;
  };
}

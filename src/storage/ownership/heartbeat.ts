// The holder of the fence shows that it is alive by rewriting one file. Each epoch has its own, so a
// deposed holder cannot speak for its successor. The log alone keeps data safe; this only keeps a
// second job from taking the path away from a live one.
//
// In S3 a write or a listing costs twelve times as much as a read, so the holder beats only when it is
// asked to. Whoever wants the path, or has taken it, rewrites the claim file, which the holder keeps reading.
import * as z from 'zod';
import { sleep } from '../../support/clock.js';
import { StateError } from '../../support/errors.js';
import { decodeFile, encodeFile, type FileFormat } from '../envelope.js';
import { CLAIM_KEY, heartbeatKey, CONDITION_CHECK_KEY } from '../layout.js';
import type { LogContext, LogWriter } from '../log/writer.js';
import { NotFoundError, type ObjectStore } from '../stores/object-store.js';

const POLL_INTERVAL_MS = 3_000;
/** A successor may end between taking the fence and rewriting the claim file. */
const FENCE_CHECK_INTERVAL_MS = 5 * 60_000;

const pulse = z.object({ beat: z.int(), left: z.boolean() });
type Pulse = z.infer<typeof pulse>;
const PULSE_FORMAT: FileFormat<Pulse> = { kind: 'heartbeat', version: 1, schema: pulse };
const CLAIM_FORMAT: FileFormat<string> = { kind: 'claim', version: 1, schema: z.string() };

const NO_PULSE: Pulse = { beat: 0, left: false };

type HeartbeatContext = Pick<LogContext, 'store' | 'clock' | 'randomId'>;

export async function readPulse(store: ObjectStore, epoch: number): Promise<Pulse> {
  const key = heartbeatKey(epoch);
  try {
    return decodeFile(PULSE_FORMAT, await store.get(key), store.pathOf(key));
  } catch (error) {
    // A live owner writes it anew within seconds of being asked.
    if (error instanceof NotFoundError || error instanceof StateError) return NO_PULSE;
    throw error;
  }
}

/** Content for the claim file that it has never had. */
export function newClaim({ randomId }: HeartbeatContext): Uint8Array {
  return encodeFile(CLAIM_FORMAT, randomId());
}

/** Makes a live holder beat, and check whether it still has the fence. */
export function requestHeartbeat(context: HeartbeatContext): Promise<void> {
  return context.store.put(CLAIM_KEY, newClaim(context));
}

/** Answers rivals, and looks out for a successor, until the function that it gives is called to mark the owner as left. */
export function startHeartbeat(
  context: HeartbeatContext,
  log: LogWriter,
  onFenced: () => void,
): () => Promise<void> {
  const leaving = new AbortController();
  const running = new Heartbeat(context, log).run(leaving.signal, onFenced);
  return () => {
    leaving.abort();
    return running;
  };
}

class Heartbeat {
  readonly #context: HeartbeatContext;
  readonly #log: LogWriter;
  readonly #key: string;
  #beat = 0;
  #isAnnounced = false;
  #isProbeDeleted = false;
  /** The content of the claim file that was last answered in full. */
  #answered: string | undefined;
  #fenceCheckedAt = -Infinity;

  constructor(context: HeartbeatContext, log: LogWriter) {
    this.#context = context;
    this.#log = log;
    this.#key = heartbeatKey(log.state.epoch);
  }

  async run(leaving: AbortSignal, onFenced: () => void): Promise<void> {
    await Promise.all([this.#write(false), this.#deleteProbeOfPredecessor(), this.#announce()]);
    for (;;) {
      await sleep(this.#context.clock, POLL_INTERVAL_MS, leaving);
      if (leaving.aborted) break;
      await Promise.all([this.#deleteProbeOfPredecessor(), this.#announce()]);
      if ((await this.#poll()) === 'fenced') return onFenced();
    }
    // A lost mark only makes a successor wait.
    await this.#write(true);
  }

  /** Lets the holder before this one find out that it was fenced. */
  async #announce(): Promise<void> {
    if (!this.#isAnnounced) this.#isAnnounced = await succeeds(requestHeartbeat(this.#context));
  }

  /** A holder of release 0.1.0 leaves a probe. Any other probe is a rival's, who may still be waiting. */
  async #deleteProbeOfPredecessor(): Promise<void> {
    if (this.#isProbeDeleted || !this.#log.followsFirstRelease) return;
    this.#isProbeDeleted = await succeeds(this.#context.store.delete([CONDITION_CHECK_KEY]));
  }

  /** A file that cannot be read counts as a request, and whatever fails is repeated at the next poll. */
  async #poll(): Promise<'fenced' | undefined> {
    const { clock } = this.#context;
    const [claim, probe] = await Promise.all([this.#read(CLAIM_KEY), this.#read(CONDITION_CHECK_KEY)]);
    // A rival of release 0.1.0 makes the probe once, and then expects beats for as long as it waits.
    const isAsked = claim === undefined || claim !== this.#answered || probe !== '';
    if (!isAsked && clock.now() < this.#fenceCheckedAt + FENCE_CHECK_INTERVAL_MS) return undefined;

    const hasAnswered = !isAsked || (await this.#write(false));
    const isFenced = await this.#log.isFenced().catch(() => undefined);
    if (isFenced) return 'fenced';
    if (hasAnswered && isFenced !== undefined) {
      this.#answered = claim;
      this.#fenceCheckedAt = clock.now();
    }
    return undefined;
  }

  /** Gives '' if there is no such file, and undefined if the store does not tell. */
  #read(key: string): Promise<string | undefined> {
    return this.#context.store.get(key).then(
      (bytes) => new TextDecoder().decode(bytes),
      (error: unknown) => (error instanceof NotFoundError ? '' : undefined),
    );
  }

  #write(left: boolean): Promise<boolean> {
    return succeeds(
      this.#context.store.put(this.#key, encodeFile(PULSE_FORMAT, { beat: ++this.#beat, left })),
    );
  }
}

function succeeds(call: Promise<void>): Promise<boolean> {
  return call.then(
    () => true,
    () => false,
  );
}

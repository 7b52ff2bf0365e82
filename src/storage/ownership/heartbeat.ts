// The holder of the fence shows that it is alive by rewriting a heartbeat file. Each epoch has its own file,
// so a deposed holder cannot send heartbeats for its successor. The log alone keeps data safe. Heartbeats
// only keep a second job from taking the path away from a live one.
//
// In S3 a write or a listing costs twelve times as much as a read, so the holder sends a heartbeat only on
// request. A JobManager that wants the path, or has taken it, rewrites the claim file, which the holder
// polls.
import * as z from 'zod';
import { sleep } from '../../support/clock.js';
import { StateError } from '../../support/errors.js';
import { decodeFile, encodeFile, type FileFormat } from '../envelope.js';
import { CLAIM_KEY, heartbeatKey, CONDITION_CHECK_KEY } from '../layout.js';
import type { LogContext, LogWriter } from '../log/writer.js';
import { NotFoundError, type ObjectStore } from '../stores/object-store.js';

const POLL_INTERVAL_MS = 3_000;
/**
 * The holder also checks the log this often, because a successor may crash between taking the fence and
 * rewriting the claim file.
 */
const FENCE_CHECK_INTERVAL_MS = 5 * 60_000;

const heartbeatSchema = z.object({ beat: z.int(), left: z.boolean() });
type Heartbeat = z.infer<typeof heartbeatSchema>;
const HEARTBEAT_FORMAT: FileFormat<Heartbeat> = { kind: 'heartbeat', version: 1, schema: heartbeatSchema };
const CLAIM_FORMAT: FileFormat<string> = { kind: 'claim', version: 1, schema: z.string() };

const NO_HEARTBEAT: Heartbeat = { beat: 0, left: false };

type HeartbeatContext = Pick<LogContext, 'store' | 'clock' | 'randomId'>;

export async function readHeartbeat(store: ObjectStore, epoch: number): Promise<Heartbeat> {
  const key = heartbeatKey(epoch);
  try {
    return decodeFile(HEARTBEAT_FORMAT, await store.get(key), store.pathOf(key));
  } catch (error) {
    // A missing or damaged file is harmless, since a live owner rewrites it within seconds of a request.
    if (error instanceof NotFoundError || error instanceof StateError) return NO_HEARTBEAT;
    throw error;
  }
}

/** Returns content that the claim file has never had. */
export function newClaim({ randomId }: HeartbeatContext): Uint8Array {
  return encodeFile(CLAIM_FORMAT, randomId());
}

/** Asks a live holder to send a heartbeat, and to check whether it still has the fence. */
export function requestHeartbeat(context: HeartbeatContext): Promise<void> {
  return context.store.put(CLAIM_KEY, newClaim(context));
}

/**
 * Starts to respond to heartbeat requests and to watch for a successor. Returns a function that stops both,
 * and records that the owner has left.
 */
export function startHeartbeat(
  context: HeartbeatContext,
  log: LogWriter,
  onFenced: () => void,
): () => Promise<void> {
  const leaving = new AbortController();
  const running = new HeartbeatResponder(context, log).run(leaving.signal, onFenced);
  return () => {
    leaving.abort();
    return running;
  };
}

class HeartbeatResponder {
  readonly #context: HeartbeatContext;
  readonly #log: LogWriter;
  readonly #key: string;
  #beat = 0;
  #isAnnounced = false;
  #isCheckFileDeleted = false;
  /** `#servedClaim` is the content of the claim file when a request was last served in full. */
  #servedClaim: string | undefined;
  #fenceCheckedAt = -Infinity;

  constructor(context: HeartbeatContext, log: LogWriter) {
    this.#context = context;
    this.#log = log;
    this.#key = heartbeatKey(log.state.epoch);
  }

  async run(leaving: AbortSignal, onFenced: () => void): Promise<void> {
    await Promise.all([this.#write(false), this.#deleteOldCheckFile(), this.#announce()]);
    for (;;) {
      await sleep(this.#context.clock, POLL_INTERVAL_MS, leaving);
      if (leaving.aborted) break;
      await Promise.all([this.#deleteOldCheckFile(), this.#announce()]);
      if ((await this.#poll()) === 'fenced') return onFenced();
    }
    // If this write fails, a successor only has to wait longer.
    await this.#write(true);
  }

  /** Lets the previous holder find out that it was fenced. */
  async #announce(): Promise<void> {
    if (!this.#isAnnounced) this.#isAnnounced = await succeeds(requestHeartbeat(this.#context));
  }

  /**
   * Deletes the condition check's file that a holder of release 0.1.0 leaves behind. After any other holder
   * the file stays, because it belongs to a rival that may still be waiting.
   */
  async #deleteOldCheckFile(): Promise<void> {
    if (this.#isCheckFileDeleted || !this.#log.followsFirstRelease) return;
    this.#isCheckFileDeleted = await succeeds(this.#context.store.delete([CONDITION_CHECK_KEY]));
  }

  /** A file that cannot be read counts as a request, and whatever fails is repeated at the next poll. */
  async #poll(): Promise<'fenced' | undefined> {
    const { clock } = this.#context;
    const [claim, checkFile] = await Promise.all([this.#read(CLAIM_KEY), this.#read(CONDITION_CHECK_KEY)]);
    // A rival of release 0.1.0 writes the condition check's file once, and then expects heartbeats for as
    // long as it waits.
    const isRequested = claim === undefined || claim !== this.#servedClaim || checkFile !== '';
    if (!isRequested && clock.now() < this.#fenceCheckedAt + FENCE_CHECK_INTERVAL_MS) return undefined;

    const hasResponded = !isRequested || (await this.#write(false));
    const isFenced = await this.#log.isFenced().catch(() => undefined);
    if (isFenced) return 'fenced';
    if (hasResponded && isFenced !== undefined) {
      this.#servedClaim = claim;
      this.#fenceCheckedAt = clock.now();
    }
    return undefined;
  }

  /** Returns '' if there is no such file, and undefined if the read fails. */
  #read(key: string): Promise<string | undefined> {
    return this.#context.store.get(key).then(
      (bytes) => new TextDecoder().decode(bytes),
      (error: unknown) => (error instanceof NotFoundError ? '' : undefined),
    );
  }

  #write(left: boolean): Promise<boolean> {
    return succeeds(
      this.#context.store.put(this.#key, encodeFile(HEARTBEAT_FORMAT, { beat: ++this.#beat, left })),
    );
  }
}

function succeeds(call: Promise<void>): Promise<boolean> {
  return call.then(
    () => true,
    () => false,
  );
}

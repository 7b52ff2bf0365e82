// A retry scope is a task, or a call of the JobManager into a connector. The code within it may wait out an
// outage for as long as the scope lasts, because the scope can cancel the wait and shows it in status.
// Stores and clients are shared between scopes, so the scope follows the calls rather than the objects.
import { AsyncLocalStorage } from 'node:async_hooks';
import type { Clock } from '../clock.js';
import { redact } from '../secrets.js';

/** A request that has been open for this long is an outage, though a short one. */
const SILENCE_MS_MIN = 1_000;
/** A large upload or insert takes its time, so status names an open request only after this long. */
const SILENCE_QUIET_MS = 30_000;

export interface RetryScope {
  /** The signal ends every wait. */
  readonly signal: AbortSignal;
  readonly waits: Waits;
  /**
   * Whether the JobManager can reach S3, in which case missing keys here are an outage rather than invalid
   * configuration.
   */
  readonly hasWorkingKeys?: boolean;
}

/** What a scope waits for. */
export interface Outage {
  /** The message names the service. */
  readonly message: string;
  readonly ms: number;
  /** Whether the outage has lasted long enough to be shown. */
  readonly isLasting: boolean;
}

interface Wait {
  readonly message: string;
  readonly since: number;
  readonly minMs: number;
  readonly quietMs: number;
}

/** The waits that are in progress in one scope. */
export class Waits {
  readonly clock: Clock;
  readonly #byOwner = new Map<object, Wait>();

  constructor(clock: Clock) {
    this.clock = clock;
  }

  /** The oldest lasting outage, or else the oldest of any length. */
  get outage(): Outage | undefined {
    const now = this.clock.now();
    const waits = [...this.#byOwner.values()].filter(({ since, minMs }) => now - since >= minMs);
    const lasting = waits.find(({ since, quietMs }) => now - since >= quietMs);
    const wait = lasting ?? waits[0];
    return wait && { message: redact(wait.message), ms: now - wait.since, isLasting: wait === lasting };
  }

  /** Begins the owner's wait, or replaces its message. */
  record(owner: object, message: string, quietMs: number, minMs = 0): void {
    const since = this.#byOwner.get(owner)?.since ?? this.clock.now();
    this.#byOwner.set(owner, { message, since, minMs, quietMs });
  }

  end(owner: object): void {
    this.#byOwner.delete(owner);
  }
}

let scopes: AsyncLocalStorage<RetryScope> | undefined;

/** Turns retry scopes on. Tracking costs a little for each promise, so simulations run without it. */
export function trackRetryScopes(): void {
  scopes ??= new AsyncLocalStorage();
}

export function runInRetryScope<T>(scope: RetryScope, action: () => T): T {
  return scopes ? scopes.run(scope, action) : action();
}

/**
 * Runs a part of a scope's work that can be cancelled separately. The signal must also abort when the scope
 * ends.
 */
export function retryingUntil<T>(signal: AbortSignal, action: () => T): T {
  const scope = scopes?.getStore();
  return scope ? runInRetryScope({ ...scope, signal }, action) : action();
}

/** Returns undefined in a scope that has ended, so that the clean-up after it is retried only briefly. */
export function currentRetryScope(): RetryScope | undefined {
  const scope = scopes?.getStore();
  return scope?.signal.aborted ? undefined : scope;
}

/** Reports an open request to the scope, since a server that hangs causes no error for a long time. */
export async function awaitResponse<T>(service: string, request: Promise<T>): Promise<T> {
  const waits = currentRetryScope()?.waits;
  waits?.record(request, `${service} is slow to respond.`, SILENCE_QUIET_MS, SILENCE_MS_MIN);
  try {
    return await request;
  } finally {
    waits?.end(request);
  }
}

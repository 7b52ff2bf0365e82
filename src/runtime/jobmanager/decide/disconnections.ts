// A disconnection is a TaskManager that goes silent, or a broken connection between two live ones. It points
// at a node or the network, so it need not count as a restart. A process that dies is different: its kernel
// closes its connections, and that always counts.
import type { Failure } from '../../../support/failure.js';

/** The exemption has a limit, since a job can silence its own TaskManager, for example by making it swap. */
const EXEMPT_IN_A_ROW_MAX = 2;
/** The TaskManagers of a dead node time out one by one, within this time. */
const ONE_FAULT_MS = 4_000;

/** Decides which disconnections are exempt from the restart strategy. */
export class Disconnections {
  #inARow = 0;
  #restorePoint: number | undefined;
  /** The messages of the disconnections that make up the latest fault. */
  #latest = { since: -Infinity, messages: new Set<string>() };

  /** `restorePoint` is the id of the newest checkpoint. A new one shows progress, and resets the count. */
  isExempt({ disconnected, message }: Failure, restorePoint: number | undefined, now: number): boolean {
    if (!disconnected) return false;
    if (restorePoint !== this.#restorePoint) this.#inARow = 0;
    this.#restorePoint = restorePoint;
    if (now - this.#latest.since >= ONE_FAULT_MS || this.#latest.messages.has(message)) {
      this.#latest = { since: now, messages: new Set() };
      this.#inARow++;
    }
    this.#latest.messages.add(message);
    return this.#inARow <= EXEMPT_IN_A_ROW_MAX;
  }
}

// A TaskManager that goes silent, or a connection that breaks between two that live, points at a node or the
// network. A process that dies is different: its kernel closes its connections, and that always counts.
import type { Failure } from '../../../support/failure.js';

/** A job can silence its own TaskManager too, as by making it swap, and must not do so for ever uncounted. */
const EXCUSED_IN_A_ROW = 2;

/** Decides which disconnections use no restart. */
export class Disconnections {
  #inARow = 0;
  #restorePoint: number | undefined;

  /** `restorePoint` is the id of the newest checkpoint. Each new one shows that the job gets on. */
  excuses(failure: Failure, restorePoint: number | undefined): boolean {
    if (!failure.disconnected) return false;
    if (restorePoint !== this.#restorePoint) this.#inARow = 0;
    this.#restorePoint = restorePoint;
    return ++this.#inARow <= EXCUSED_IN_A_ROW;
  }
}

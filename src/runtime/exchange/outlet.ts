import type { Barrier } from '../control/messages.js';
import type { Batch } from '../operators/operator.js';

/** What travels on a channel, in order. The watermark and the idleness hold after the batch's records. */
export type Item =
  | ({ readonly type: 'records'; readonly watermark: number; readonly idle?: boolean } & Batch)
  | { readonly type: 'barrier'; readonly barrier: Barrier }
  | { readonly type: 'end' };

/** The sending end of a channel. Each item costs a credit, which the receiver gives back once it is done. */
export class Outlet {
  /** Set by the sending task, once there is one. */
  onLost: ((reason: string) => void) | undefined;
  readonly #backlog: Item[] = [];
  #deliver: ((item: Item) => void) | undefined;
  #credits = 0;
  #onCleared: (() => void) | undefined;

  get hasBacklog(): boolean {
    return this.#backlog.length > 0;
  }

  /** Never refuses. To bound memory, wait for `cleared` before making more. */
  send(item: Item): void {
    this.#backlog.push(item);
    this.#drain();
  }

  cleared(): Promise<void> {
    return new Promise((resolve) => (this.#onCleared = resolve));
  }

  attach(deliver: (item: Item) => void): void {
    this.#deliver = deliver;
  }

  grant(credits: number): void {
    this.#credits += credits;
    this.#drain();
  }

  #drain(): void {
    for (; this.#credits > 0 && this.hasBacklog; this.#credits--)
      this.#deliver?.(this.#backlog.shift() as Item);
    if (this.hasBacklog) return;
    this.#onCleared?.();
    this.#onCleared = undefined;
  }
}

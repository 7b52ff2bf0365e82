import { itemAt } from '../../../support/lists.js';

/**
 * Combines the watermarks of several channels into the lowest of the active ones. The result never falls, so
 * a channel that returns from idleness counts again only once it has caught up.
 *
 * A channel that has sent Infinity holds nothing back, but does not raise the result either. An idle channel
 * may still bring records, so the result is Infinity only when every channel has sent it.
 */
export class WatermarkValve {
  readonly #channels: { watermark: number; isIdle: boolean }[];
  /** `#highest` is the highest finite watermark that any channel has sent. */
  #highest = -Infinity;
  #watermark = -Infinity;
  #isIdle = false;

  constructor(channels: number) {
    this.#channels = Array.from({ length: channels }, () => ({ watermark: -Infinity, isIdle: false }));
  }

  get watermark(): number {
    return this.#watermark;
  }

  /** Whether some channels have not ended, and all of those are idle. */
  get isIdle(): boolean {
    return this.#isIdle;
  }

  /** Returns the active channel that is furthest behind, among those that `counts` selects. */
  slowest(counts: (channel: number) => boolean = () => true): number | undefined {
    let slowest: number | undefined;
    let least = Infinity;
    for (const [channel, { watermark, isIdle }] of this.#channels.entries()) {
      if (isIdle || watermark >= least || !counts(channel)) continue;
      slowest = channel;
      least = watermark;
    }
    return slowest;
  }

  /** Returns the combined watermark of only the channels that `counts` selects. */
  watermarkOf(counts: (channel: number) => boolean): number {
    const slowest = this.slowest(counts);
    if (slowest !== undefined) return itemAt(this.#channels, slowest).watermark;
    const own = this.#channels.filter((_, channel) => counts(channel)).map(({ watermark }) => watermark);
    const open = own.filter((watermark) => watermark < Infinity);
    return open.length > 0 ? Math.max(...open) : Infinity;
  }

  /**
   * Records a channel's watermark and idleness. A lower watermark than its last changes nothing, and its end
   * counts as Infinity.
   */
  update(channel: number, watermark: number, isIdle: boolean): void {
    const state = this.#channels[channel];
    if (!state || (watermark <= state.watermark && isIdle === state.isIdle)) return;
    state.watermark = Math.max(state.watermark, watermark);
    state.isIdle = isIdle;
    if (watermark < Infinity) this.#highest = Math.max(this.#highest, watermark);
    this.#combine();
  }

  #combine(): void {
    let open = 0;
    let active = 0;
    let least = Infinity;
    for (const { watermark, isIdle } of this.#channels) {
      if (watermark === Infinity) continue;
      open++;
      if (isIdle) continue;
      active++;
      if (watermark >= this.#watermark) least = Math.min(least, watermark);
    }

    this.#isIdle = open > 0 && active === 0;
    if (this.#isIdle) this.#watermark = this.#highest;
    else if (open === 0 || least < Infinity) this.#watermark = least;
  }
}

import type { StoredKey } from '../../graph/keys.js';
import type { TimerStore } from './backend.js';
import type { Cut, KeyedState } from './cut.js';
import { Timeline } from './timeline.js';

export class TimerQueue implements TimerStore, KeyedState {
  readonly name: string;
  readonly #timeline = new Timeline<Set<StoredKey>>();

  constructor(name: string) {
    this.name = name;
  }

  add(key: StoredKey, time: number): void {
    (this.#timeline.get(time) ?? this.#timeline.add(time, new Set())).add(key);
  }

  remove(key: StoredKey, time: number): void {
    const keys = this.#timeline.get(time);
    if (keys?.delete(key) && keys.size === 0) this.#timeline.remove(time);
  }

  earliest(): number | undefined {
    return this.#timeline.earliest();
  }

  *takeDue(limit: number): Generator<{ key: StoredKey; time: number }> {
    for (let time = this.earliest(); time !== undefined && time <= limit; time = this.earliest()) {
      for (const key of this.#timeline.get(time) ?? []) {
        this.remove(key, time);
        yield { key, time };
        if (this.earliest() !== time) break;
      }
    }
  }

  cut(): Cut[] {
    const keys: StoredKey[] = [];
    const times: number[] = [];
    for (const [time, keysAtTime] of this.#timeline.entries()) {
      for (const key of keysAtTime) {
        keys.push(key);
        times.push(time);
      }
    }
    return [{ keys, namespaces: times, values: [] }];
  }

  restore(key: StoredKey, time: StoredKey | undefined): void {
    this.add(key, time as number);
  }
}

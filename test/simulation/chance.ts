/** Supplies all the randomness of one run. The same seed gives the same values in the same order. */
export class Chance {
  #state: number;

  constructor(seed: number) {
    this.#state = seed | 0;
  }

  /** Returns a number from 0 up to 1, by splitmix32, which gives unrelated streams for neighbouring seeds. */
  next() {
    let bits = (this.#state = (this.#state + 0x9e3779b9) | 0);
    bits = Math.imul(bits ^ (bits >>> 16), 0x21f0aaad);
    bits = Math.imul(bits ^ (bits >>> 15), 0x735a2d97);
    return ((bits ^ (bits >>> 15)) >>> 0) / 2 ** 32;
  }

  happens(probability: number) {
    return probability > 0 && this.next() < probability;
  }

  /** Returns a number in the range, which includes both ends. */
  between(least: number, most: number) {
    return least + Math.floor(this.next() * (most - least + 1));
  }

  pick<T>(choices: readonly T[]): T {
    return choices[this.between(0, choices.length - 1)];
  }

  shuffled<T>(items: readonly T[]) {
    const left = [...items];
    return items.map(() => left.splice(this.between(0, left.length - 1), 1)[0]);
  }

  /** Returns 32 hex digits. */
  id() {
    const word = () => (this.next() * 2 ** 32).toString(16).padStart(8, '0');
    return word() + word() + word() + word();
  }
}

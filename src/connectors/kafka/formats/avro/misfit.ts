/** A value or bytes that do not fit a schema. It learns its field on the way up, so the good case pays nothing. */
export class Misfit extends Error {
  #path = '';

  /** For a catch block: adds a step such as `.price` or `[3]` to the place of a Misfit. */
  static within(step: string, error: unknown): unknown {
    if (error instanceof Misfit) error.#path = step + error.#path;
    return error;
  }

  /** Such as `the field items[3].price must be a string, but is 7.` */
  describe(): string {
    const subject = this.#path === '' ? 'the value' : `the field ${this.#path.replace(/^\./, '')}`;
    return `${subject} ${this.message}`;
  }
}

/**
 * A `ValueError` says that a value or its bytes do not match a schema. The path of the field is added while the error
 * propagates, so valid values pay nothing for it.
 */
export class ValueError extends Error {
  #path = '';

  /** Prepends a segment such as `.price` or `[3]` to the path of a `ValueError`, and returns any error for rethrowing. */
  static within(segment: string, error: unknown): unknown {
    if (error instanceof ValueError) error.#path = segment + error.#path;
    return error;
  }

  /** Returns the message with its subject, such as `the field items[3].price must be a string, but is 7.` */
  describe(): string {
    const subject = this.#path === '' ? 'the value' : `the field ${this.#path.replace(/^\./, '')}`;
    return `${subject} ${this.message}`;
  }
}

/** A `TruncatedError` says that the input ends within a value. */
export class TruncatedError extends ValueError {
  constructor() {
    super('is damaged: the message ends within it.');
  }
}

/** A `JsonDecoder` decodes JSON values from UTF-8, as long as `parseJson` would have nothing to report. */
export class JsonDecoder {
  readonly usedFields: readonly string[] | undefined;

  /** With `usedFields`, the other top-level fields of an object are checked, but may be left out. */
  constructor(usedFields?: readonly string[]) {
    this.usedFields = usedFields;
  }

  /** Returns the value in this range, or undefined if the caller must use `parseJson`. */
  decode(_bytes: Buffer, _start: number, _end: number): unknown {
    return undefined;
  }
}

/** A `JsonEncoder` writes records as UTF-8, as long as `toJson` would have nothing to report. */
export class JsonEncoder {
  /**
   * Writes a record at `offset` and returns where it ends, or -1 if it does not fit or the caller must use
   * `toJson`. In both cases, any bytes from `offset` on may have been overwritten.
   */
  encode(_record: unknown, _bytes: Buffer, _offset: number): number {
    return -1;
  }
}

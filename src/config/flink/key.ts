import type { Reader } from './readers.js';

/** A `FlinkKey` is a row of the table that maps Flink's keys to fields. */
export interface FlinkKey {
  /**
   * `names` has the current name, then deprecated ones. Within one source the first that is set wins, as in
   * Flink.
   */
  readonly names: readonly [string, ...string[]];
  readonly reader: Reader;
  /** `field` is the dotted name of the spec field that the key sets. */
  readonly field?: string;
  /** With `onlyWith`, the key applies only while that field has that value. */
  readonly onlyWith?: readonly [field: string, value: string | boolean];
  /**
   * `secretVariable` names the variable that takes the key's value, which is a secret and stays out of the
   * settings.
   */
  readonly secretVariable?: string;
  /** `note` appears in docs/flink-settings.md. */
  readonly note?: string;
}

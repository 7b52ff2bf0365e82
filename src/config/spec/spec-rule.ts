import type { CelRule } from './field-types.js';
import type { Settings } from '../settings.js';

/** A `SpecRule` spans several fields. The resolver runs `check`, and the API server runs `cel`. */
export interface SpecRule {
  /** `path` is the field that the error is reported at. */
  readonly path: readonly string[];
  /** Returns an error message, or undefined if the settings are valid. */
  readonly check: (settings: Settings) => string | undefined;
  readonly cel: Omit<CelRule, 'fieldPath'>;
}

// The built-in formats also work in place, on a range of a larger buffer, which saves a Buffer for each
// message. They do so only for values of which the format has nothing to report, and leave the rest to its
// `decode` and `encode`.
import { isCompiling } from '../../../support/generated-code.js';
import type { DecodeRange } from '../../avro/generated/decoder.js';
import type { EncodeInto } from '../../avro/generated/encoder.js';

export type { DecodeRange, EncodeInto };

/** `Factories` is the part of a format that creates its decoders and encoders. */
interface Factories<Encoder> {
  readonly decoder: object;
  readonly encoder: (...args: never[]) => Encoder;
}

interface InPlace<Encoder> {
  /** `hasFields` says whether values are records from which the option `fields` can select. */
  readonly hasFields: boolean;
  /** With `usedFields`, the other top-level fields are checked, but may be left out. */
  readonly decoder: (usedFields: readonly string[] | undefined) => DecodeRange;
  /** `encoder` receives one of the format's own encoders, after it has been prepared. */
  readonly encoder: (prepared: Encoder) => EncodeInto | undefined;
}

/**
 * The keys are a format's functions, so a custom format that replaces or wraps one of them is never
 * bypassed.
 */
const byFactory = new WeakMap<object, InPlace<never>>();

/** Declares how a built-in format works in place, and returns the format. */
export function withInPlace<Encoder, Format>(
  format: Format & Factories<Encoder>,
  inPlace: InPlace<Encoder>,
): Format {
  byFactory.set(format.decoder, inPlace).set(format.encoder, inPlace);
  return format;
}

export function hasFields(format: Factories<unknown>): boolean {
  return byFactory.get(format.decoder)?.hasFields ?? false;
}

export function inPlaceDecoder(
  format: Factories<unknown>,
  usedFields?: readonly string[],
): DecodeRange | undefined {
  return isCompiling() ? byFactory.get(format.decoder)?.decoder(usedFields) : undefined;
}

export function inPlaceEncoder<Encoder>(
  format: Factories<Encoder>,
  prepared: Encoder,
): EncodeInto | undefined {
  return isCompiling() ? byFactory.get(format.encoder)?.encoder(prepared as never) : undefined;
}

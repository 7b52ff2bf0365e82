import type { DecodeRange } from '../in-place.js';
import type { IdReaders } from './decoder.js';
import { HEADER_BYTES, schemaIdOf } from './wire-format.js';

/** The messages choose the schemas, so this bounds the code that they can cause. */
const GENERATED_MAX = 64;
/** A larger message keeps its unused fields, so that an edge still rejects a record that is too large. */
const PRUNED_BYTES_MAX = 64 * 1_024;

/** Returns a function that decodes the messages whose schemas `readers` has already fetched. */
export function rangeDecoder(readers: IdReaders, usedFields: readonly string[] | undefined): DecodeRange {
  const whole = decoderById(readers, undefined);
  if (!usedFields) return whole;
  const pruned = decoderById(readers, usedFields);
  return (bytes, start, end) => (end - start > PRUNED_BYTES_MAX ? whole : pruned)(bytes, start, end);
}

function decoderById(readers: IdReaders, usedFields: readonly string[] | undefined): DecodeRange {
  const byId = new Map<number, DecodeRange | undefined>();
  const decoderOf = (id: number): DecodeRange | undefined => {
    if (byId.has(id) || byId.size === GENERATED_MAX) return byId.get(id);
    const generate = readers.cached(id)?.generate;
    if (generate) byId.set(id, generate(usedFields));
    return byId.get(id);
  };

  let lastId: number | undefined;
  let decode: DecodeRange | undefined;
  return (bytes, start, end) => {
    const id = schemaIdOf(bytes, start, end);
    if (id === undefined) return undefined;
    if (id !== lastId || !decode) decode = decoderOf(id);
    lastId = id;
    return decode?.(bytes, start + HEADER_BYTES, end);
  };
}

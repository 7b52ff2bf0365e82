/** A batch of this size spreads its fixed cost, and is small enough not to delay a checkpoint. */
export const BATCH_RECORDS_MAX = 1024;

/** Large enough to spread the cost of a batch, small enough not to hold up a checkpoint. */
export const BATCH_RECORDS_MAX = 1024;

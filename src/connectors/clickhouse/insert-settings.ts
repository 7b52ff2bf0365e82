import { BATCH_ROWS_MAX } from './options.js';

export const TOKEN_SETTING = 'insert_deduplication_token';

/** Sent with each insert, so that neither a version's defaults nor a user's profile can weaken the guarantee. */
export const INSERT_SETTINGS: Readonly<Record<string, string | number>> = {
  // The answer must mean that the rows are in the table and in its views.
  async_insert: 0,
  insert_distributed_sync: 1,
  materialized_views_ignore_errors: 0,

  insert_deduplicate: 1,
  deduplicate_insert: 'enable',
  deduplicate_blocks_in_dependent_materialized_views: 1,

  // A token counts for each block by its number, so a repeat must be cut alike. These make one block of a batch.
  input_format_parallel_parsing: 0,
  max_insert_block_size: BATCH_ROWS_MAX,
  max_insert_block_size_bytes: 0,
  min_insert_block_size_rows: BATCH_ROWS_MAX,
  min_insert_block_size_bytes: 0,
  input_format_max_block_size_bytes: 0,
  input_format_max_block_wait_ms: 0,

  // No row or field is dropped in silence, and values are read as they were written.
  input_format_allow_errors_num: 0,
  input_format_allow_errors_ratio: 0,
  input_format_skip_unknown_fields: 0,
  input_format_defaults_for_omitted_fields: 1,
  date_time_input_format: 'best_effort',
  precise_float_parsing: 1,
};

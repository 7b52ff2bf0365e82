import { BATCH_ROWS_MAX } from './options.js';

export type InsertSettings = Readonly<Record<string, string | number>>;

export const TOKEN_SETTING = 'insert_deduplication_token';
export const PARTITIONS_SETTING = 'max_partitions_per_insert_block';
export const ENFORCES_PARTITIONS_SETTING = 'throw_on_max_partitions_per_insert_block';

/**
 * Every insert has these settings, so that neither a version's defaults nor a user's profile can weaken the
 * guarantee.
 */
export const INSERT_SETTINGS: InsertSettings = {
  // The response must mean that the rows are in the table and in its views.
  async_insert: 0,
  insert_distributed_sync: 1,
  materialized_views_ignore_errors: 0,

  insert_deduplicate: 1,
  deduplicate_insert: 'enable',
  deduplicate_blocks_in_dependent_materialized_views: 1,

  // A token applies to each block by its number, so a retry must form the same blocks. These settings make a
  // batch one block.
  input_format_parallel_parsing: 0,
  max_insert_block_size: BATCH_ROWS_MAX,
  max_insert_block_size_bytes: 0,
  min_insert_block_size_rows: BATCH_ROWS_MAX,
  min_insert_block_size_bytes: 0,
  min_insert_block_size_rows_for_materialized_views: 0,
  min_insert_block_size_bytes_for_materialized_views: 0,
  input_format_max_block_size_bytes: 0,
  input_format_max_block_wait_ms: 0,

  // No row or field is dropped silently, and values are read as they were written.
  input_format_allow_errors_num: 0,
  input_format_allow_errors_ratio: 0,
  input_format_skip_unknown_fields: 0,
  input_format_defaults_for_omitted_fields: 1,
  date_time_input_format: 'best_effort',
  precise_float_parsing: 1,
};

/**
 * The rules in values/ need their JSON read with these settings. Batches of release 0.1.0 are inserted
 * without them.
 */
export const VALUE_SETTINGS: InsertSettings = {
  input_format_null_as_default: 1,
  input_format_json_empty_as_default: 0,
  input_format_json_named_tuples_as_objects: 1,
  input_format_json_defaults_for_missing_elements_in_named_tuple: 1,
  input_format_json_ignore_unknown_keys_in_named_tuple: 0,
  input_format_json_map_as_array_of_tuples: 0,

  // Where ClickHouse infers a type, text stays text, and `true` beside a number stays `true`.
  input_format_try_infer_dates: 0,
  input_format_try_infer_datetimes: 0,
  input_format_json_try_infer_numbers_from_strings: 0,
  input_format_json_read_bools_as_numbers: 0,
  input_format_json_read_bools_as_strings: 0,
  input_format_json_read_numbers_as_strings: 0,
  type_json_skip_duplicated_paths: 0,
  type_json_skip_invalid_typed_paths: 0,
};

export const WITHOUT_DEDUPLICATION: InsertSettings = {
  insert_deduplicate: 0,
  deduplicate_blocks_in_dependent_materialized_views: 0,
  [TOKEN_SETTING]: '',
};

export function partitionLimitSettings(partitionsMax: number): InsertSettings {
  return { [PARTITIONS_SETTING]: partitionsMax, [ENFORCES_PARTITIONS_SETTING]: 1 };
}

/** `SETTING_NAMES` lists all settings that an insert may have. */
export const SETTING_NAMES = Object.keys({
  ...INSERT_SETTINGS,
  ...VALUE_SETTINGS,
  ...WITHOUT_DEDUPLICATION,
  ...partitionLimitSettings(0),
});

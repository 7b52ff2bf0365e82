CREATE TABLE IF NOT EXISTS sales_by_category
(
    window_start DateTime('UTC'),
    category LowCardinality(String),
    sales UInt64,
    cents UInt64
)
ENGINE = MergeTree
PARTITION BY toYYYYMM(window_start)
ORDER BY (category, window_start)
-- Without this, a MergeTree does not recognise an insert that is repeated after a crash.
SETTINGS non_replicated_deduplication_window = 10000

// The versions of each request that this client can send, oldest first.
import * as kafka from '@platformatic/kafka';

/** Leader epochs come with version 7, and topic ids with version 10. */
export const METADATA = [
  kafka.metadataV5.api,
  kafka.metadataV6.api,
  kafka.metadataV7.api,
  kafka.metadataV8.api,
  kafka.metadataV9.api,
  kafka.metadataV10.api,
  kafka.metadataV11.api,
  kafka.metadataV12.api,
];

export const FIND_COORDINATOR = [
  kafka.findCoordinatorV1.api,
  kafka.findCoordinatorV2.api,
  kafka.findCoordinatorV3.api,
  kafka.findCoordinatorV4.api,
];

/** Versions before 2 have no isolation level. */
export const LIST_OFFSETS = [
  kafka.listOffsetsV2.api,
  kafka.listOffsetsV3.api,
  kafka.listOffsetsV4.api,
  kafka.listOffsetsV5.api,
  kafka.listOffsetsV6.api,
  kafka.listOffsetsV7.api,
];

export const OFFSET_FETCH = [kafka.offsetFetchV5.api, kafka.offsetFetchV6.api, kafka.offsetFetchV7.api];

export const OFFSET_COMMIT = [
  kafka.offsetCommitV5.api,
  kafka.offsetCommitV6.api,
  kafka.offsetCommitV7.api,
  kafka.offsetCommitV8.api,
];

export const DESCRIBE_CONFIGS = [
  kafka.describeConfigsV2.api,
  kafka.describeConfigsV3.api,
  kafka.describeConfigsV4.api,
];

export const INIT_PRODUCER_ID = [
  kafka.initProducerIdV1.api,
  kafka.initProducerIdV2.api,
  kafka.initProducerIdV3.api,
  kafka.initProducerIdV4.api,
];

/** Later versions are for brokers. */
export const ADD_PARTITIONS = [kafka.addPartitionsToTxnV2.api, kafka.addPartitionsToTxnV3.api];

/** From version 5 on, a commit bumps the epoch, so the epoch would not prove the outcome of a transaction. */
export const END_TRANSACTION = [kafka.endTxnV2.api, kafka.endTxnV3.api];

export const DESCRIBE_TRANSACTIONS = [kafka.describeTransactionsV0.api];

export const LIST_TRANSACTIONS = [kafka.listTransactionsV0.api, kafka.listTransactionsV1.api];

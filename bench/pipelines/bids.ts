/** The messages of the Kafka pipelines. bench/flink/KafkaBid.java generates them. */
export interface Bid {
  readonly id: number;
  readonly auction: number;
  readonly bidder: number;
  readonly price: number;
  readonly channel: string;
  readonly time: number;
}

export const BID_SCHEMA = {
  type: 'record',
  name: 'Bid',
  fields: [
    { name: 'id', type: 'long' },
    { name: 'auction', type: 'long' },
    { name: 'bidder', type: 'long' },
    { name: 'price', type: 'long' },
    { name: 'channel', type: 'string' },
    { name: 'time', type: 'long' },
  ],
};

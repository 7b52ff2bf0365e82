// Each request is sent in the newest version that both the broker and this client support.
import { protocolAPIsById, type Connection } from '@platformatic/kafka';
import { InputError } from '../../../support/errors.js';

/** An `Api` is one version of a request, as the library defines it. */
export interface Api<Args extends unknown[], Response> {
  readonly key: number;
  readonly version: number;
  readonly async: (connection: Connection, ...args: Args) => Promise<Response>;
}

/** A `Broker` is an open connection with the versions that the broker supports, by API key. */
export interface Broker {
  /** `name` is `host:port`. */
  readonly name: string;
  readonly connection: Connection;
  readonly versions: ReadonlyMap<number, { readonly minVersion: number; readonly maxVersion: number }>;
}

export type Request<Response> = (broker: Broker) => Promise<Response>;

export class UnsupportedVersionError extends InputError {}

/** `apis` are the versions of one request, oldest first. */
export function negotiated<Args extends unknown[], Response>(
  apis: readonly Api<Args, Response>[],
  ...args: Args
): Request<Response> {
  return (broker) => newestCommon(apis, broker).async(broker.connection, ...args);
}

export function versionsFrom(first: number, last: number): number[] {
  return Array.from({ length: last - first + 1 }, (_, index) => first + index);
}

function newestCommon<Args extends unknown[], Response>(
  apis: readonly Api<Args, Response>[],
  broker: Broker,
): Api<Args, Response> {
  const { key, version: oldest } = apis[0] as Api<Args, Response>;
  const offered = broker.versions.get(key);
  const common =
    offered && apis.findLast(({ version }) => version >= offered.minVersion && version <= offered.maxVersion);
  if (common) return common;

  const theirs = offered ? `versions ${offered.minVersion} to ${offered.maxVersion}` : 'no version';
  const advice = offered && offered.minVersion > oldest ? 'Upgrade StreamJob.' : 'Use Kafka 3.0 or newer.';
  throw new UnsupportedVersionError(
    `The Kafka broker ${broker.name} supports ${theirs} of the request ${protocolAPIsById[key]}, ` +
      `and StreamJob needs one from ${oldest} to ${apis.at(-1)?.version}. ${advice}`,
  );
}

// Turns `startFrom` into offsets, at a job's first start.
import { InputError } from '../../../support/errors.js';
import type { Cluster } from '../client/cluster.js';
import { nameOf, type TopicPartition } from '../client/metadata.js';
import { groupOffsets, LATEST, listOffsets, type Offsets } from '../client/offsets.js';
import type { Warn } from '../warn-once.js';
import type { GivenOffsets, SourceSettings, Start } from './options.js';
import { splitIdOf } from './position.js';

/** As milliseconds these are in the first months of 1970, and as seconds between 2001 and 2286. */
const LIKELY_SECONDS = { from: 1e9, to: 1e10 };

/** What `startFrom` says for one partition, as a warning shows it. Positions store this text, so keep it stable. */
export function describeStart(start: Start, { topic, partition }: TopicPartition): string {
  switch (start.kind) {
    case 'earliest':
    case 'latest':
      return `'${start.kind}'`;
    case 'committed':
      return `the offset of the group ${start.groupId}`;
    case 'time':
      return new Date(start.time).toJSON() ?? String(start.time);
    case 'offsets': {
      const offset = start.offsets[topic]?.[partition];
      return offset === undefined ? "'earliest'" : `offset ${offset}`;
    }
  }
}

/** A partition with no offset starts at its earliest. */
export async function startOffsets(
  cluster: Cluster,
  { start, committedOnly }: SourceSettings,
  places: TopicPartition[],
  warn: Warn,
): Promise<Offsets> {
  const at = (time: number): Promise<Offsets> =>
    cluster.retrying(() => listOffsets(cluster, places, { time, committedOnly }));
  switch (start.kind) {
    case 'earliest':
      return () => undefined;
    case 'latest':
      return at(LATEST);
    case 'offsets':
      return givenOffsets(start.offsets, places);
    case 'time': {
      warnOfImplausibleTime(start.time, warn);
      // The ends come first, so that a record which arrives between the two calls is not passed over.
      const ends = await at(LATEST);
      const found = await at(start.time);
      return (place) => found(place) ?? ends(place);
    }
    case 'committed': {
      const found = await groupOffsets(cluster, start.groupId, places);
      const without = places.find((place) => found(place) === undefined);
      if (!without || start.otherwise === 'earliest') return found;
      if (start.otherwise === 'fail') {
        throw new InputError(
          `The group ${start.groupId} has no offset for ${nameOf(without)}. Set "ifNoneCommitted" to 'earliest' or 'latest'.`,
        );
      }
      const ends = await at(LATEST);
      return (place) => found(place) ?? ends(place);
    }
  }
}

function warnOfImplausibleTime(time: number, warn: Warn): void {
  const given = `"startFrom" is ${new Date(time).toJSON() ?? time}`;
  if (time >= LIKELY_SECONDS.from && time < LIKELY_SECONDS.to) {
    warn(`${given}. If ${time} is in seconds, multiply it by 1000.`);
  } else if (time > Date.now()) {
    warn(
      `${given}, which is in the future. The source does not wait for that time: it reads all that is written from now on.`,
    );
  }
}

function givenOffsets(given: GivenOffsets, places: readonly TopicPartition[]): Offsets {
  const known = new Set(places.map(splitIdOf));
  const offsets = new Map<string, number>();
  for (const [topic, partitions] of Object.entries(given)) {
    for (const [partition, offset] of Object.entries(partitions)) {
      const place = { topic, partition: Number(partition) };
      if (!known.has(splitIdOf(place))) {
        throw new InputError(
          `"startFrom" has an offset for ${nameOf(place)}, which is not among the source's partitions.`,
        );
      }
      offsets.set(splitIdOf(place), offset);
    }
  }
  return (place) => offsets.get(splitIdOf(place));
}

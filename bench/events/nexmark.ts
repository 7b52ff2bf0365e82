// Nexmark's auction site. An event is a pure function of its position in the stream.
import * as pools from './pools.js';
import { random } from './random.js';

export interface Person {
  readonly kind: 'person';
  readonly id: number;
  readonly name: string;
  readonly email: string;
  readonly creditCard: string;
  readonly city: string;
  readonly state: string;
  readonly time: number;
  readonly extra: string;
}

export interface Auction {
  readonly kind: 'auction';
  readonly id: number;
  readonly item: string;
  readonly description: string;
  readonly initialBid: number;
  readonly reserve: number;
  readonly time: number;
  readonly expires: number;
  readonly seller: number;
  readonly category: number;
  readonly extra: string;
}

export interface Bid {
  readonly kind: 'bid';
  readonly auction: number;
  readonly bidder: number;
  readonly price: number;
  readonly channel: string;
  readonly url: string;
  readonly time: number;
  readonly extra: string;
}

export type NexmarkEvent = Person | Auction | Bid;

export const isPerson = (event: NexmarkEvent): event is Person => event.kind === 'person';
export const isAuction = (event: NexmarkEvent): event is Auction => event.kind === 'auction';
export const isBid = (event: NexmarkEvent): event is Bid => event.kind === 'bid';

export const WATERMARK_LAG_MS = 4_000;
const START_TIME = 1_700_000_000_000;
const EVENTS_PER_MS = 100;

/** A cycle is one person, three auctions and 46 bids. */
const CYCLE = 50;
const AUCTIONS_PER_CYCLE = 3;
/** Each run of so many events is shuffled, by a stride that shares no factor with it. */
const SHUFFLED_EVENTS = 1_000;
const SHUFFLE_STRIDE = 953;

const FIRST_ID = 1_000;
const FIRST_CATEGORY = 10;
const CATEGORIES = 5;
const ACTIVE_PERSONS = 1_000;
const OPEN_AUCTIONS = 100;
/** An event may name a person or an auction up to this many ids before it is announced. */
const ID_LEAD = 10;
/** One id in so many is hot, until the next takes over. */
const HOT_EVERY = 100;
/** An auction lasts up to twice the time in which `OPEN_AUCTIONS` are announced. */
const AUCTION_MS_MAX = 34;
const PRICE_DECADES = [100, 1_000, 10_000, 100_000, 1_000_000, 10_000_000];

const { draw, pick } = pools;

export function eventAt(position: number): NexmarkEvent {
  const inRun = position % SHUFFLED_EVENTS;
  const n = position - inRun + ((inRun * SHUFFLE_STRIDE) % SHUFFLED_EVENTS);
  const cycle = (n / CYCLE) | 0;
  const inCycle = n % CYCLE;
  if (inCycle > AUCTIONS_PER_CYCLE) return bid(n, cycle);
  return inCycle === 0 ? person(n, cycle) : auction(n, cycle, inCycle - 1);
}

export function timeAt(n: number): number {
  return START_TIME + ((n / EVENTS_PER_MS) | 0);
}

function person(n: number, cycle: number): Person {
  return {
    kind: 'person',
    id: FIRST_ID + cycle,
    name: draw(pools.NAMES, random(n, 0)),
    email: draw(pools.EMAILS, random(n, 1)),
    creditCard: draw(pools.CARDS, random(n, 2)),
    city: pick(pools.CITIES, random(n, 3)),
    state: pick(pools.STATES, random(n, 4)),
    time: timeAt(n),
    extra: draw(pools.PERSON_EXTRAS, random(n, 5)),
  };
}

function auction(n: number, cycle: number, index: number): Auction {
  const initialBid = price(random(n, 0));
  const time = timeAt(n);
  const isHotSeller = random(n, 1) % 4 !== 0;
  return {
    kind: 'auction',
    id: FIRST_ID + cycle * AUCTIONS_PER_CYCLE + index,
    item: draw(pools.ITEMS, random(n, 2)),
    description: draw(pools.DESCRIPTIONS, random(n, 3)),
    initialBid,
    reserve: initialBid + price(random(n, 4)),
    time,
    expires: time + 1 + (random(n, 5) % AUCTION_MS_MAX),
    seller: isHotSeller ? hotId(cycle) : recentId(cycle, ACTIVE_PERSONS, random(n, 6)),
    category: FIRST_CATEGORY + (random(n, 7) % CATEGORIES),
    extra: draw(pools.AUCTION_EXTRAS, random(n, 8)),
  };
}

/** Bids are most of the stream, so their choices share draws. */
function bid(n: number, cycle: number): Bid {
  const newestAuction = (cycle + 1) * AUCTIONS_PER_CYCLE - 1;
  const what = random(n, 0);
  const who = random(n, 1);
  const text = random(n, 2);
  return {
    kind: 'bid',
    auction: what % 2 !== 0 ? hotId(newestAuction) : recentId(newestAuction, OPEN_AUCTIONS, what >> 1),
    bidder: who % 4 !== 0 ? hotId(cycle) + 1 : recentId(cycle, ACTIVE_PERSONS, who >> 2),
    price: price(random(n, 3)),
    channel: draw(pools.CHANNELS, text),
    url: draw(pools.URLS, text >> 10),
    time: timeAt(n),
    extra: draw(pools.BID_EXTRAS, text >> 20),
  };
}

function hotId(newest: number): number {
  return FIRST_ID + newest - (newest % HOT_EVERY);
}

function recentId(newest: number, active: number, bits: number): number {
  const count = Math.min(newest + 1, active);
  return FIRST_ID + newest + 1 - count + (bits % (count + ID_LEAD));
}

/** A price is from one dollar to a million, in cents, and each power of ten is equally likely. */
function price(bits: number): number {
  const least = PRICE_DECADES[bits % PRICE_DECADES.length] ?? 0;
  return least + ((bits >> 3) % (9 * least));
}

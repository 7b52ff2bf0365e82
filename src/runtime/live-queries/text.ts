import { inspect, type InspectOptions } from 'node:util';
import { LIVE_QUERY_LIMITS } from '../../rest/live-queries.js';
import { messageOf } from '../../support/errors.js';

const DEPTH_MAX = 6;
/**
 * Shared objects can make each further level a hundred times as long, so a text of this length gets no
 * further level.
 */
const DEEPENED_LENGTH_MAX = 16 * LIVE_QUERY_LIMITS.textLength;

/** Getters and custom inspection are off, so that none of the job's code runs. */
const ON_ONE_LINE: InspectOptions = {
  breakLength: Infinity,
  compact: true,
  customInspect: false,
  getters: false,
  maxArrayLength: 100,
  maxStringLength: LIVE_QUERY_LIMITS.textLength,
};

/** Returns the value as one line of bounded length, and never throws. */
export function valueText(value: unknown): string {
  try {
    return shortened(deepestText(value));
  } catch (error) {
    return shortened(`(cannot be shown: ${messageOf(error)})`);
  }
}

function deepestText(value: unknown): string {
  let text = '';
  for (let depth = 0; depth <= DEPTH_MAX && text.length < DEEPENED_LENGTH_MAX; depth++) {
    const deeper = inspect(value, { ...ON_ONE_LINE, depth });
    if (deeper === text) break;
    text = deeper;
  }
  return text;
}

export function timeText(time: number): string {
  const date = new Date(time);
  return Number.isInteger(time) && !Number.isNaN(date.getTime()) ? date.toISOString() : String(time);
}

function shortened(text: string): string {
  if (text.length <= LIVE_QUERY_LIMITS.textLength) return text;
  // Half of a surrogate pair is no character.
  return `${text.slice(0, LIVE_QUERY_LIMITS.textLength - 1).replace(/[\ud800-\udbff]$/, '')}…`;
}

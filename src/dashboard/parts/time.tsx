import type { VNode } from 'preact';

/** The last moment of the year 9999. Watermarks beyond it say that the input has ended. */
const TIME_MAX = 253_402_300_799_999;

// Swedish is the locale that writes dates and times in the order of ISO 8601.
const DAY = new Intl.DateTimeFormat('sv', { dateStyle: 'short' });
const CLOCK = new Intl.DateTimeFormat('sv', { timeStyle: 'medium' });

export function formatClock(time: number): string {
  return CLOCK.format(time);
}

interface TimeProps {
  readonly time: number | undefined;
  /** The JobManager's current time, since the browser's clock may be off. */
  readonly now: number;
}

/** Shows a time in the browser's time zone, with the date unless it is today. Hovering shows it in UTC. */
export function Time({ time, now }: TimeProps): VNode {
  if (time === undefined || time < -TIME_MAX) return <span class="quiet">none</span>;
  if (time > TIME_MAX) return <span>end of input</span>;
  const exact = new Date(time).toISOString();
  const day = DAY.format(time);
  return (
    <time dateTime={exact} title={exact}>
      {day === DAY.format(now) ? formatClock(time) : `${day} ${formatClock(time)}`}
    </time>
  );
}

// Formats measured figures, rounded for people to read. The dashboard bundles this file, so it imports
// nothing.

const SIZE_UNITS = ['B', 'KiB', 'MiB', 'GiB', 'TiB'];
const COUNT_UNITS = ['', 'k', 'M', 'G', 'T'];
const SPAN_UNITS = [
  { name: 'd', seconds: 86_400 },
  { name: 'h', seconds: 3_600 },
  { name: 'min', seconds: 60 },
  { name: 's', seconds: 1 },
];

/** Formats a size, such as `1.5 MiB`. */
export function formatSize(bytes: number): string {
  const power = Math.min(Math.floor(Math.log2(Math.max(bytes, 1)) / 10), SIZE_UNITS.length - 1);
  return `${(bytes / 1024 ** power).toFixed(power === 0 ? 0 : 1)} ${SIZE_UNITS[power]}`;
}

/** Formats a count to three digits, such as `0.4`, `870` or `12.3k`. */
export function formatCount(count: number): string {
  const rounded = Number(count.toPrecision(3));
  const power = Math.min(Math.floor(Math.log10(Math.max(rounded, 1)) / 3), COUNT_UNITS.length - 1);
  return `${Number((rounded / 1000 ** power).toFixed(power === 0 ? 1 : 2))}${COUNT_UNITS[power]}`;
}

/** Formats a share from 0 to 1, such as `97%`. */
export function formatShare(share: number): string {
  return `${Math.round(share * 100)}%`;
}

/** Formats a duration in its two largest units, such as `40 ms`, `2.5 s` or `3 min 20 s`. */
export function formatSpan(ms: number): string {
  if (Math.round(ms) < 1_000) return `${Math.max(0, Math.round(ms))} ms`;
  if (ms < 10_000) return `${Number((ms / 1_000).toFixed(1))} s`;
  let rest = Math.round(ms / 1_000);
  const largest = SPAN_UNITS.findIndex(({ seconds }) => rest >= seconds);
  const parts = SPAN_UNITS.slice(largest, largest + 2).flatMap(({ name, seconds }) => {
    const amount = Math.floor(rest / seconds);
    rest %= seconds;
    return amount > 0 ? [`${amount} ${name}`] : [];
  });
  return parts.join(' ');
}

/** Formats an event time in UTC, or as a number if it is beyond the range of dates. */
export function formatTime(ms: number): string {
  const date = new Date(ms);
  return Number.isNaN(date.getTime()) ? String(ms) : date.toISOString();
}

// Formats the output of `streamjob status`: the diagnosis, and the figures behind it.
import type { ChainView, JobView, SubtaskView } from '../../rest/job-view.js';
import { formatCount, formatShare, formatSize, formatSpan } from '../../support/figures.js';
import { sumOf } from '../../support/lists.js';
import type { JobReport } from './remote-job.js';
import { counted, formatTable } from '../output/table.js';

const HEADINGS = ['', 'STEPS', 'SUBTASKS', 'IN/S', 'OUT/S', 'BUSY', 'BACK-PRESSURED', 'WATERMARK'];

export function statusReport({ name, phase, message, tls, view }: JobReport): string {
  const unencrypted = tls && !tls.encrypted ? `Not encrypted: ${tls.message}` : undefined;
  const { retention, expiry } = view?.status.storageWarnings ?? {};
  const summary = [`${name}: ${phase}`, message, view?.diagnosis.sentence, retention, expiry, unencrypted];
  const sections = [lines(summary)];
  if (view && view.chains.length > 0) {
    const rows = view.chains.map((chain) => rowOf(chain, view).map(printable));
    sections.push(formatTable([HEADINGS, ...rows]), lines([checkpointLine(view), failureLine(view)]));
  }
  return sections.join('\n');
}

/** The row shows how busy and back-pressured the worst subtask is, which a mean would hide. */
function rowOf({ id, name, subtasks }: ChainView, { diagnosis }: JobView): string[] {
  const total = (value: (task: SubtaskView) => number): string => formatCount(sumOf(subtasks, value));
  const worst = (value: (task: SubtaskView) => number): string =>
    formatShare(Math.max(0, ...subtasks.map(value)));
  return [
    diagnosis.chain === id ? '>' : '',
    name,
    String(subtasks.length),
    total(({ recordsIn }) => recordsIn.perSecond),
    total(({ recordsOut }) => recordsOut.perSecond),
    worst(({ load }) => load.busy),
    worst(({ load }) => load.backPressured),
    watermarkOf(subtasks),
  ];
}

function watermarkOf(subtasks: readonly SubtaskView[]): string {
  const watermarks = subtasks.filter(({ idle }) => !idle).flatMap(({ watermark }) => watermark ?? []);
  if (watermarks.length === 0) return '-';
  const lowest = Math.min(...watermarks);
  // Event time may be any number, even one that is not a valid date.
  return new Date(lowest).toJSON() ?? String(lowest);
}

function checkpointLine({ checkpoints, now }: JobView): string {
  const { completed, failed } = checkpoints.counts;
  const counts = `Checkpoints: ${completed} completed, ${failed} failed.`;
  const last = checkpoints.history.find(({ status }) => status === 'completed');
  if (last?.endedAt === undefined) return counts;
  const took = formatSpan(last.endedAt - last.triggeredAt);
  return `${counts} The last took ${took} for ${formatSize(last.bytes.full)}, ${formatSpan(now - last.endedAt)} ago.`;
}

function failureLine({ failures: [last], status, now }: JobView): string | undefined {
  if (!last) return undefined;
  const restarts = counted(status.restarts, 'restart');
  return `${restarts}. The last failure, ${formatSpan(now - last.time)} ago: ${last.message}`;
}

function lines(texts: readonly (string | undefined)[]): string {
  return texts.flatMap((text) => (text === undefined ? [] : `${printable(text)}\n`)).join('');
}

/**
 * Removes control characters, since a record's content can reach a message and must not control the terminal.
 */
function printable(text: string): string {
  return text.replace(/\p{Cc}+/gu, ' ');
}

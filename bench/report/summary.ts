// The results as Markdown, for docs/performance.md.
import { CASES, GROUPS, type Case, type Group } from '../cases.js';
import type { SideName } from '../sides/side.js';
import { median } from '../statistics.js';
import { GROUP_TITLES, labelOf, ourSides } from './labels.js';
import {
  comparisons,
  countedRatios,
  formatted,
  meanRatio,
  measureOf,
  peakMb,
  peakMemory,
  type Measure,
  type Results,
} from './results.js';
import { judge, TARGETS } from './targets.js';

interface Column {
  readonly title: string;
  cell(given: Case): string | undefined;
  /** The cells of the rows that `FOOTERS` names. */
  readonly footers?: readonly string[];
}

const FOOTERS = ['Geometric mean', 'Range', 'Peak memory'];

const millions = ({ samples }: Measure): number[] => samples.map(({ perSecond }) => perSecond / 1e6);
const range = (values: readonly number[]): string =>
  `${Math.min(...values).toFixed(2)}–${Math.max(...values).toFixed(2)}`;
const withRange = (values: readonly number[]): string =>
  median(values).toFixed(2) + (values.length > 1 ? ` (${range(values)})` : '');

export function progressLine(measure: Measure): string {
  const { side, samples } = measure;
  const { parallelism, format, events } = samples[0] ?? {};
  const runs = samples.map(({ seconds, checkpoints }) => `${seconds} s, checkpoints: ${checkpoints}`);
  return (
    `  ${side}: ${withRange(millions(measure))} million events/s at parallelism ${parallelism}` +
    `${format ? ` with ${format}` : ''}; ${events} events; ${peakMb([measure])} MB; ${runs.join('; ')}`
  );
}

export function summary(results: Results): Promise<string> {
  const sections = [
    ...GROUPS.map((group) => section(GROUP_TITLES[group], groupRows(results, group))),
    section('Targets', targetRows(results)),
  ];
  const method =
    `${results.machine}. A run is measured for about ${results.seconds} s, with a checkpoint every ` +
    `${results.seconds / 2} s. Rates are in million events a second.`;
  return formatted([method, ...sections].join('\n\n'), 'markdown');
}

function section(title: string, [header = [], ...rows]: readonly (readonly string[])[]): string {
  const filled = rows.filter((cells) => cells.slice(1).some((cell) => cell !== ''));
  if (filled.length === 0) return '';
  const lines = [header, header.map(() => '---'), ...filled].map((cells) => `| ${cells.join(' | ')} |`);
  return `### ${title}\n\n${lines.join('\n')}`;
}

function groupRows(results: Results, group: Group): string[][] {
  const cases = CASES.filter((given) => given.group === group);
  const columns = columnsOf(results, group).filter((column) => cases.some((given) => column.cell(given)));
  return [
    ['Workload', ...columns.map(({ title }) => title)],
    ...cases.map((given) => [labelOf(given.workload), ...columns.map((column) => column.cell(given) ?? '')]),
    ...FOOTERS.map((title, index) => [title, ...columns.map(({ footers }) => footers?.[index] ?? '')]),
  ];
}

function columnsOf(results: Results, group: Group): Column[] {
  const ours = ourSides(results);
  const engines = [...ours, { side: 'flink', title: 'Flink' } as const];
  const first = ours.slice(0, 1);

  function each(title: string, sides: readonly SideName[], describe: (measure: Measure) => string): Column {
    const cell = (given: Case): string =>
      sides
        .flatMap((side) => measureOf(results, given, side) ?? [])
        .map(describe)
        .join(', ');
    return { title, cell };
  }
  function ratio(title: string, ourSide: SideName, otherSide: SideName): Column {
    const rows = comparisons(results, group, ourSide, otherSide);
    const { ourMb, otherMb, ratio } = peakMemory(rows);
    const memory = `${ratio.toFixed(2)} (${ourMb.toLocaleString('en')} / ${otherMb.toLocaleString('en')} MB)`;
    const counted = countedRatios(rows);
    return {
      title,
      cell(given) {
        const row = rows.find(({ workload }) => workload === given.workload);
        return row && withRange(row.ratios);
      },
      footers:
        counted.length > 1
          ? [`**${meanRatio(rows).toFixed(2)}**`, range(counted), ratio > 0 ? memory : '']
          : [],
    };
  }

  return [
    ...ours.map(({ side, title }) => ratio(`${title} / Flink`, side, 'flink')),
    ...first.map(({ side, title }) => ratio(`${title} / Flink SQL`, side, 'sql')),
    ...first.map(({ side, title }) => ratio(`${title} / loop`, side, 'loop')),
    ...engines.map(({ side, title }) => each(title, [side], (it) => median(millions(it)).toFixed(2))),
    each(
      'Parallelism: ours, Flink',
      [...first.map(({ side }) => side), 'flink'],
      (it) => `${it.samples[0]?.parallelism}`,
    ),
  ];
}

function targetRows(results: Results): string[][] {
  const ours = ourSides(results);
  const rows = TARGETS.flatMap((target) => {
    const verdicts = ours.map(({ side }) => judge(target, comparisons(results, target.group, side, 'flink')));
    return verdicts.some(Boolean) ? [[target.title, `At ${target.bound} ${target.goal}`, ...verdicts]] : [];
  });
  return [['Over Flink', 'Target', ...ours.map(({ title }) => title)], ...rows];
}

// Compiles a segment into one loop, which takes each record through all steps before it begins the next. Names in
// the code end with the id of their step.
import { literal } from '../../support/generated-code.js';
import { BATCH_RECORDS, type Batch } from '../batch/batch.js';
import { detach } from '../values/copier.js';
import { stepsFrom, type Expansion, type FusedStep, type StepMarker } from './segment-parts.js';
import { each, Template } from './templates.js';

/** A step that is not an exit keeps this many of a turn's records for samples. */
const KEPT_MAX = 16;

/**
 * A turn takes records from `index` on, until they end or an exit is full. It fills the steps' outputs, and returns
 * the index of the first record that it has not begun.
 */
export type Turn = (batch: Batch, index: number) => number;

export interface SegmentServices {
  readonly marker: StepMarker;
  readonly expansion: Expansion;
  /** Checks what a timestamp function has returned. */
  readonly toTime: (timestamp: unknown) => number;
}

/** The segment may have one flatMap, and no branch before it, so that only one place can be suspended. */
export function compileSegment(head: FusedStep, services: SegmentServices): Turn {
  const steps = stepsFrom(head);
  const exits = steps.filter(isExit);
  const flatMap = steps.find(({ operation }) => operation.kind === 'flatMap');
  const template = new Template({ ...services, cell: services.marker.cell, detach });
  for (const { id, output } of steps) template.bind(`output${id}`, output);
  const loop = (isFirst: boolean): string => new LoopWriter(template, head, flatMap, isFirst).loop();

  const code = `
    return function turn({ values, times, isBorrowed }, index) {
      const start = index;
      let isFull = false;
      ${flatMap ? 'let { results, at, time } = expansion;' : ''}
      ${each(steps, ({ id }) => `let count${id} = 0;`)}
      ${each(exits, openList)}
      ${steps.some((step) => !isExit(step) && step.operation.kind !== 'filter') ? loop(true) : ''}
      ${loop(false)}
      ${flatMap ? 'expansion.results = at < results.length ? results : [];\nexpansion.at = at;\nexpansion.time = time;' : ''}
      ${each(steps, ({ id }) => `output${id}.count = count${id};`)}
      ${each(exits, closeList)}
      return index;
    };`;
  return template.compile(
    `The steps ${steps.map(({ id, name }) => `${id} (${name})`).join(', ')}`,
    code,
  ) as Turn;
}

/**
 * A turn has two loops. The first takes a few records, and keeps what each step makes of them for samples. The
 * second keeps no intermediate object, so V8 need not allocate one.
 */
class LoopWriter {
  readonly #template: Template;
  readonly #head: FusedStep;
  readonly #flatMap: FusedStep | undefined;
  readonly #isFirst: boolean;

  constructor(template: Template, head: FusedStep, flatMap: FusedStep | undefined, isFirst: boolean) {
    this.#template = template;
    this.#head = head;
    this.#flatMap = flatMap;
    this.#isFirst = isFirst;
  }

  loop(): string {
    const hasRoom = `!isFull${this.#isFirst ? ` && index - start < ${KEPT_MAX}` : ''}`;
    const nextRecord = `time = times === undefined ? NaN : times[index];
      const record = values[index++];
      ${this.#step(this.#head, 'record', 'isBorrowed')}`;
    if (!this.#flatMap) return `while (index < values.length && ${hasRoom}) {\nconst ${nextRecord}\n}`;

    const { id } = this.#flatMap;
    return `
      while (${hasRoom}${this.#isFirst ? ` && count${id} < ${KEPT_MAX}` : ''}) {
        if (at < results.length) {
          const result${id} = results[at++];
          if (typeof result${id} === 'object' && typeof result${id}?.then === 'function') {
            ${enter(id)}
            throw expansion.rejectionOf(results);
          }
          ${this.#emit(this.#flatMap, `result${id}`)}
        } else if (count${id} >= ${BATCH_RECORDS}) {
          break;
        } else if (expansion.hasIterator) {
          ${enter(id)}
          results = expansion.pull(${BATCH_RECORDS} - count${id});
          at = 0;
        } else if (index < values.length) {
          ${nextRecord}
        } else {
          break;
        }
      }`;
  }

  /** `isShared` is code that tells whether other readers get the same record. Only a filter accepts such a record. */
  #step(step: FusedStep, record: string, isShared: string): string {
    const { id, operation } = step;
    const call = (result: string, userFunction: (record: unknown) => unknown): string =>
      `${enter(id)}\n${this.#template.call(result, `${operation.kind}${id}`, userFunction, record)}`;
    switch (operation.kind) {
      case 'map':
        return `${call(`mapped${id}`, operation.map)}
          ${this.#emit(step, `mapped${id}`)}`;
      case 'filter':
        if (isShared === 'false')
          return `${call(`passes${id}`, operation.keep)}
          if (passes${id}) {
            ${this.#emit(step, record)}
          }`;
        return `${call(`passes${id}`, operation.keep)}
          if (passes${id}) {
            const own${id} = ${isShared} ? ${copyFor(fieldsSeenAfter(step), record)} : ${record};
            ${this.#emit(step, `own${id}`)}
          }`;
      case 'flatMap':
        return `${call(`returned${id}`, operation.expand)}
          if (Array.isArray(returned${id}) && returned${id}.length <= ${BATCH_RECORDS}) {
            results = returned${id};
            at = 0;
          } else {
            expansion.iterate(returned${id});
          }`;
      case 'watermarks':
        return `${call(`timestamp${id}`, operation.timestampOf)}
          const time${id} = toTime(timestamp${id});
          if (time${id} > newest${id}) newest${id} = time${id};
          ${addToList(step, record, `time${id}`)}`;
    }
  }

  /** Every reader but the last may need a copy, or shares the record if it is a filter, as in `StepOutputs`. */
  #emit(step: FusedStep, record: string): string {
    if (isExit(step)) return addToList(step, record, 'time');
    const { id, readers } = step;
    // The batch holds its own records anyway, so a filter of those can keep them in both loops.
    const keeps = this.#isFirst || record === 'record' || record === `own${this.#head.id}`;
    return `${keeps ? `if (count${id} < ${KEPT_MAX}) output${id}.keep(${record}, time);` : ''}
      count${id}++;
      ${each(readers, (reader) => {
        const isLast = reader === readers.at(-1);
        if (isLast || reader.operation.kind === 'filter') return this.#step(reader, record, String(!isLast));
        return `${enter(id)}
          const copy${reader.id} = ${copyFor(fieldsSeenFrom(reader), record)};
          ${this.#step(reader, `copy${reader.id}`, 'false')}`;
      })}`;
  }
}

function isExit({ readers }: FusedStep): boolean {
  return readers.length === 0;
}

/** Returns the fields that a step and its readers see of its input, or undefined if they may get at the record. */
function fieldsSeenFrom(step: FusedStep): readonly string[] | undefined {
  const { operation, fieldsRead } = step;
  if (operation.kind !== 'filter') return operation.kind === 'watermarks' ? undefined : fieldsRead;
  const later = fieldsSeenAfter(step);
  return fieldsRead && later && [...fieldsRead, ...later];
}

function fieldsSeenAfter(step: FusedStep): readonly string[] | undefined {
  const seen = step.readers.map(fieldsSeenFrom);
  return !isExit(step) && seen.every((fields) => fields !== undefined) ? seen.flat() : undefined;
}

/** A branch that only reads fields, and finds no object in them, cannot tell a plain record from its copy. */
function copyFor(fieldsSeen: readonly string[] | undefined, record: string): string {
  if (!fieldsSeen) return `detach(${record})`;
  const checks = [...new Set(fieldsSeen)].map(
    (name) => ` && typeof ${record}[${literal(name)}] !== 'object'`,
  );
  return `(${record}?.constructor === Object${checks.join('')} ? ${record} : detach(${record}))`;
}

function enter(id: number): string {
  return `cell[0] = ${id};
    if (marker.isClaimed) marker.renew();`;
}

function openList({ id, operation }: FusedStep): string {
  const list = `new Array(output${id}.expectedCount)`;
  const setsTimes = operation.kind === 'watermarks';
  return `const values${id} = ${list};
    const times${id} = ${setsTimes ? list : `times === undefined ? undefined : ${list}`};
    let untilSample${id} = output${id}.weight.untilSample;
    ${setsTimes ? `let newest${id} = -Infinity;` : ''}`;
}

function addToList({ id }: FusedStep, record: string, time: string): string {
  return `if (times${id} !== undefined) times${id}[count${id}] = ${time};
    values${id}[count${id}++] = ${record};
    if (--untilSample${id} === 0) {
      untilSample${id} = output${id}.weight.sample(${record});
      if (output${id}.weight.isFull) isFull = true;
    }`;
}

function closeList({ id, operation }: FusedStep): string {
  return `values${id}.length = count${id};
    if (times${id} !== undefined) times${id}.length = count${id};
    output${id}.values = values${id};
    output${id}.times = times${id};
    output${id}.weight.untilSample = untilSample${id};
    ${operation.kind === 'watermarks' ? `output${id}.newest = newest${id};` : ''}`;
}

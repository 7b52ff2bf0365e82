import { createHash, randomBytes } from 'node:crypto';
import type { ConnectorContext, SubtaskContext } from '../../api/connector.js';
import type { CleanUpContext } from '../../api/sink.js';

const TAG_DIGITS = 12;
/** Padding makes a listing show a subtask's files in the order in which they were written. */
const COUNTER_DIGITS = 6;
const RANDOM_BYTES = 6;

/** `Leftovers` tells by its name whether a file of one sink belongs to an attempt that has ended. */
export interface Leftovers {
  /** The names of this sink's files, and of no others, start with `prefix`. */
  readonly prefix: string;
  isLeftover(name: string): boolean;
}

/**
 * A part file is named `part-<tag>-<attempt>-<subtask>-<n>-<random>.<extension>`. The tag identifies one sink
 * of one job. Attempts repeat when a job runs from an older copy of the storage path, and the random part
 * keeps its files from replacing committed ones.
 */
export class PartNames implements Leftovers {
  readonly prefix: string;
  readonly #context: SubtaskContext;
  readonly #extension: string;
  readonly #random: string;
  #count = 0;

  constructor(
    context: SubtaskContext,
    extension: string,
    random = randomBytes(RANDOM_BYTES).toString('hex'),
  ) {
    this.prefix = prefixOf(context);
    this.#context = context;
    this.#extension = extension;
    this.#random = random;
  }

  /** Returns the name that `next` will return. */
  peek(): string {
    const { attempt, subtask } = this.#context;
    return `${this.prefix}${padded(attempt)}-${subtask}-${padded(this.#count)}-${this.#random}.${this.#extension}`;
  }

  next(): string {
    const name = this.peek();
    this.#count++;
    return name;
  }

  /**
   * Returns whether a previous attempt of this subtask, or of one that a rescale removed, began this file.
   * Other subtasks may still be running under an earlier attempt, so their files are left to them.
   */
  isLeftover(name: string): boolean {
    const writer = writerOf(name, this.prefix);
    const { attempt, subtask, parallelism } = this.#context;
    return writer !== undefined && writer.attempt < attempt && writer.subtask % parallelism === subtask;
  }
}

/** Selects the files of all subtasks, for use once the job has ended. */
export function leftoversAtEnd(context: CleanUpContext): Leftovers {
  const prefix = prefixOf(context);
  return {
    prefix,
    isLeftover: (name) => (writerOf(name, prefix)?.attempt ?? Infinity) <= context.lastAttempt,
  };
}

export function prefixOf({ jobId, uid }: Pick<ConnectorContext, 'jobId' | 'uid'>): string {
  return `part-${createHash('sha256').update(`${jobId}/${uid}`).digest('hex').slice(0, TAG_DIGITS)}-`;
}

function writerOf(name: string, prefix: string): { attempt: number; subtask: number } | undefined {
  // Names from release 0.1.0 have no random part.
  const numbers = /^(\d+)-(\d+)-\d+(?:-[0-9a-f]+)?\.\w+$/.exec(name.slice(prefix.length));
  if (!name.startsWith(prefix) || !numbers) return undefined;
  return { attempt: Number(numbers[1]), subtask: Number(numbers[2]) };
}

function padded(counter: number): string {
  return String(counter).padStart(COUNTER_DIGITS, '0');
}

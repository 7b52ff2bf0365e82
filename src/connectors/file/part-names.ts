import { createHash, randomBytes } from 'node:crypto';
import type { SubtaskContext } from '../../api/connector.js';

const TAG_DIGITS = 12;
/** Padding makes a listing show a subtask's files in the order in which they were written. */
const COUNTER_DIGITS = 6;
const RANDOM_BYTES = 6;

/**
 * `part-<tag>-<attempt>-<subtask>-<n>-<random>.<extension>`. The tag stands for one sink of one job. Attempts repeat
 * when an older copy of the storage path is run, and the random part keeps its files from replacing committed ones.
 */
export class PartNames {
  /** What the files of this sink start with, and no other's. */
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
    const tag = createHash('sha256').update(`${context.jobId}/${context.uid}`).digest('hex');
    this.prefix = `part-${tag.slice(0, TAG_DIGITS)}-`;
    this.#context = context;
    this.#extension = extension;
    this.#random = random;
  }

  /** The name that `next` will give. */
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
   * Whether an earlier attempt of this subtask, or of one that a rescale removed, began this file.
   * Other subtasks may still be running under an earlier attempt, so theirs are left to them.
   */
  isLeftover(name: string): boolean {
    // Names from release 0.1.0 have no random part.
    const numbers = /^(\d+)-(\d+)-\d+(?:-[0-9a-f]+)?\.\w+$/.exec(name.slice(this.prefix.length));
    if (!name.startsWith(this.prefix) || !numbers) return false;
    const { attempt, subtask, parallelism } = this.#context;
    return Number(numbers[1]) < attempt && Number(numbers[2]) % parallelism === subtask;
  }
}

function padded(counter: number): string {
  return String(counter).padStart(COUNTER_DIGITS, '0');
}

import { jobArguments, runNode } from '../processes.js';
import type { Part } from './running.js';

const EVENTS = 200_000;

export const slowSink: Part = async (cli) => {
  const peakMb = async (events: number): Promise<number> => {
    const { stdout } = await runNode(
      jobArguments(cli, 'slow-sink', [`--param=events=${events}`, '--parallelism=2']),
    );
    return Math.max(...stdout.trim().split('\n').map(Number));
  };
  const [few, many] = [await peakMb(EVENTS), await peakMb(10 * EVENTS)];
  console.log(
    `slow sink: ${(many / few).toFixed(2)} times the peak memory for ten times the input; ${few.toFixed(0)} and ${many.toFixed(0)} MB`,
  );
};

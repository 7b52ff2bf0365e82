import type { StepMetrics, TaskMetrics } from '../../control/messages.js';
import type { SpentTime } from './spent-time.js';

/** A slot's thread reports this of each task. The main thread derives rates and load from it. */
export interface TaskReading extends Omit<TaskMetrics, 'perSecond' | 'load' | 'spentMs' | 'steps'> {
  readonly steps: readonly Omit<StepMetrics, 'perSecond'>[];
  readonly spentTime: SpentTime;
}

/** A task's input provides this part of the reading. */
export type InputReading = Pick<TaskReading, 'bytesIn' | 'inputWatermarks' | 'slowestInput' | 'backlog'>;

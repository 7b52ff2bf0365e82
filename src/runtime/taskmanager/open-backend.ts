import type { PlannedStep } from '../../graph/plan.js';
import type { KeyedBackend } from '../state/backend.js';
import { HeapBackend } from '../state/heap-backend.js';
import type { TaskSetup } from './task-setup.js';

export function openBackend(_step: PlannedStep, _setup: TaskSetup): KeyedBackend {
  return new HeapBackend();
}

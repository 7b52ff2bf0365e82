export type { RunOptions, TestControls, TestInput, TestOutput } from './controls.js';
export { testSink, type SinkTestOptions } from './sink-contract/test-sink.js';
export { testJob, type JobTest, type JobTestOptions } from './test-job.js';
export { testStep, type Steps, type StepTest, type StepTestOptions } from './test-step.js';

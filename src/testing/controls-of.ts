import type { TestControls } from './controls.js';

/** Only the public controls, and bound, so that `onTestFinished(test.close)` works. */
export function controlsOf<Code>(driver: TestControls<Code>): TestControls<Code> {
  return {
    get now() {
      return driver.now;
    },
    advanceClock: (by) => driver.advanceClock(by),
    checkpoint: () => driver.checkpoint(),
    crash: (options) => driver.crash(options),
    restart: (options) => driver.restart(options),
    end: () => driver.end(),
    close: () => driver.close(),
  };
}

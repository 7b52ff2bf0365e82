// This file is the entry point of the thread that watches the main thread. It imports nothing of ours, to
// start quickly.
import { Session } from 'node:inspector';
import { workerData } from 'node:worker_threads';
import type { WatchdogStart } from './main-watchdog.js';

const { beats, beatMs, missedBeatsMax, repeatBeats, pausedCall } = workerData as WatchdogStart;
let lastBeat = 0;
let missedBeats = 0;
let session: Session | undefined;

function pauseMainThread(): void {
  const current = (session = new Session());
  current.connectToMainThread();
  current.once('Debugger.paused', () => current.post('Runtime.evaluate', pausedCall, resumeMainThread));
  current.post('Debugger.enable');
  current.post('Debugger.pause');
}

function resumeMainThread(): void {
  const current = session;
  current?.post('Debugger.disable', () => {
    current.disconnect();
    session = undefined;
  });
}

setInterval(() => {
  const beat = Atomics.load(beats, 0);
  missedBeats = beat === lastBeat ? missedBeats + 1 : 0;
  lastBeat = beat;
  if (missedBeats % repeatBeats === missedBeatsMax && !session) pauseMainThread();
}, beatMs);

import { getEventListeners } from 'node:events';

/**
 * Node keeps a signal from `AbortSignal.any` for as long as it has a listener, and with it the whole run. A real
 * process takes its signals along when it ends. The function that this gives does that for the simulated ones.
 */
export function trackSignals() {
  const any = AbortSignal.any.bind(AbortSignal);
  const signals: AbortSignal[] = [];
  AbortSignal.any = (sources) => {
    const signal = any(sources);
    signals.push(signal);
    return signal;
  };
  return () => {
    AbortSignal.any = any;
    for (const signal of signals) {
      for (const listener of getEventListeners(signal, 'abort'))
        signal.removeEventListener('abort', listener);
    }
  };
}

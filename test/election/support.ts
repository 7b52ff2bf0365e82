// These helpers provide a Lease in memory, and machines whose clocks disagree. Time is vitest's.
import { pino } from 'pino';
import { afterEach, beforeEach, vi } from 'vitest';
import type { Lease, LeaseStore } from '../../src/election/lease.js';
import { systemClock, type Clock } from '../../src/support/clock.js';

export const logger = pino({ enabled: false });
export const pass = (ms: number) => vi.advanceTimersByTimeAsync(ms);

export function useSimulatedTime() {
  beforeEach(() => void vi.useFakeTimers());
  afterEach(() => void vi.useRealTimers());
}

export function skewedClock(offsetMs: number, rate = 1): Clock {
  const start = Date.now();
  return {
    now: () => Math.round(start + offsetMs + (Date.now() - start) * rate),
    after: (delayMs, callback) => systemClock.after(delayMs / rate, callback),
  };
}

export class SharedLease {
  current: Lease = { version: '0' };

  write(change: Partial<Lease>) {
    this.current = { ...this.current, ...change, version: String(Number(this.current.version) + 1) };
  }

  /** Opens the Lease for one machine. `fault` runs before and after each call, and may throw or delay. */
  connect() {
    const store = {
      isCut: false,
      fault: (_step: string): unknown => undefined,
      read: () => call('read', () => this.current),
      replace: (version, { holder, address, mandate, renewedAt }) =>
        call('replace', () => {
          if (version !== this.current.version) return false;
          this.write({ holder, address, mandate, renewedAt });
          return true;
        }),
    };
    async function call<T>(name: string, work: () => T) {
      if (store.isCut) throw new Error('cut off');
      await store.fault(`before ${name}`);
      const result = work();
      await store.fault(`after ${name}`);
      return result;
    }
    return store satisfies LeaseStore;
  }
}

// The model computes the expected results of windows and joins the slow way, with plain lists that it
// searches in full.
import { countTrigger, purging, type Trigger } from 'streamjob';
import type { Case, Item, Spec } from './cases.js';
import { CLOCK_START, triggerOf } from './run.js';

type Sided = Item & { side: string };

interface Window {
  key: string | undefined;
  start: number;
  end: number;
  items: Sided[];
  state: unknown;
  timers: Set<number>;
  firings: number;
  awaitsEnd: boolean;
  hasEnded: boolean;
}

export function expectedRows({ spec, events }: Case): string[][] {
  const model = spec.bounds ? new IntervalModel(spec) : new WindowModel(spec);
  return events.map((event) => {
    if (event.type === 'records') for (const item of event.items) model.add({ ...item, side: event.side });
    else if (event.type === 'restore') {
      // The saved watermark is sent again, which fires the timers that were set behind it.
      if (event.resets) model.watermark = -Infinity;
      else model.advance();
    } else {
      if (event.type === 'clock') model.clock = event.time;
      else model.watermark = event.type === 'end' ? Infinity : Math.max(model.watermark, event.time);
      model.advance();
    }
    return model.rows.splice(0).sort();
  });
}

const keeps = (join: Spec['join'], side: string) => join === 'fullOuter' || join === `${side}Outer`;
const idsOf = (items: Item[]) => String(items.flatMap(({ ids }) => ids).sort((a, b) => a - b));

class Model {
  watermark = -Infinity;
  clock = CLOCK_START;
  rows: string[] = [];
  spec: Spec;

  constructor(spec: Spec) {
    this.spec = spec;
  }
}

class IntervalModel extends Model {
  waiting: (Sided & { isMatched?: boolean })[] = [];
  lower = this.spec.bounds!.lower + Number(this.spec.bounds!.excludeLower);
  upper = this.spec.bounds!.upper - Number(this.spec.bounds!.excludeUpper);

  add(item: Sided & { isMatched?: boolean }) {
    if (item.time < this.watermark) return void this.rows.push(`late ${idsOf([item])} @${item.time}`);
    for (const other of this.waiting.filter(({ key, side }) => key === item.key && side !== item.side)) {
      const [left, right] = item.side === 'left' ? [item, other] : [other, item];
      if (right.time < left.time + this.lower || right.time > left.time + this.upper) continue;
      left.isMatched = right.isMatched = true;
      this.emit(left, right, Math.max(left.time, right.time));
    }
    this.waiting.push(item);
  }

  advance() {
    this.waiting = this.waiting.filter((item) => {
      const isLeft = item.side === 'left';
      const keptUntil = item.time + Math.max(0, isLeft ? this.upper : -this.lower);
      if (keptUntil > this.watermark) return true;
      if (item.isMatched || !keeps(this.spec.join, item.side)) return false;
      this.emit(isLeft ? item : undefined, isLeft ? undefined : item, keptUntil);
      return false;
    });
  }

  emit(left: Item | undefined, right: Item | undefined, time: number) {
    const ids = `${left?.ids[0] ?? ''}+${right?.ids[0] ?? ''}`;
    this.rows.push(`${(left ?? right)!.key} ${ids} ${left?.time}+${right?.time} @${time}`);
  }
}

class WindowModel extends Model {
  windows: Window[] = [];
  isByClock = this.spec.time === 'processing';
  lateness = this.spec.lateness ?? 0;
  trigger = chosenTrigger(this.spec);

  add(item: Sided) {
    const key = this.spec.isAll ? undefined : item.key;
    const taking = this.boundsOf(item).flatMap(([start, end]) => this.windowFor(key, start, end) ?? []);
    if (taking.length === 0 && !this.isByClock && item.time + this.lateness <= this.watermark) {
      this.rows.push(`late ${idsOf([item])} @${item.time}`);
    }
    for (const window of taking) {
      window.items.push(item);
      if (this.isPast(window.end - 1)) window.hasEnded = true;
      else window.awaitsEnd = true;
      const answer = this.ask(window, item.time, (ctx) => this.trigger.onRecord?.(item, ctx));
      this.act(window, answer, window.hasEnded ? 'late' : 'early', item.time);
    }
  }

  boundsOf({ time: eventTime, gap }: Item): [number, number][] {
    const { kind, size = 0, offset = 0 } = this.spec;
    const time = this.isByClock ? this.clock : eventTime;
    if (kind === 'count' || kind === 'global') return [[-Infinity, Infinity]];
    if (kind === 'session') return [[time, time + (size || gap)]];
    const slide = kind === 'sliding' ? this.spec.slide! : size;
    const starts = Array.from({ length: size }, (_, back) => time - back);
    return starts.filter((start) => (start - offset) % slide === 0).map((start) => [start, start + size]);
  }

  windowFor(key: string | undefined, ownStart: number, ownEnd: number): Window | undefined {
    const parts = this.windows.filter((other) => {
      if (this.spec.kind !== 'session') return other.key === key && other.end === ownEnd;
      return other.key === key && other.start <= ownEnd && ownStart <= other.end;
    });
    const start = Math.min(ownStart, ...parts.map((part) => part.start));
    const end = Math.max(ownEnd, ...parts.map((part) => part.end));
    if (this.isPast(end - 1 + this.lateness)) return undefined;
    if (parts[0]?.start === start && parts[0].end === end) return parts[0];

    const states = parts.map(({ state }) => state);
    const window: Window = {
      key,
      start,
      end,
      items: parts.flatMap(({ items }) => items),
      state: parts.length > 0 ? states.reduce((a, b) => this.trigger.merge?.(a, b)) : this.trigger.create?.(),
      timers: new Set(parts.flatMap(({ timers }) => [...timers])),
      firings: 0,
      awaitsEnd: false,
      hasEnded: false,
    };
    this.windows = [...this.windows.filter((other) => !parts.includes(other)), window];
    if (parts.length > 0) this.ask(window, undefined, (ctx) => this.trigger.onMerge?.(ctx));
    return window;
  }

  advance() {
    const reached = this.isByClock ? this.clock - 1 : this.watermark;
    for (const window of this.windows) {
      const last = window.end - 1;
      this.fireTimers(window, Math.min(reached, last));
      if (window.awaitsEnd && last <= reached) {
        const firing = window.hasEnded ? 'late' : 'on-time';
        [window.awaitsEnd, window.hasEnded] = [false, true];
        this.act(
          window,
          this.ask(window, last, (ctx) => this.trigger.onEnd?.(ctx)),
          firing,
          undefined,
        );
      }
      this.fireTimers(window, Math.min(reached, last + this.lateness));
    }
    this.windows = this.windows.filter(({ end }) => end - 1 + this.lateness > reached);
  }

  fireTimers(window: Window, limit: number) {
    while (window.timers.size > 0 && Math.min(...window.timers) <= limit) {
      const time = Math.min(...window.timers);
      window.timers.delete(time);
      const answer = this.ask(window, time, (ctx) => this.trigger.onTimer?.(time, ctx, 'event'));
      this.act(window, answer, window.hasEnded ? 'late' : 'early', time);
    }
  }

  isPast(time: number) {
    return !this.isByClock && time <= this.watermark;
  }

  ask(window: Window, timestamp: number | undefined, call: (context: any) => unknown) {
    const { state, timers } = window;
    const context = {
      window,
      state,
      timestamp,
      domain: 'event',
      watermark: this.watermark,
      hasEnded: this.isPast(window.end - 1),
      timers: { atEventTime: (time) => timers.add(time), cancelEventTime: (time) => timers.delete(time) },
    };
    const answer = call(context);
    window.state = context.state;
    return answer;
  }

  act(window: Window, answer: unknown, firing: string, causeTime: number | undefined) {
    if (String(answer).includes('fire')) {
      this.evict(window, 'before');
      const time = window.end === Infinity ? causeTime : window.end - 1;
      const shown = this.spec.kind === 'count' ? 'on-time' : firing;
      if (window.items.length > 0)
        this.rows.push(...this.rowsOf(window, shown).map((row) => `${row} @${time}`));
      this.evict(window, 'after');
    }
    if (String(answer).includes('purge')) window.items = [];
  }

  evict(window: Window, when: string) {
    const { kind, size, evictor } = this.spec;
    if (kind === 'count') window.items = window.items.slice(-size!);
    if (evictor?.when !== when) return;
    const newest = Math.max(...window.items.map(({ time }) => time));
    window.items = window.items.filter(({ time }, index, all) => {
      if (evictor.kind === 'count') return index >= all.length - evictor.amount;
      return evictor.kind === 'odd' ? time % 2 === 0 : time > newest - evictor.amount;
    });
  }

  rowsOf(window: Window, firing: string): string[] {
    const { join, numbers } = this.spec;
    const { key, start, end, items } = window;
    if (!join)
      return [`${key} [${start},${end}) ${idsOf(items)} #${numbers ? ++window.firings : 0} ${firing}`];
    const left = items.filter(({ side }) => side === 'left');
    const right = items.filter(({ side }) => side === 'right');
    if (join === 'coGroup') return [`${idsOf(left)}+${idsOf(right)}`];
    if (right.length === 0) return keeps(join, 'left') ? left.map((item) => `${idsOf([item])}+`) : [];
    if (left.length === 0) return keeps(join, 'right') ? right.map((item) => `+${idsOf([item])}`) : [];
    return left.flatMap((a) => right.map((b) => `${idsOf([a])}+${idsOf([b])}`));
  }
}

function chosenTrigger({ kind, size, slide, trigger }: Spec): Trigger<Item, any> {
  if (trigger) return triggerOf(trigger);
  if (kind === 'count') return size === slide ? purging(countTrigger(size!)) : countTrigger(slide!);
  return { onRecord: (_item, ctx) => (ctx.hasEnded ? 'fire' : 'continue'), onEnd: () => 'fire' };
}

// Each indicator has a shape or a word of its own, so that none relies on colour.
import type { ComponentChildren, VNode } from 'preact';
import type { Diagnosis } from '../../rest/job-view.js';
import { formatShare } from '../../support/figures.js';

export type Tone = Diagnosis['level'] | 'waiting' | 'ended';

const CIRCLE = 'M8 1.5a6.5 6.5 0 1 0 0 13 6.5 6.5 0 0 0 0-13Z';
const SHAPES: Readonly<Record<Tone, string>> = {
  ok: `${CIRCLE}M5.2 8.2l2 2 3.6-4`,
  warning: 'M8 1.8 14.8 13.8H1.2ZM8 6.4v3.2M8 11.7v.1',
  problem: 'M5.3 1.5h5.4l3.8 3.8v5.4l-3.8 3.8H5.3l-3.8-3.8V5.3ZM5.8 5.8l4.4 4.4M10.2 5.8l-4.4 4.4',
  waiting: `${CIRCLE}M8 4.6V8l2.3 1.5`,
  ended: `${CIRCLE}M6 6h4v4H6Z`,
};

export function Icon({ tone }: { readonly tone: Tone }): VNode {
  return (
    <svg class={`icon ${tone}`} viewBox="0 0 16 16" aria-hidden="true">
      <path d={SHAPES[tone]} />
    </svg>
  );
}

export function Badge({
  tone,
  children,
}: {
  readonly tone: Tone;
  readonly children: ComponentChildren;
}): VNode {
  return (
    <span class={`badge ${tone}`}>
      <Icon tone={tone} />
      {children}
    </span>
  );
}

interface MeterProps {
  /** The share runs from 0 to 1. */
  readonly share: number;
  readonly kind: 'busy' | 'pressured' | 'amount';
  /** The text to show instead of the percentage. */
  readonly text?: string;
}

export function Meter({ share, kind, text }: MeterProps): VNode {
  return (
    <span class={`meter ${kind}`}>
      <span class="track">
        <span style={{ width: `${Math.min(share || 0, 1) * 100}%` }} />
      </span>
      <span class="reading">{text ?? formatShare(share)}</span>
    </span>
  );
}

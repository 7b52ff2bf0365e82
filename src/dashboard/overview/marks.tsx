import type { VNode } from 'preact';
import type { ChainView, Diagnosis, SubtaskView } from '../../rest/job-view.js';
import { figuresOf } from '../data/subtasks.js';
import { TOPIC_NAMES } from '../frame/banner.js';
import { Badge, type Tone } from '../parts/indicators.js';

const STATE_TONES: Readonly<Record<SubtaskView['state'], Tone>> = {
  waiting: 'waiting',
  starting: 'waiting',
  running: 'ok',
  drained: 'ended',
  canceled: 'ended',
  failed: 'problem',
};

interface MarkProps {
  readonly diagnosis: Diagnosis;
  readonly chain: ChainView;
}

/** Renders nothing for a running chain that the diagnosis does not name. */
export function ChainMark({ diagnosis, chain }: MarkProps): VNode | undefined {
  if (diagnosis.chain === chain.id)
    return <Badge tone={diagnosis.level}>{TOPIC_NAMES[diagnosis.topic]}</Badge>;
  const { state } = figuresOf(chain);
  return state && <Badge tone={STATE_TONES[state]}>{state}</Badge>;
}

export function SubtaskMark({
  diagnosis,
  chain,
  subtask,
}: MarkProps & { readonly subtask: SubtaskView }): VNode {
  if (diagnosis.chain === chain.id && diagnosis.subtask === subtask.subtask) {
    return <Badge tone={diagnosis.level}>{TOPIC_NAMES[diagnosis.topic]}</Badge>;
  }
  if (subtask.state === 'running') return <span class="quiet">{subtask.idle ? 'idle' : 'running'}</span>;
  return <Badge tone={STATE_TONES[subtask.state]}>{subtask.state}</Badge>;
}

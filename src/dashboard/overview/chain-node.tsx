import type { Point } from '@dagrejs/dagre';
import type { VNode } from 'preact';
import type { ChainView, JobView } from '../../rest/job-view.js';
import { formatCount } from '../../support/figures.js';
import { figuresOf, nameOfSubtask } from '../data/subtasks.js';
import { Meter } from '../parts/indicators.js';
import { Time } from '../parts/time.js';
import { NODE } from './graph-layout.js';
import { ChainMark } from './marks.js';
import { SkewBars } from './skew-bars.js';

const BARS_MAX = 16;

interface ChainNodeProps {
  readonly view: JobView;
  readonly chain: ChainView;
  readonly corner: Point;
  readonly chosen: boolean;
  readonly onChoose: () => void;
}

/** A radio button covers each node, so that the graph is one stop for Tab, and arrow keys move inside it. */
export function ChainNode({ view, chain, corner, chosen, onChoose }: ChainNodeProps): VNode {
  const { recordsIn, recordsOut, busy, backPressured, watermark } = figuresOf(chain);
  const name = nameOfSubtask(view, chain.id, undefined);
  const [head, ...others] = chain.steps.map((step) => step.name);
  const level = view.diagnosis.chain === chain.id ? view.diagnosis.level : '';
  const figuresId = `figures-${chain.id}`;
  return (
    <div
      class={`node ${level}`}
      title={name}
      style={{
        left: `${corner.x}px`,
        top: `${corner.y}px`,
        width: `${NODE.width}px`,
        height: `${NODE.height}px`,
      }}
    >
      <input
        type="radio"
        name="chain"
        aria-label={name}
        aria-describedby={figuresId}
        checked={chosen}
        onChange={onChoose}
      />
      <div class="node-name">
        <strong class="clipped">{head}</strong>
        <SkewBars subtasks={chain.subtasks} barsMax={BARS_MAX} />
        <span class="quiet">×{chain.parallelism}</span>
      </div>
      <div class="clipped quiet node-steps">
        {others.length > 0 ? others.map((other) => `→ ${other}`).join(' ') : chain.steps[0]?.kind}
      </div>
      <dl id={figuresId}>
        <dt>Records/s</dt>
        <dd>
          {formatCount(recordsIn)} <span class="quiet">in</span> {formatCount(recordsOut)}{' '}
          <span class="quiet">out</span>
        </dd>
        <dt>Busy</dt>
        <dd>
          <Meter kind="busy" share={busy} />
        </dd>
        <dt>Back-pressured</dt>
        <dd>
          <Meter kind="pressured" share={backPressured} />
        </dd>
        <dt>Watermark</dt>
        <dd class="watermark">
          <Time time={watermark} now={view.now} />
        </dd>
      </dl>
      <ChainMark diagnosis={view.diagnosis} chain={chain} />
    </div>
  );
}

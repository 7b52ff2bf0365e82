import type { VNode } from 'preact';
import { useEffect, useMemo, useRef } from 'preact/hooks';
import type { JobView } from '../../rest/job-view.js';
import { itemAt } from '../../support/lists.js';
import { useMedia } from '../parts/use-media.js';
import { useWidth } from '../parts/use-width.js';
import { ChainNode } from './chain-node.js';
import { layOut, NODE } from './graph-layout.js';

/** A graph shrinks to fit only as long as it can be read. Beyond that it scrolls. */
const READABLE_SCALE = 0.8;
/** This height must match the style sheet's. */
const HEIGHT_MAX = 520;

export interface ChainsProps {
  readonly view: JobView;
  readonly chosen: number;
  readonly onChoose: (chain: number) => void;
}

/** With `whole`, the entire graph is shown, however small that makes it. */
export function JobGraph({
  view,
  chosen,
  onChoose,
  whole,
}: ChainsProps & { readonly whole: boolean }): VNode {
  const { chains, edges } = view;
  const box = useRef<HTMLDivElement>(null);
  const boxWidth = useWidth(box);
  const downwards = useMedia('(max-width: 700px)');
  const shape = JSON.stringify([chains.length, edges, downwards]);
  const layout = useMemo(() => layOut(chains, edges, downwards), [shape]);
  const fitting = Math.min(1, boxWidth / layout.width);
  const scale = whole ? Math.min(fitting, HEIGHT_MAX / layout.height) : Math.max(fitting, READABLE_SCALE);

  // Only the graph's own box scrolls, since the page must not jump when the diagnosis changes.
  useEffect(() => {
    if (!box.current) return;
    const { x, y } = itemAt(layout.corners, chosen);
    box.current.scrollTo({
      left: (x + NODE.width / 2) * scale - box.current.clientWidth / 2,
      top: (y + NODE.height / 2) * scale - box.current.clientHeight / 2,
    });
  }, [chosen, layout, scale, boxWidth]);

  return (
    <div ref={box} class="graph" role="radiogroup" aria-label="Chains">
      <div
        class="extent"
        style={{ width: `${layout.width * scale}px`, height: `${layout.height * scale}px` }}
      >
        <div class="drawing" style={{ transform: `scale(${scale})` }}>
          <svg width={layout.width} height={layout.height} aria-hidden="true">
            <marker
              id="arrow"
              viewBox="0 0 8 8"
              refX="8"
              refY="4"
              markerWidth="6"
              markerHeight="6"
              orient="auto"
            >
              <path d="M0 0 8 4 0 8Z" />
            </marker>
            {layout.edges.map(({ id, feedback, path, label }) => (
              <g key={id} class={feedback ? 'edge feedback' : 'edge'}>
                <path d={path} marker-end="url(#arrow)" />
                <text x={label.x} y={label.y - 7}>
                  {label.text}
                </text>
              </g>
            ))}
          </svg>
          {chains.map((chain) => (
            <ChainNode
              key={chain.id}
              view={view}
              chain={chain}
              corner={itemAt(layout.corners, chain.id)}
              chosen={chain.id === chosen}
              onChoose={() => onChoose(chain.id)}
            />
          ))}
        </div>
      </div>
    </div>
  );
}

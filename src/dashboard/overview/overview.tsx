// The overview page shows the job's graph, its charts and the details of the selected chain.

import type { VNode } from 'preact';
import { useEffect, useRef, useState } from 'preact/hooks';
import type { JobView } from '../../rest/job-view.js';
import type { Choice } from '../data/choice.js';
import { Card, Empty } from '../parts/layout.js';
import { ChainTable } from './chain-table.js';
import { JobGraph } from './graph.js';
import { Steps } from './steps.js';
import { Subtasks } from './subtasks.js';

const DISPLAYS = ['Graph', 'Fit all', 'Table'] as const;

interface OverviewProps {
  readonly view: JobView;
  /** Until a chain is chosen, the details follow the diagnosis. */
  readonly choice: Choice | undefined;
  readonly onChoose: (choice: Choice) => void;
}

export function Overview({ view, choice, onChoose }: OverviewProps): VNode {
  const [display, setDisplay] = useState<(typeof DISPLAYS)[number]>('Graph');
  const details = useRef<HTMLDivElement>(null);
  const chain = view.chains[choice?.chain ?? view.diagnosis.chain ?? 0] ?? view.chains[0];

  useEffect(() => {
    if (!choice?.reveal) return;
    details.current?.focus();
    onChoose({ chain: choice.chain });
  }, [choice]);

  if (!chain) {
    return (
      <Card title="Job graph">
        <Empty>The graph appears once the job has loaded.</Empty>
      </Card>
    );
  }

  const chains = { view, chosen: chain.id, onChoose: (id: number) => onChoose({ chain: id }) };
  const switcher = (
    <div class="segments" role="group" aria-label="Display">
      {DISPLAYS.map((name) => (
        <button key={name} aria-pressed={name === display} onClick={() => setDisplay(name)}>
          {name}
        </button>
      ))}
    </div>
  );
  return (
    <>
      <Card
        title="Job graph"
        aside={
          <>
            {view.chains.length > 1 && <span>{view.chains.length} chains</span>}
            {switcher}
          </>
        }
      >
        {display === 'Table' ? (
          <ChainTable {...chains} />
        ) : (
          <JobGraph {...chains} whole={display === 'Fit all'} />
        )}
      </Card>
      {/* Once someone works in here, another diagnosis must not take the chain away. */}
      <div
        ref={details}
        class="details"
        tabIndex={-1}
        onFocusIn={() => choice ?? onChoose({ chain: chain.id })}
      >
        <Subtasks view={view} chain={chain} />
        <Steps key={chain.vertexId} chain={chain} />
      </div>
    </>
  );
}

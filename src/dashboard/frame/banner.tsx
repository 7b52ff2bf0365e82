import type { VNode } from 'preact';
import { hasEnded } from '../../rest/job-status.js';
import type { Diagnosis, JobView } from '../../rest/job-view.js';
import type { Choice } from '../data/choice.js';
import { Icon } from '../parts/indicators.js';
import { Time } from '../parts/time.js';

/** These names also label the chain or subtask that the diagnosis is about. */
export const TOPIC_NAMES: Readonly<Record<Diagnosis['topic'], string>> = {
  healthy: 'Healthy',
  state: 'Status',
  failure: 'Failure',
  checkpoint: 'Checkpoint held up',
  bottleneck: 'Bottleneck',
  skew: 'Skew',
  watermark: 'Watermark held back',
};

interface BannerProps {
  readonly view: JobView;
  readonly stale: boolean;
  readonly onShow: (choice: Choice) => void;
}

export function Banner({ view, stale, onShow }: BannerProps): VNode | null {
  const { level, topic, sentence, chain } = view.diagnosis;
  // The last diagnosis of a job that has ended since would only mislead.
  if (stale && hasEnded(view.status.state)) return null;
  return (
    <section class={`banner diagnosis ${level}`} aria-label="Diagnosis">
      <Icon tone={level} />
      <div>
        {/* Only the topic is announced, as the sentence's figures change each second. */}
        <h2 aria-live="polite">{stale ? `Last seen: ${TOPIC_NAMES[topic]}` : TOPIC_NAMES[topic]}</h2>
        <p>{sentence}</p>
      </div>
      {topic === 'failure' && <a href="#failures">See the failures</a>}
      {topic !== 'failure' && chain !== undefined && (
        <a href="#overview" onClick={() => onShow({ chain, reveal: true })}>
          See its subtasks
        </a>
      )}
    </section>
  );
}

interface ConnectionNoticeProps {
  readonly reason: string;
  readonly view: JobView | undefined;
}

export function ConnectionNotice({ reason, view }: ConnectionNoticeProps): VNode {
  const ended = view !== undefined && hasEnded(view.status.state);
  const tone = ended ? 'ended' : 'problem';
  return (
    <div class={`banner ${tone}`}>
      <Icon tone={tone} />
      <div>
        <h2>{ended ? 'The job has ended' : 'Connection lost'}</h2>
        <p>
          {ended ? 'Its JobManager has gone.' : reason}{' '}
          {view && (
            <>
              The figures below are from <Time time={view.now} now={view.now} />.{' '}
            </>
          )}
          The page keeps retrying.
        </p>
        {view?.status.state === 'failed' && <p>{view.status.failure?.message}</p>}
      </div>
    </div>
  );
}

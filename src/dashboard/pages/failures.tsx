import type { VNode } from 'preact';
import { useEffect } from 'preact/hooks';
import { PAGE_ROUTES, type Installation } from '../../rest/dashboard.js';
import type { FailureView, JobView } from '../../rest/job-view.js';
import { useGet } from '../data/token.js';
import { nameOfSubtask } from '../data/subtasks.js';
import { useRequest } from '../data/use-request.js';
import { Card, Empty } from '../parts/layout.js';
import { Badge } from '../parts/indicators.js';
import { Time } from '../parts/time.js';

export function Failures({ view }: { readonly view: JobView }): VNode {
  const [{ response: installation }, send] = useRequest<Installation>();
  const get = useGet();
  useEffect(() => send(() => get(PAGE_ROUTES.installation)), []);
  const { obstacle, failure } = view.status;
  // A failure from before this JobManager started, or from loading the job, is only in the status.
  const failures =
    view.failures.length === 0 && failure ? [{ ...failure, time: view.changedAt }] : view.failures;
  return (
    <Card title="Failures" aside="Newest first">
      {obstacle && (
        <p class="remark">
          <Badge tone="warning">Held up</Badge> {obstacle.message}
        </p>
      )}
      {failures.length === 0 && <Empty>This JobManager has seen no failure.</Empty>}
      {failures.map((each, index) => (
        <article class="failure" key={`${each.time}/${each.chain}/${each.subtask}`}>
          <h3>{each.message}</h3>
          <ul class="facts">
            <li>
              <Time time={each.time} now={view.now} />
            </li>
            {placesOf(view, each).map((place) => (
              <li>{place}</li>
            ))}
          </ul>
          {each.stack !== undefined && (
            <details open={index === 0}>
              <summary>Stack</summary>
              <Stack stack={each.stack} installation={installation} />
            </details>
          )}
        </article>
      ))}
    </Card>
  );
}

function placesOf(view: JobView, { chain, subtask, taskManager, lostWorker }: FailureView): string[] {
  return [
    chain === undefined ? [] : nameOfSubtask(view, chain, subtask),
    taskManager === undefined ? [] : `on ${taskManager}`,
    lostWorker ? "a lost TaskManager, not the job's code" : [],
  ].flat();
}

function Stack({
  stack,
  installation,
}: {
  readonly stack: string;
  readonly installation?: Installation;
}): VNode {
  return (
    <pre class="stack">
      {stack.split('\n').map((line) =>
        installation && isUsersFrame(line, installation) ? (
          <mark>
            {line} <span class="yours">your code</span>
          </mark>
        ) : (
          <div>{line}</div>
        ),
      )}
    </pre>
  );
}

function isUsersFrame(line: string, { folder, folderUrl }: Installation): boolean {
  const isFrameInFile = /^ +at .*:\d+:\d+\)?$/.test(line) && !/[ (]node:/.test(line);
  return isFrameInFile && ![folder, folderUrl, '/node_modules/'].some((part) => line.includes(part));
}

// The dashboard is one page that polls a JobManager's view of its job. It talks only REST, and must never
// show stale figures as if they were live.

import type { VNode } from 'preact';
import { useEffect, useErrorBoundary, useState } from 'preact/hooks';
import { messageOf } from '../support/errors.js';
import type { Choice } from './data/choice.js';
import { TokenProvider } from './data/token.js';
import { useJob } from './data/use-job.js';
import { useAction } from './data/use-action.js';
import { Banner, ConnectionNotice } from './frame/banner.js';
import { Header, STATE_NAMES } from './frame/header.js';
import { Navigation, usePage } from './frame/navigation.js';
import { ActionButtons, ActionNotice } from './frame/actions.js';
import { ThemeSwitch, useTheme } from './frame/theme.js';
import { Charts } from './overview/charts.js';
import { Overview } from './overview/overview.js';
import { Checkpoints } from './pages/checkpoints.js';
import { Failures } from './pages/failures.js';
import { Settings } from './pages/settings.js';
import { TaskManagers } from './pages/task-managers.js';
import { Empty } from './parts/layout.js';

export function App(): VNode {
  // The error boundary keeps a page that throws from showing old figures as if they were live.
  const [error]: [unknown, unknown] = useErrorBoundary((thrown) => reportError(thrown));
  if (error)
    return <Empty>The page has failed ({messageOf(error)}). Reload it, or use streamjob status.</Empty>;
  return (
    <TokenProvider>
      <Dashboard />
    </TokenProvider>
  );
}

function Dashboard(): VNode {
  const job = useJob();
  const page = usePage();
  const theme = useTheme();
  const actions = useAction(job.applyStatus);
  const [choice, choose] = useState<Choice>();
  const { view, lost } = job;

  const title =
    view && `${view.status.name ?? 'Job'}: ${lost ? 'No response' : STATE_NAMES[view.status.state]}`;
  useEffect(() => {
    document.title = title ? `${title} · StreamJob` : 'StreamJob';
  }, [title]);

  return (
    <div class="page">
      <Header view={view} stale={lost !== undefined}>
        {view && <ActionButtons status={view.status} actions={actions} stale={lost !== undefined} />}
        <ThemeSwitch {...theme} />
      </Header>
      <main class={lost && 'stale'}>
        <div role="alert">{lost && <ConnectionNotice reason={lost} view={view} />}</div>
        <ActionNotice actions={actions} />
        {!view && !lost && <Empty>Waiting for the JobManager…</Empty>}
        {view && (
          <>
            <Banner view={view} stale={lost !== undefined} onShow={choose} />
            <Navigation page={page} view={view} />
            {page === 'overview' && (
              <>
                <Charts view={view} timeline={job.timeline} theme={theme.shown} />
                <Overview view={view} choice={choice} onChoose={choose} />
              </>
            )}
            {page === 'checkpoints' && <Checkpoints view={view} />}
            {page === 'failures' && <Failures view={view} />}
            {page === 'taskmanagers' && <TaskManagers view={view} />}
            {page === 'settings' && <Settings status={view.status} />}
          </>
        )}
      </main>
    </div>
  );
}

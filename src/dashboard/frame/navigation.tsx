import type { VNode } from 'preact';
import { useEffect, useState } from 'preact/hooks';
import type { JobView } from '../../rest/job-view.js';

const PAGES = [
  { page: 'overview', title: 'Overview' },
  { page: 'checkpoints', title: 'Checkpoints' },
  { page: 'failures', title: 'Failures' },
  { page: 'taskmanagers', title: 'TaskManagers' },
  { page: 'settings', title: 'Settings' },
] as const;

type Page = (typeof PAGES)[number]['page'];

function pageInAddress(): Page {
  return PAGES.find(({ page }) => location.hash === `#${page}`)?.page ?? 'overview';
}

/** The current page is kept in the URL's fragment, so that links to a page and the back button work. */
export function usePage(): Page {
  const [page, setPage] = useState(pageInAddress);
  useEffect(() => {
    const update = (): void => setPage(pageInAddress());
    addEventListener('hashchange', update);
    return () => removeEventListener('hashchange', update);
  }, []);
  return page;
}

export function Navigation({ page: current, view }: { readonly page: Page; readonly view: JobView }): VNode {
  const { failed } = view.checkpoints.counts;
  const counts: Partial<Record<Page, string | number>> = {
    checkpoints: failed && `${failed} failed`,
    failures: view.failures.length,
    taskmanagers: view.taskManagers.length,
  };
  return (
    <nav aria-label="Pages">
      {PAGES.map(({ page, title }) => (
        <a key={page} href={`#${page}`} aria-current={page === current ? 'page' : undefined}>
          {title}{' '}
          {Boolean(counts[page]) && (
            <span class={page === 'taskmanagers' ? 'count' : 'count problem'}>{counts[page]}</span>
          )}
        </a>
      ))}
    </nav>
  );
}

import type { VNode } from 'preact';
import { useEffect, useState } from 'preact/hooks';
import type { JobStatus } from '../../rest/job-status.js';
import { VIEW_ROUTES, type SettingView } from '../../rest/job-view.js';
import { useGet } from '../data/token.js';
import { useRequest } from '../data/use-request.js';
import { Card, Empty, Table } from '../parts/layout.js';

export function Settings({ status }: { readonly status: JobStatus }): VNode {
  const [{ response: settings, error }, send] = useRequest<SettingView[]>();
  const [filter, setFilter] = useState('');
  const get = useGet();
  const load = (): void => send(() => get(VIEW_ROUTES.settings));
  // The settings change only when one of these dependencies does.
  useEffect(load, [status.revision, status.policy, status.state === 'loading']);

  const wanted = filter.trim().toLowerCase();
  const shown = settings?.filter(({ name, value, origin }) =>
    `${name} ${value} ${origin}`.toLowerCase().includes(wanted),
  );
  const search = (
    <input
      type="search"
      aria-label="Filter"
      placeholder="Filter"
      value={filter}
      onInput={(event) => setFilter(event.currentTarget.value)}
    />
  );
  return (
    <Card title="Settings in force" aside={search}>
      {!shown && (
        <Empty>
          {error ?? 'Loading…'} {error !== undefined && <button onClick={load}>Retry</button>}
        </Empty>
      )}
      {shown?.length === 0 && <Empty>No setting matches.</Empty>}
      {shown && shown.length > 0 && (
        <div class="unbounded">
          <Table label="Settings" columns={['Setting', 'Value', 'From']}>
            {shown.map(({ name, value, origin }) => (
              <tr key={name} class={origin === 'default' ? 'quiet' : undefined}>
                <td class="code prose">{name}</td>
                <td class="code prose">{value}</td>
                <td class="prose">{origin}</td>
              </tr>
            ))}
          </Table>
        </div>
      )}
    </Card>
  );
}

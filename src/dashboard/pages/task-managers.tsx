import type { VNode } from 'preact';
import type { JobView } from '../../rest/job-view.js';
import { formatSize, formatSpan } from '../../support/figures.js';
import { Card, Clipped, Empty, Table } from '../parts/layout.js';
import { Badge, Meter } from '../parts/indicators.js';

const COLUMNS = [
  'Name',
  'Address',
  { number: 'Slots in use' },
  { number: 'Cores' },
  'Resident memory',
  { number: 'Limit' },
  { number: 'Heap' },
  { number: 'Last heartbeat' },
];

export function TaskManagers({ view }: { readonly view: JobView }): VNode {
  const { registered, needed } = view.status.slots;
  return (
    <Card
      title="TaskManagers"
      aside={`Slots: ${registered} registered, ${needed ?? 'an unknown number'} needed`}
    >
      {view.taskManagers.length === 0 ? (
        <Empty>No TaskManager is registered.</Empty>
      ) : (
        <Table label="TaskManagers" columns={COLUMNS}>
          {view.taskManagers.map(
            ({ name, host, dataPort, slots, freeSlots, cores, memory, ...taskManager }) => (
              <tr key={name}>
                <td>
                  <Clipped text={name} />
                  {taskManager.leaving && <Badge tone="warning">leaving</Badge>}
                </td>
                <td class="quiet code">{`${host}:${dataPort}`}</td>
                <td class="number">{`${slots - freeSlots} of ${slots}`}</td>
                <td class="number">{cores}</td>
                <td>
                  <Meter
                    kind="amount"
                    share={memory.resident / memory.limit}
                    text={formatSize(memory.resident)}
                  />
                </td>
                <td class="number">{formatSize(memory.limit)}</td>
                <td class="number">{formatSize(memory.heapUsed)}</td>
                <td class="number">{formatSpan(view.now - taskManager.lastHeartbeatAt)} ago</td>
              </tr>
            ),
          )}
        </Table>
      )}
    </Card>
  );
}

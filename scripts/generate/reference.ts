import type * as z from 'zod';
import { describeField, fieldsBelow, SPEC_FIELD, type Field } from '../../src/config/spec/fields.js';
import { GROUP, KIND, VERSION } from '../../src/config/resource/stream-job.js';
import { NAME_RULE, SPEC_RULES } from '../../src/config/spec/rules.js';
import {
  SAVEPOINT_KIND,
  savepointSpecSchema,
  savepointStatusSchema,
} from '../../src/config/resource/savepoint.js';
import { statusSchema } from '../../src/config/resource/status.js';

export function table(header: readonly string[], rows: readonly (readonly string[])[]): string {
  const line = (cells: readonly string[]): string =>
    `| ${cells.map((cell) => cell.replaceAll('|', '\\|')).join(' | ')} |`;
  return [header, header.map(() => '---'), ...rows].map(line).join('\n');
}

function defaultOf({ required, fallback, meta }: Field): string {
  if (required) return '**required**';
  if (fallback === undefined || typeof fallback === 'object') return meta.defaultText ?? '';
  return `\`${typeof fallback === 'string' ? fallback : JSON.stringify(fallback)}\``;
}

function valueOf({ kind, meta }: Field): string {
  return (kind === 'duration' ? meta.expects?.replace(/ such as.*/, '') : meta.expects) ?? '';
}

function fieldTable(fields: readonly [string[], Field][]): string {
  const rows = fields
    .filter(([, { kind }]) => kind !== 'group')
    .map(([path, field]) => [
      `\`${path.join('.')}\``,
      valueOf(field),
      defaultOf(field),
      field.meta.description ?? '',
    ]);
  return table(['Field', 'Value', 'Default', 'Meaning'], rows);
}

function groupSections(): string {
  return [...SPEC_FIELD.children]
    .filter(([, { kind }]) => kind === 'group')
    .map(
      ([name, group]) =>
        `### ${name}\n\n${group.meta.description}\n\n${fieldTable([...fieldsBelow(group, [name])])}`,
    )
    .join('\n\n');
}

function meaningTable(schema: z.ZodType, prefix = ''): string {
  const rows = [...describeField(schema).children].map(([name, { meta }]) => [
    `\`${prefix}${name}\``,
    meta.description ?? '',
  ]);
  return table(['Field', 'Meaning'], rows);
}

export function referencePage(): string {
  const rules = [NAME_RULE, ...SPEC_RULES.flatMap(({ cel }) => cel ?? [])].map(
    ({ message }) => `- ${message}.`,
  );
  const phases = statusSchema.shape.phase.unwrap().options.map((phase) => `\`${phase}\``);
  return `# The ${KIND} resource

The smallest resource names a job's file and a storage path. \`kubectl get sj\` lists them, and
\`streamjob validate FILE\` checks one and prints the settings in force.

\`\`\`yaml
apiVersion: ${GROUP}/${VERSION}
kind: ${KIND}
metadata:
  name: orders
spec:
  job:
    entry: orders.ts
  storage:
    path: s3://state/orders
\`\`\`

A duration is a whole number of milliseconds, or amounts with the units \`ms\`, \`s\`, \`m\` or \`min\`, \`h\` and \`d\`:
\`500\`, \`5s\`, \`1 min\`, \`1h30m\`. Units may be spelled out, as in \`2 hours\`.

Flags of the [command line](cli.md) rank above the spec, the spec above [Flink's settings](flink-settings.md) and the
chart's \`jobDefaults\`, and those above the defaults here. Only the default of \`parallelism\` is written into a stored resource; \`status.settings\` shows the others.

## Spec

${fieldTable([...SPEC_FIELD.children].map(([name, field]) => [[name], field]))}

${groupSections()}

## Rules across fields

${rules.join('\n')}

## Status

${meaningTable(statusSchema)}

The phases are ${phases.join(', ')}.

## ${SAVEPOINT_KIND}

Takes one savepoint of a running job. \`kubectl get sjsp\` lists them.

${meaningTable(savepointSpecSchema, 'spec.')}

${meaningTable(savepointStatusSchema, 'status.')}
`;
}

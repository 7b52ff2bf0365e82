// A chart whose `jobDefaults` sets `networkPolicy`, or closes a port through `http`, has
// decided how jobs can be reached, and no spec may undo that.
import { checkFlinkConfiguration } from '../flink/resolve.js';
import { readLayer, type Layer } from '../resolve/layer.js';
import { isMapping } from '../mapping.js';
import { itemsOf } from '../pods/pod-template.js';
import { portsOf, type PodPorts } from '../spec/ports.js';
import { nest, throwIfAny } from '../resolve/resolve.js';
import type { Settings } from '../settings.js';

const ROLES = ['jobManager', 'taskManager'] as const;
const BECAUSE = "since the operator's chart sets jobDefaults.networkPolicy";

type PodTemplate = Settings['jobManager']['podTemplate'];

/** `ChartValues` is the part of the chart's defaults that these rules read. */
type ChartValues = Partial<Pick<Settings, 'ports' | (typeof ROLES)[number]>>;

export interface NetworkRules {
  readonly networkPolicy: boolean;
  /** `layer` ranks above the spec. */
  readonly layer: Layer;
  readonly chart: ChartValues;
}

export function networkPolicyIn(jobDefaults: Layer | undefined): boolean | undefined {
  const value = isMapping(jobDefaults?.values) ? jobDefaults.values.networkPolicy : undefined;
  return typeof value === 'boolean' ? value : undefined;
}

/** Returns undefined if the chart leaves the network to each job. */
export function networkRulesIn(jobDefaults: Layer | undefined): NetworkRules | undefined {
  const networkPolicy = networkPolicyIn(jobDefaults);
  if (!jobDefaults || networkPolicy === undefined) return undefined;
  const lowestFirst = [...checkFlinkConfiguration(jobDefaults).toReversed(), jobDefaults];
  return {
    networkPolicy,
    layer: { origin: jobDefaults.origin, values: { networkPolicy } },
    chart: nest(lowestFirst.flatMap(({ values }) => readLayer(values).assignments)),
  };
}

export function overruledWarnings(
  rules: NetworkRules | undefined,
  { networkPolicy }: { readonly networkPolicy?: boolean },
): string[] {
  if (!rules || networkPolicy === undefined || networkPolicy === rules.networkPolicy) return [];
  return [`spec.networkPolicy has no effect, ${BECAUSE} to ${rules.networkPolicy}. Remove it.`];
}

export function checkNetworkRules({ networkPolicy, chart }: NetworkRules, settings: Settings): void {
  throwIfAny([
    // Without the operator's NetworkPolicy, a job's choice of ports opens nothing.
    ...(networkPolicy ? otherPorts(portsOf(chart), portsOf(settings)) : []),
    ...ROLES.flatMap((role) =>
      [...policyBypasses(chart[role]?.podTemplate, settings[role].podTemplate)].map(
        (problem) => `spec.${role}.podTemplate.${problem}, ${BECAUSE}. Remove it.`,
      ),
    ),
  ]);
}

export function checkStaysClosed(jobDefaults: Layer | undefined, { http }: Settings): void {
  const chart = isMapping(jobDefaults?.values) ? jobDefaults.values.http : undefined;
  throwIfAny(
    (['plain', 'anonymousReads'] as const)
      .filter((field) => isMapping(chart) && chart[field] === false && http?.[field] !== false)
      .map(
        (field) =>
          `spec.http.${field} cannot be true, since the operator's chart sets it to false. Remove it.`,
      ),
  );
}

function otherPorts(allowed: PodPorts, requested: PodPorts): string[] {
  return (Object.keys(requested) as (keyof PodPorts)[])
    .filter((name) => requested[name] !== allowed[name])
    .map(
      (name) =>
        `spec.ports.${name} cannot open ${requested[name]} in place of ${allowed[name]}, ${BECAUSE}. ` +
        'Remove it, or the key in flinkConfiguration that sets it.',
    );
}

/**
 * Finds what would bypass the NetworkPolicy, which selects pods by their labels and does not guard a port of
 * the node.
 */
function* policyBypasses(chart: PodTemplate, merged: PodTemplate): Generator<string> {
  for (const [label, value] of Object.entries(chart?.metadata?.labels ?? {})) {
    if ((merged?.metadata?.labels?.[label] ?? null) !== value) yield `metadata.labels cannot change ${label}`;
  }
  const allowed = hostPortsIn(chart);
  for (const port of hostPortsIn(merged)) {
    if (!allowed.includes(port)) yield `spec cannot open the hostPort ${port}`;
  }
}

/** Describes each host port, with the container and the port that it leads to. */
function hostPortsIn(template: PodTemplate): string[] {
  const containers = [...itemsOf(template?.spec?.containers), ...itemsOf(template?.spec?.initContainers)];
  return containers.flatMap(({ name, ports }) =>
    itemsOf(ports)
      .filter(({ hostPort }) => hostPort)
      .map(
        ({ hostPort, containerPort }) => `${String(hostPort)} to ${String(name)}:${String(containerPort)}`,
      ),
  );
}

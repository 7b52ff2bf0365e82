import * as z from 'zod';
import { wholeNumber } from './field-types.js';
import { POD_PORTS } from '../pods/pod-ports.js';

const PORT_MAX = 65_535;

function port(description: string, fallback: number): z.ZodOptional<z.ZodInt> {
  return wholeNumber(1, PORT_MAX)
    .optional()
    .meta({ description, defaultText: `\`${fallback}\`` });
}

/** The schema fills in no default, since an image that predates these fields would warn of them. */
export const ports = z.strictObject({
  rest: port("The port of the JobManager's REST API and dashboard.", POD_PORTS.rest),
  metrics: port('The port for Prometheus metrics and health checks.', POD_PORTS.metrics),
});

export type PodPorts = Readonly<Record<keyof typeof POD_PORTS, number>>;

export function portsOf(settings: { readonly ports?: z.output<typeof ports> } | undefined): PodPorts {
  return { ...POD_PORTS, ...settings?.ports };
}

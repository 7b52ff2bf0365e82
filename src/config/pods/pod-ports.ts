/**
 * A pod has these ports by default. A TaskManager accepts data connections on `firstData`. The ports after it stay
 * open too, since a job image that was built on the first release listens on one for each slot.
 */
export const POD_PORTS = { rest: 8081, control: 6123, metrics: 9249, firstData: 6200 } as const;

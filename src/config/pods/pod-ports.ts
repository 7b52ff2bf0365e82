/** A pod has these ports by default. Slot `i` accepts data connections on `firstData + i`. */
export const POD_PORTS = { rest: 8081, control: 6123, metrics: 9249, firstData: 6200 } as const;

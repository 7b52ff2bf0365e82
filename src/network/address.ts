export interface Address {
  readonly host: string;
  readonly port: number;
}

export function formatAddress({ host, port }: Address): string {
  return host.includes(':') ? `[${host}]:${port}` : `${host}:${port}`;
}

/** Returns undefined unless the text is `host:port`. */
export function parseAddress(text: string): Address | undefined {
  const [, host, digits] = /^\[?(.+?)\]?:(\d+)$/.exec(text) ?? [];
  const port = Number(digits);
  return host !== undefined && port >= 1 && port <= 65_535 ? { host, port } : undefined;
}

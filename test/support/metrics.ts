/** Returns the value of each series in a scrape that has this name and at least these labels. */
export function valuesIn(
  scrape: string,
  name: string,
  labels: Record<string, string | number> = {},
): number[] {
  const wanted = Object.entries(labels).map(([label, value]) => `${label}="${value}"`);
  return scrape
    .split('\n')
    .filter((line) => line.startsWith(`${name}{`) || line.startsWith(`${name} `))
    .filter((line) => wanted.every((pair) => line.includes(`{${pair}`) || line.includes(`,${pair}`)))
    .map((line) => Number(line.slice(line.lastIndexOf(' '))));
}

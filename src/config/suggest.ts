const NAME_LENGTH_MAX = 100;

/** Returns the candidate that `name` is most likely a typo for, or undefined if none is close. */
export function closestName(
  name: string,
  candidates: Iterable<string>,
  editsMax = Infinity,
): string | undefined {
  if (name.length > NAME_LENGTH_MAX) return undefined;
  const typed = simplify(name);
  let closest: string | undefined;
  let distanceMax = Math.min(editsMax, Math.max(1, Math.floor(typed.length / 3)));
  for (const candidate of candidates) {
    const other = simplify(candidate);
    if (Math.abs(other.length - typed.length) > distanceMax) continue;
    const distance = editDistance(typed, other);
    if (distance > distanceMax) continue;
    closest = candidate;
    distanceMax = distance - 1;
  }
  return closest;
}

function simplify(name: string): string {
  return name.toLowerCase().replace(/[-_ ]/g, '');
}

/** Insertions, deletions, replacements and swaps of neighbours each count one. */
function editDistance(a: string, b: string): number {
  const rows: number[][] = [];
  const at = (i: number, j: number): number => rows[i]?.[j] ?? Infinity;
  for (let i = 0; i <= a.length; i++) {
    const row = [i];
    rows.push(row);
    for (let j = 1; j <= b.length; j++) {
      const replaced = at(i - 1, j - 1) + (a[i - 1] === b[j - 1] ? 0 : 1);
      const swapped = a[i - 1] === b[j - 2] && a[i - 2] === b[j - 1] ? at(i - 2, j - 2) + 1 : Infinity;
      row.push(Math.min(at(i - 1, j) + 1, at(i, j - 1) + 1, replaced, swapped));
    }
  }
  return at(a.length, b.length);
}

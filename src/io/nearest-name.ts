/** Insertions, deletions, substitutions and swaps of neighbours. */
function editDistance(a: string, b: string): number {
  const cost = Array.from({ length: a.length + 1 }, (_, i) => Array.from({ length: b.length + 1 }, (_, j) => i + j));
  for (let i = 1; i <= a.length; i++) {
    for (let j = 1; j <= b.length; j++) {
      const substituted = cost[i - 1][j - 1] + Number(a[i - 1] !== b[j - 1]);
      const swapped = a[i - 1] === b[j - 2] && a[i - 2] === b[j - 1] ? cost[i - 2][j - 2] + 1 : Infinity;
      cost[i][j] = Math.min(cost[i - 1][j] + 1, cost[i][j - 1] + 1, substituted, swapped);
    }
  }
  return cost[a.length][b.length];
}

const LONGEST_COMPARED = 100;
const folded = (name: string): string => name.slice(0, LONGEST_COMPARED).toLowerCase().replace(/[-_ ]/g, '');

/** The known name that `typed` most likely means, if any is close. */
export function nearestName(typed: string, known: readonly string[]): string | undefined {
  const wanted = folded(typed);
  const limit = Math.max(1, wanted.length / 3);
  const [best] = known
    .map((name) => ({ name, distance: editDistance(wanted, folded(name)) }))
    .sort((a, b) => a.distance - b.distance);
  if (best && best.distance <= limit) return best.name;
  return wanted.length < 3 ? undefined : known.find((name) => folded(name).includes(wanted));
}

/** Whether `typed` is `known` in another case, or with letters swapped, one dropped or doubled, or an s added. */
export function isSlipFor(typed: string, known: string): boolean {
  const [a, b] = [folded(typed), folded(known)];
  const letters = (name: string): string => [...new Set(name)].sort().join('');
  return editDistance(a, b) <= 1 && (a.length < b.length || a === `${b}s` || letters(a) === letters(b));
}

/** The cure for a name that is not among `known`. */
export function nameCure(typed: string, known: readonly string[]): string {
  const nearest = nearestName(typed, known);
  return nearest === undefined ? `Use one of: ${known.join(', ')}.` : `Did you mean "${nearest}"?`;
}

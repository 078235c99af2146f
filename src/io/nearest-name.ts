import { loadPackage } from './load-package.js';

const distance = (a: string, b: string): number =>
  loadPackage<typeof import('fastest-levenshtein')>('fastest-levenshtein').distance(a, b);

const LONGEST_COMPARED = 100;
const folded = (name: string): string => name.slice(0, LONGEST_COMPARED).toLowerCase().replace(/[-_ ]/g, '');

const sorted = (letters: Iterable<string>): string => [...letters].sort().join('');

/** Two letters that changed places are one slip. */
const slipsBetween = (a: string, b: string): number =>
  sorted(a) === sorted(b) ? Math.ceil(distance(a, b) / 2) : distance(a, b);

/** The known name that `typed` most likely means, if any is close. */
export function nearestName(typed: string, known: readonly string[]): string | undefined {
  const wanted = folded(typed);
  const limit = Math.max(1, wanted.length / 3);
  const [best] = known
    .map((name) => ({ name, slips: slipsBetween(wanted, folded(name)) }))
    .sort((a, b) => a.slips - b.slips);
  if (best && best.slips <= limit) return best.name;
  return wanted.length < 3 ? undefined : known.find((name) => folded(name).includes(wanted));
}

/** Whether `typed` is `known` in another case, or with letters swapped, one dropped or doubled, or an s added. */
export function isSlipFor(typed: string, known: string): boolean {
  const [a, b] = [folded(typed), folded(known)];
  return slipsBetween(a, b) <= 1 && (a.length < b.length || a === `${b}s` || sorted(new Set(a)) === sorted(new Set(b)));
}

/** The cure for a name that is not among `known`. */
export function nameCure(typed: string, known: readonly string[]): string {
  const nearest = nearestName(typed, known);
  return nearest === undefined ? `Use one of: ${known.join(', ')}.` : `Did you mean "${nearest}"?`;
}

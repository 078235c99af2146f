/**
 * Which parts of a calibration are wrong. Each is either sound or wrong beforehand: a prior of a spike and a slab (Mitchell
 * and Beauchamp, JASA 1988). With all of them free, the images give changes d with the covariance C. A choice of wrong
 * parts has the prior covariance S, and the likelihood N(d; 0, C + S).
 *
 * Parts are taken one at a time, while one raises that by more than the odds against it. With P = (C + S)⁻¹ and a = P d,
 * adding the variances D on one part's terms gains ½ aᵀ (D⁻¹ + P)⁻¹ a − ½ log |I + D P| there.
 */
import { factorCholesky, invertCholesky, solveLower } from '../../numeric/cholesky.js';
import { sum } from '../../numeric/statistics.js';
import { QUANTITIES } from '../../results/calibration.js';
import { CALIBRATION } from './options.js';
import type { Part } from './parts.js';

/** `changes` and `covariance` go by the parts' terms. `known` parts are wrong already. */
export function wrongParts(
  parts: readonly Part[],
  changes: readonly number[],
  covariance: readonly number[],
  known: ReadonlySet<Part>,
): Set<Part> {
  const terms = parts.flatMap((part) => part.terms.map((term) => ({ ...term, part })));
  const [size, wrong] = [terms.length, new Set(known)];
  // One cause may spoil a part in all cameras, and the images show how they differ far better than what they share.
  const groups = [
    ...parts.map((part) => [part]),
    ...QUANTITIES.map((own) => parts.filter(({ quantity }) => quantity === own)),
  ];
  for (;;) {
    // In units of each term's slab, D is the identity.
    const total = Float64Array.from(
      covariance,
      (x, at) => x / (terms[at % size].wrong * terms[Math.floor(at / size)].wrong),
    );
    terms.forEach((term, at) => (total[at * (size + 1)] += wrong.has(term.part) ? 1 : (term.sound / term.wrong) ** 2));
    if (!factorCholesky(total, size)) return wrong;
    const precision = new Float64Array(size * size);
    invertCholesky(total, size, precision);
    const gainOf = (group: readonly Part[]): number => {
      const own = [...terms.keys()].filter((at) => group.includes(terms[at].part));
      const pull = Float64Array.from(own, (i) =>
        sum(terms.map((term, j) => (precision[i * size + j] * changes[j]) / term.wrong)),
      );
      const factor = Float64Array.from(own.flatMap((i) => own.map((j) => precision[i * size + j] + Number(i === j))));
      factorCholesky(factor, own.length);
      solveLower(factor, own.length, pull);
      return sum(own.map((_, k) => pull[k] ** 2 / 2 - Math.log(factor[k * (own.length + 1)])));
    };
    const [best] = groups
      .map((all) => all.filter((part) => !wrong.has(part)))
      .map((group) => ({ group, gain: gainOf(group) }))
      .sort((a, b) => b.gain - a.gain);
    if (!(best.gain > CALIBRATION.soundOdds)) return wrong;
    for (const part of best.group) wrong.add(part);
  }
}

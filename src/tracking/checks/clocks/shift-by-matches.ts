/** The time shift between two cameras that share a view: the one at which their matches fit the rig. */

import { evenPositions } from '../../../numeric/sampling.js';
import { aFromBOf, matchImages, rayPairs, type TimedRayPair } from '../rig/image-pair.js';
import { RIG_CHECK } from '../rig/options.js';
import { timedRays, usualGeometry } from '../rig/pair-timing.js';
import { pairKeypoints } from '../watch/keypoint-pairs.js';
import { WATCH } from '../watch/options.js';
import type { CameraImages } from './camera-images.js';
import { CLOCK_SEARCH } from './options.js';
import type { ShiftSearch } from './turning-rates.js';

const { matches: MATCHES, turning: TURNING } = CLOCK_SEARCH;
const { epipolar: EPIPOLAR, delay: DELAY } = RIG_CHECK;

export interface ShiftFit {
  shift: number;
  /** From 0 to 1: how well the probes' matches fit, on average. A probe with no matches counts as 0. */
  score: number;
  /** Enough of the probes fit. */
  isConfirmed: boolean;
  /** In frames of the second camera: the delay that remains at this shift. */
  delay: number;
}

export class MatchedShifts {
  private readonly fits = new Map<number, ShiftFit>();

  constructor(
    private readonly a: CameraImages,
    private readonly b: CameraImages,
    private readonly span: ShiftSearch['span'],
  ) {}

  /** The shift nearby that brings the two cameras' stamps together. The rest of a frame is left to the adjustment. */
  inWholeFrames(shift: number): number {
    const { a, b } = this;
    const [own] = this.partners(shift, 1);
    return own ? a.times[own[0]] - b.times[own[1]] : shift;
  }

  /** Climbs from a shift, frame by frame, to the one that fits best. */
  async bestNear(start: number): Promise<ShiftFit> {
    const { period } = this.b;
    let best = await this.fitAt(start);
    // A peak of the correlation is good to a step or two.
    for (let left = 2 + (2 * TURNING.stepSeconds) / period; left > 0; left--) {
      if (best.isConfirmed && Math.abs(best.delay) <= 1 / 2) break;
      const [earlier, later] = [await this.fitAt(best.shift - period), await this.fitAt(best.shift + period)];
      const next = later.score > earlier.score ? later : earlier;
      if (!(next.score > best.score)) break;
      best = next;
    }
    return best;
  }

  /** For a rig that goes straight: the shift of the image that shares most matches with one of the first camera's. */
  async likeliest(): Promise<number | undefined> {
    const { a, b, span } = this;
    const position = a.nearest((span[0] + span[1]) / 2);
    await a.read([position]);
    const own = a.at(position);
    if (!own) return undefined;
    const queries = evenPositions(own.image.keypoints.count, WATCH.matching.queries.dense);
    const counted = b.known
      .flatMap((at) => b.at(at) ?? [])
      .map(({ image, stamp }) => ({ stamp, count: pairKeypoints(own.image, queries, image).length }));
    const [best] = counted.sort((p, q) => q.count - p.count || p.stamp - q.stamp);
    return best && own.stamp - best.stamp;
  }

  /** Positions of both cameras that this shift pairs, evenly over the span, or over all if it has too few. */
  private partners(shift: number, most: number): [number, number][] {
    const { a, b, span } = this;
    const all = a.times.map((time, at): [number, number] => [at, b.nearest(time - shift)]).filter(([, at]) => at >= 0);
    const within = all.filter(([at]) => a.times[at] >= span[0] && a.times[at] <= span[1]);
    const chosen = within.length >= MATCHES.probes ? within : all;
    return evenPositions(chosen.length, most).map((at) => chosen[at]);
  }

  private async fitAt(near: number): Promise<ShiftFit> {
    const { a, b } = this;
    const shift = this.inWholeFrames(near);
    if (this.fits.has(shift)) return this.fits.get(shift)!;
    const partners = this.partners(shift, MATCHES.probes);
    await a.read(partners.map(([at]) => at));
    await b.read(partners.flatMap(([, at]) => [at - 1, at, at + 1]));
    const probed = partners.flatMap(([atA, atB]): TimedRayPair[][] => {
      const [ofA, ofB] = [a.at(atA), b.at(atB)];
      const pairs = ofA && ofB ? matchImages(ofA.image, ofB.image).pairs : [];
      if (pairs.length === 0) return [];
      const delay = ofB!.stamp + shift - ofA!.stamp;
      const timed = timedRays(pairs, [a.camera, b.camera], [b.at(atB - 1), ofB!, b.at(atB + 1)], delay);
      return [timed.length > 0 ? timed : rayPairs(pairs, a.camera, b.camera)];
    });
    const { geometry, errors, score } = usualGeometry(probed, aFromBOf(a.camera, b.camera), DELAY.nearest);
    const fitting = errors.filter((error) => error < EPIPOLAR.soundError).length;
    const isConfirmed = fitting > 0 && fitting >= MATCHES.fittingShare * partners.length;
    const fit = { shift, score: score / partners.length || 0, isConfirmed, delay: geometry.delay ?? 0 };
    this.fits.set(shift, fit);
    return fit;
  }
}

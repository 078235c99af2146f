/**
 * Whether two cameras that share a view keep, in one frame, the epipolar geometry that they have in the sample. No pose
 * or landmark has a part in it. What is constant is no fault here: a small error of lens or mount, a delay, a readout.
 */

import { compose, IDENTITY_POSE, invert, type Pose } from '../../../geometry/pose.js';
import { cameraAt, type Rig, type RigCamera } from '../../../geometry/rig.js';
import { angleBetween, conjugate, type Quaternion } from '../../../geometry/rotation.js';
import { distance, norm, scale } from '../../../geometry/vector.js';
import type { ObservedImage } from '../../association/observed-image.js';
import type { Frame } from '../../frame.js';
import {
  aFromBOf,
  fitPose,
  freePose,
  matchImages,
  rayPairs,
  typicalError,
  type PairGeometry,
  type TimedRayPair,
} from '../rig/image-pair.js';
import type { LocatedPair } from '../rig/located-pair.js';
import { RIG_CHECK } from '../rig/options.js';
import {
  lowerMedian,
  retimed,
  scoreOf,
  showsTiming,
  stampedImage,
  statedDelay,
  timedRays,
  usualGeometry,
  withoutMotion,
} from '../rig/pair-timing.js';
import { flowOf, imageOf, pairKeypoints, SharedView, type KeypointPair } from './keypoint-pairs.js';
import { WATCH } from './options.js';
import { shifted, type Neighbours } from './repeats.js';

const { matching: MATCHING, reach } = WATCH;
const { fit: FIT, epipolar: EPIPOLAR, delay: DELAY } = RIG_CHECK;

type Effort = keyof typeof MATCHING.queries;

export interface Inconsistency {
  /** `slipped`: another frame's image fits. `turned`: a rotation does. `displaced`: neither. */
  kind: 'slipped' | 'turned' | 'displaced';
  /** By how much the rays are off. */
  angle: number;
}

export type Reading = 'agrees' | 'unknown' | Inconsistency;

export const isInconsistent = (reading: Reading): reading is Inconsistency => typeof reading === 'object';

/** What the sample shows of a pair. */
interface Usual {
  /** The stated aFromB times this is the pair's own. */
  correction: PairGeometry;
  /** How far a frame's delay may be from that: as far as the adjustment models, unless the sample's motion shows it. */
  slack: number;
  /** No delay or readout makes its matches fit better. */
  isSynchronous: boolean;
  /** A frame agrees under this typical error, or under this angle. */
  soundError: number;
  leastAngle: number;
}

const AS_STATED: Usual = {
  correction: IDENTITY_POSE,
  slack: DELAY.most,
  isSynchronous: true,
  soundError: EPIPOLAR.soundError,
  leastAngle: WATCH.leastAngle,
};

const offsetsUpTo = (most: number): number[] => Array.from({ length: most }, (_, k) => [-k - 1, k + 1]).flat();

const typicalAngle = (rays: readonly TimedRayPair[], geometry: PairGeometry): number =>
  typicalError(
    rays.map((ray) => ({ ...ray, noise: 1 })),
    geometry,
  );

export class WatchedPair {
  readonly view: SharedView;
  private usual = AS_STATED;
  private readonly matches = {
    quick: new WeakMap<Frame, KeypointPair[]>(),
    dense: new WeakMap<Frame, KeypointPair[]>(),
  };
  private readonly readings = new WeakMap<Frame, Reading>();
  /** For a frame whose matches contradict the rig, the relative pose that they fit. */
  private readonly explanations = new WeakMap<Frame, Pose>();

  constructor(
    private readonly rig: Rig,
    readonly cameras: readonly [a: number, b: number],
    private readonly seed: number,
  ) {
    this.view = new SharedView(rig.cameras[cameras[0]], rig.cameras[cameras[1]]);
  }

  /** Learns what is usual from some frames, each between its last and its next. */
  learn(sample: readonly Neighbours[]): void {
    const probed = sample.flatMap((frameAt) => {
      const frame = frameAt(0);
      const plain = this.isWhole(frame) && this.raysIn(frame, 'dense');
      if (!plain) return [];
      const timed = this.timedRaysIn(frameAt);
      return { stated: aFromBOf(...this.camerasAt(frame)), rays: timed.length > 0 ? timed : plain };
    });
    // Across a change of the calibration, the frames have no geometry in common. The last part speaks for all.
    const { stated } = probed.at(-1) ?? {};
    if (!stated) return;
    const frames = probed
      .filter((each) => `${each.stated.quaternionWxyz}` === `${stated.quaternionWxyz}`)
      .map(({ rays }) => rays);
    const { geometry, errors, score } = usualGeometry(frames, stated);
    // A free delay would explain a loose camera too, so only a sample that fits at rest leaves it open.
    const fitting = frames.filter((_, at) => errors[at] < EPIPOLAR.soundError);
    const isDelayOpen = fitting.length >= frames.length / 2 && !fitting.some((rays) => showsTiming(rays, geometry));
    const atOnce = scoreOf(frames.map((rays) => typicalError(withoutMotion(rays), geometry)));
    const isSynchronous = FIT.goodShare * score <= atOnce;
    // What no rotation removes from a frame is of a lens or of the baseline. A loose mount leaves nothing.
    const fits = frames.map((rays) => fitPose(rays, geometry).geometry);
    const [error, angle] = [typicalError, typicalAngle].map((measure) =>
      lowerMedian(frames.map((rays, at) => measure(rays, fits[at]))),
    );
    const isRough = error > EPIPOLAR.soundError && angle < WATCH.leastAngle;
    const soundError = isRough ? WATCH.usualSpread * error : EPIPOLAR.soundError;
    this.usual = {
      correction: { ...geometry, ...compose(invert(stated), geometry) },
      slack: isDelayOpen ? DELAY.most : isSynchronous ? DELAY.leastSlack : DELAY.slack,
      isSynchronous,
      soundError,
      leastAngle: WATCH.leastAngle + (isRough ? WATCH.usualSpread * angle : 0),
    };
  }

  read(frameAt: Neighbours): Reading {
    const frame = frameAt(0);
    if (!this.isWhole(frame)) return 'unknown';
    if (!this.readings.has(frame)) this.readings.set(frame, this.byEpipolarLines(frameAt));
    return this.readings.get(frame)!;
  }

  /** By how much the rays are off if the cameras are where a map puts them. The baseline's length has no part in it. */
  angleTo(frame: Frame, { aFromB, depth }: LocatedPair): number {
    const { quaternionWxyz, translation } = aFromBOf(...this.camerasAt(frame));
    const length = norm(translation);
    const stated = length > 0 ? scale(translation, norm(aFromB.translation) / length) : translation;
    return angleBetween(quaternionWxyz, aFromB.quaternionWxyz) + distance(stated, aFromB.translation) / depth;
  }

  /** Whether the pose that explains this frame's matches also explains most frames nearby that contradict the rig. */
  recurs(frameAt: Neighbours): boolean {
    const explanation = isInconsistent(this.read(frameAt)) && this.explanations.get(frameAt(0)!);
    if (!explanation) return true;
    const alike = offsetsUpTo(reach).flatMap((offset) => {
      const reading = this.read(shifted(frameAt, offset));
      const rays = isInconsistent(reading) && this.raysIn(frameAt(offset)!, 'dense');
      if (!rays) return [];
      return typicalAngle(rays, explanation) < Math.min(WATCH.leastAngle, reading.angle / EPIPOLAR.refutingRatio);
    });
    return alike.filter(Boolean).length > alike.length / 2;
  }

  /** In the rig's axes, the rotation of this camera alone that would explain a frame that contradicts the rig. */
  turnOf(camera: number, frame: Frame): Quaternion {
    const usual = this.geometryAt(frame);
    const inA = compose(this.explanations.get(frame) ?? usual, invert(usual));
    const { rigFromCamera } = this.camerasAt(frame)[0];
    const ofB = compose(compose(rigFromCamera, inA), invert(rigFromCamera)).quaternionWxyz;
    return camera === this.cameras[1] ? ofB : conjugate(ofB);
  }

  /** Whether this pair would see such a turn of one of its cameras. One in the plane of the baseline keeps the lines. */
  wouldShow(camera: number, turn: Quaternion, frame: Frame): boolean {
    const [usual, rays] = [this.geometryAt(frame), this.raysIn(frame, 'dense')];
    const ofB = { ...IDENTITY_POSE, quaternionWxyz: camera === this.cameras[1] ? turn : conjugate(turn) };
    const { rigFromCamera } = this.camerasAt(frame)[0];
    const { quaternionWxyz } = compose(compose(compose(invert(rigFromCamera), ofB), rigFromCamera), usual);
    return rays !== undefined && typicalAngle(rays, { ...usual, quaternionWxyz }) > WATCH.leastAngle / 2;
  }

  private isWhole(frame: Frame | undefined): frame is Frame {
    return this.cameras.every((camera) => imageOf(frame, camera));
  }

  private camerasAt({ time }: Frame): [RigCamera, RigCamera] {
    const [a, b] = this.cameras.map((camera) => cameraAt(this.rig.cameras[camera], time));
    return [a, b];
  }

  private geometryAt(frame: Frame): PairGeometry {
    const { correction } = this.usual;
    return { ...correction, ...compose(aFromBOf(...this.camerasAt(frame)), correction) };
  }

  /** In seconds, of b's image after a's. */
  private delayIn(frame: Frame): number {
    const [a, b] = this.cameras.map((camera) => statedDelay(frame, camera, this.rig.cameras[camera]));
    return b - a;
  }

  /** What keeps its pixel is left out: a caption is the same in every image, whatever the rig. */
  private match(a: ObservedImage | undefined, b: ObservedImage | undefined, effort: Effort): KeypointPair[] {
    if (!a || !b) return [];
    return pairKeypoints(a, this.view.keypointsOf(a, MATCHING.queries[effort]), b).filter((pair) => flowOf(pair) > 1);
  }

  private matchesIn(frame: Frame, effort: Effort): KeypointPair[] {
    const [a, b] = this.cameras.map((camera) => imageOf(frame, camera));
    if (!this.matches[effort].has(frame)) this.matches[effort].set(frame, this.match(a, b, effort));
    return this.matches[effort].get(frame)!;
  }

  private raysIn(frame: Frame, effort: Effort, pairs = this.matchesIn(frame, effort)): TimedRayPair[] | undefined {
    return pairs.length < MATCHING.fewest[effort] ? undefined : rayPairs(pairs, ...this.camerasAt(frame));
  }

  private timedRaysIn(frameAt: Neighbours): TimedRayPair[] {
    const frame = frameAt(0)!;
    const [before, own, after] = [-1, 0, 1].map((offset) => stampedImage(frameAt(offset), this.cameras[1]));
    return timedRays(this.matchesIn(frame, 'dense'), this.camerasAt(frame), [before, own!, after], this.delayIn(frame));
  }

  /** Whether either camera's image of a frame nearby fits the other's image of this one far better than its own. */
  private hasSlipped(frameAt: Neighbours, error: number, most: number): boolean {
    const [[a, b], frame] = [this.cameras, frameAt(0)!];
    const pairings = offsetsUpTo(most).flatMap((offset) => [
      [0, offset],
      [offset, 0],
    ]);
    const limit = Math.min(this.usual.soundError, error / EPIPOLAR.refutingRatio);
    return pairings.some(([atA, atB]) => {
      const rays = this.raysIn(frame, 'dense', this.match(imageOf(frameAt(atA), a), imageOf(frameAt(atB), b), 'dense'));
      return rays && typicalError(rays, this.geometryAt(frame)) < limit;
    });
  }

  private byEpipolarLines(frameAt: Neighbours): Reading {
    const frame = frameAt(0)!;
    const { soundError, leastAngle, slack } = this.usual;
    const usual = this.geometryAt(frame);
    const few = this.raysIn(frame, 'quick');
    if (few && typicalError(few, usual) < soundError) return 'agrees';
    const plain = this.raysIn(frame, 'dense');
    if (!plain) {
      const [own, other] = this.cameras.map((camera) => imageOf(frame, camera)!);
      return matchImages(own, other).isCopy ? { kind: 'displaced', angle: 0 } : 'unknown';
    }
    const plainError = typicalError(plain, usual);
    if (plainError < soundError) return 'agrees';

    const timed = this.timedRaysIn(frameAt);
    const delayed = timed.length > 0 ? retimed(timed, usual, slack) : undefined;
    if (delayed && typicalError(timed, delayed) < soundError) return 'agrees';
    const isSynchronous = this.usual.isSynchronous && Math.abs(this.delayIn(frame)) < WATCH.leastDelay;
    // At either end, a delay may lead beyond the images that there are.
    const isBetween = [-1, 1].every((offset) => imageOf(frameAt(offset), this.cameras[1]));
    if (!isSynchronous && !(delayed && isBetween)) return 'unknown';
    const [rays, geometry] = isSynchronous ? [plain, usual] : [timed, delayed!];
    const angle = typicalAngle(rays, geometry);
    // Where a hand turns back, an image that is half a frame late looks like the other camera's next.
    const maySlip = isSynchronous || angle >= leastAngle;
    if (maySlip && this.hasSlipped(frameAt, plainError, angle < leastAngle ? 1 : reach))
      return { kind: 'slipped', angle };

    const turned = fitPose(rays, geometry).geometry;
    const error = typicalError(rays, turned);
    this.explanations.set(frame, turned);
    if (angle < leastAngle) return error < soundError ? 'agrees' : 'unknown';
    if (error < soundError) return { kind: 'turned', angle };
    // Blur and repeated things give matches that no geometry explains, and those say nothing of the rig.
    const free = freePose(plain, this.camerasAt(frame)[0], this.seed + frame.index);
    if (free) this.explanations.set(frame, free.aFromB);
    const least = free ? typicalError(plain, free.aFromB) : Infinity;
    return least < Math.min(soundError, error / EPIPOLAR.refutingRatio) ? { kind: 'displaced', angle } : 'unknown';
  }
}

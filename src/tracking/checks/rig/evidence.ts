/**
 * What the images say of a rig without using its shape: matches between its cameras, each camera's own motion, and each
 * camera's own place in a map. All of it is measured on demand and once, so a sound rig pays only for the first.
 */

import { compose, type Pose } from '../../../geometry/pose.js';
import { scaleRig, type Rig } from '../../../geometry/rig.js';
import { angleBetween, rotate } from '../../../geometry/rotation.js';
import { distance } from '../../../geometry/vector.js';
import { mixSeeds } from '../../../numeric/random.js';
import { evenSample } from '../../../numeric/sampling.js';
import { median } from '../../../numeric/statistics.js';
import { estimatePose } from '../../../pose/absolute/estimate-pose.js';
import type { Motion } from '../../../pose/relative/estimate-motion.js';
import type { ObservedImage } from '../../association/observed-image.js';
import type { Frame, FrameEstimate, TrackingContext } from '../../frame.js';
import { probesOf, type Sample } from '../sample.js';
import { aFromBOf, freePose, matchImages, rayPairs, type ImageMatches, type TimedRayPair } from './image-pair.js';
import { inlierDistances, locatePair } from './located-pair.js';
import { RIG_CHECK } from './options.js';
import { stampedImage, statedDelay, timedRays } from './pair-timing.js';

/** The cameras of a rig by index, the lower first. */
export type CameraPair = readonly [a: number, b: number];

/** One camera's image, at a position among the selected frames. */
export type Shot = readonly [camera: number, position: number];

export interface Location {
  worldFromCamera: Pose;
  /** The median distance of the landmarks that it sees, in map units. */
  depth: number;
}

const NO_PAIRS: ImageMatches = { pairs: [], isCopy: false };

export class Evidence {
  private static readonly ofSample = new WeakMap<Sample, Evidence>();

  readonly rig: Rig;
  /** Those that look most alike come first. */
  readonly cameraPairs: CameraPair[];
  /** The positions that are examined. */
  readonly probes: number[];
  private readonly frames = new Map<number, Frame>();
  private readonly known = new Map<string, unknown>();

  private constructor(
    private readonly context: TrackingContext,
    readonly sample: Sample,
  ) {
    const { rig, positions, stretches } = sample;
    this.rig = rig;
    const axes = rig.cameras.map(({ rigFromCamera }) => rotate(rigFromCamera.quaternionWxyz, [0, 0, 1]));
    this.cameraPairs = rig.cameras
      .flatMap((_, b) => Array.from({ length: b }, (_, a): CameraPair => [a, b]))
      .sort(([a, b], [c, d]) => distance(axes[a], axes[b]) - distance(axes[c], axes[d]));
    this.probes = probesOf(positions);
    stretches.forEach((frames, at) => frames.forEach((frame, k) => this.frames.set(positions[at][k], frame)));
  }

  /** Checks that see the same sample share what is measured. */
  static of(context: TrackingContext, sample: Sample): Evidence {
    if (!Evidence.ofSample.has(sample)) Evidence.ofSample.set(sample, new Evidence(context, sample));
    return Evidence.ofSample.get(sample)!;
  }

  /** Adds these frames to the sample, as far as the recording has them. */
  async read(positions: readonly number[]): Promise<void> {
    const missing = [...new Set(positions)].filter((at) => at >= 0 && at < this.sample.count && !this.frames.has(at));
    if (missing.length === 0) return;
    let done = 0;
    for await (const frame of this.sample.read(missing, true)) {
      this.frames.set(missing[done], frame);
      await this.context.step('checking the inputs', ++done, missing.length);
    }
  }

  frame(position: number): Frame | undefined {
    return this.frames.get(position);
  }

  image([camera, position]: Shot): ObservedImage | undefined {
    return this.frames.get(position)?.images.find((image) => image.camera === camera);
  }

  matches(a: Shot, b: Shot): ImageMatches {
    const [imageA, imageB] = [this.image(a), this.image(b)];
    return imageA && imageB ? this.once(`matches ${a} ${b}`, () => matchImages(imageA, imageB)) : NO_PAIRS;
  }

  /** Those matches with their motion, if the frames beside b's have been read. Each image counts as of its own frame. */
  timedRays(a: Shot, b: Shot): TimedRayPair[] {
    const [before, own, after] = [-1, 0, 1].map((step) => stampedImage(this.frames.get(b[1] + step), b[0]));
    if (!own || !this.image(a)) return [];
    const { cameras } = this.rig;
    const [ofA, ofB] = [a, b].map(([camera, at]) => statedDelay(this.frames.get(at)!, camera, cameras[camera]));
    return this.once(`timed ${a} ${b} ${!before} ${!after}`, () =>
      timedRays(this.matches(a, b).pairs, [cameras[a[0]], cameras[b[0]]], [before, own, after], ofB - ofA),
    );
  }

  /** aFromB from the two images alone. For two shots of one camera, that is its motion. */
  freePose(a: Shot, b: Shot): Motion | null {
    const { pairs } = this.matches(a, b);
    if (pairs.length === 0) return null;
    const [cameraA, cameraB] = [this.rig.cameras[a[0]], this.rig.cameras[b[0]]];
    const seed = mixSeeds(this.context.estimator.seed ?? 1, ...a, ...b);
    return this.once(`pose ${a} ${b}`, () => freePose(rayPairs(pairs, cameraA, cameraB), cameraA, seed));
  }

  /** Null with no map, or where this camera alone is not found in it. */
  location(shot: Shot): Location | null {
    return this.frames.has(shot[1]) ? this.once(`location ${shot}`, () => this.locate(shot)) : null;
  }

  /** The angle by which the map turns two cameras from the rig's rotation. Null where `locatePair` does not find both. */
  guidedError([a, b]: CameraPair, position: number): number | null {
    const { locator } = this.sample;
    const images = [a, b].flatMap((camera) => this.image([camera, position]) ?? []);
    if (!locator || images.length < 2) return null;
    const located = this.once(`guided ${a} ${b} ${position}`, () =>
      locatePair(locator, this.rig, images, this.context.estimator),
    );
    const stated = aFromBOf(this.rig.cameras[a], this.rig.cameras[b]);
    return located && angleBetween(located.aFromB.quaternionWxyz, stated.quaternionWxyz);
  }

  /** From each probe, the shortest step over which the cameras see parallax, or else the longest one tried. */
  async steps(): Promise<[from: number, to: number][]> {
    const { gaps, leastParallax } = RIG_CHECK.motion;
    const steps: [number, number][] = [];
    for (const from of this.probes) {
      let step: [number, number] | undefined;
      for (const gap of gaps) {
        const to = [from - gap, from + gap].find((at) => at >= 0 && at < this.sample.count);
        if (to === undefined) break;
        await this.read([to]);
        const motions = this.rig.cameras.flatMap((_, camera) => this.freePose([camera, from], [camera, to]) ?? []);
        if (motions.length === 0) continue;
        step = [from, to];
        if (motions.filter(({ parallax }) => parallax > leastParallax).length > motions.length / 2) break;
      }
      if (step) steps.push(step);
    }
    return steps;
  }

  private locate([camera, position]: Shot): Location | null {
    const { estimator } = this.context;
    const central = scaleRig(this.rig, 0);
    const [given, image] = [this.frames.get(position)!.given, this.image([camera, position])];
    let estimate: FrameEstimate | undefined;
    if (image) estimate = this.sample.locator?.withRig(central).relocalizeQuickly(image, estimator);
    else if (given) {
      const own = <Match extends { camera: number }>(all: readonly Match[]): readonly Match[] =>
        evenSample(
          all.filter((match) => match.camera === camera),
          RIG_CHECK.matching.mostMatches,
        );
      const matches = { points: own(given.points), lines: own(given.lines) };
      estimate = { ...estimatePose(central, matches, estimator), matches };
    }
    if (!estimate?.found) return null;
    const worldFromCamera = compose(estimate.worldFromRig, central.cameras[camera].rigFromCamera);
    const distances = inlierDistances(estimate, worldFromCamera);
    return distances.length < RIG_CHECK.matching.fewestMatches ? null : { worldFromCamera, depth: median(distances) };
  }

  private once<Value>(key: string, measure: () => Value): Value {
    if (!this.known.has(key)) this.known.set(key, measure());
    return this.known.get(key) as Value;
  }
}

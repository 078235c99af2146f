/**
 * An image with more pixels than detail is reduced before detection. Inside a run its camera is reduced with it, so
 * every threshold and noise in pixels is in pixels of that size. What comes in and goes out is in the files' pixels.
 *
 *     const reductions = await Reductions.measure(rig, filesOfEachCamera);
 *     const solved = await solve(reductions.rig);
 *     writeRig(out, reductions.restoreRig(solved));
 */
import { scaleCamera, type Camera, type ImageSize } from '../../geometry/camera/camera.js';
import { scalePixels } from '../../geometry/matches.js';
import { mapStates, type Rig } from '../../geometry/rig.js';
import type { Recording } from '../../ingest/frames/recording.js';
import { decodeImage, imageSize } from '../../ingest/images/image.js';
import { realPixelSize, reducedSize } from '../../ingest/images/resolution.js';
import { passOver } from '../../io/input-error.js';
import { release } from '../../io/release.js';
import { evenSample } from '../../numeric/sampling.js';
import { rootMeanSquare } from '../../numeric/statistics.js';
import type { TrackedFrame } from '../../tracking/frame.js';

const REDUCTION_OPTIONS = {
  /** The detector's pyramid makes up for less than this, about one of its levels. */
  leastFactor: 1.5,
  /** Factors are multiples of this, which floating point holds exactly. */
  step: 0.25,
  /** No image is reduced to fewer pixels, which hold the fewest keypoints that a frame asks for. */
  fewestPixels: 300_000,
  /** A longer side is reduced however sharp, as COLMAP does: no lens model is good to a pixel of it. */
  longestSide: 3200,
  /** Blur from motion or focus comes and goes, so the sharpest of this many images decides. */
  images: 5,
  /** They are sought among this many files, where sizes are mixed. */
  files: 30,
} as const;

const pixelsOf = ({ width, height }: ImageSize): number => width * height;
const largestFactor = (size: ImageSize): number => Math.sqrt(pixelsOf(size) / REDUCTION_OPTIONS.fewestPixels);

export const mayBeReduced = (size: ImageSize): boolean => largestFactor(size) >= REDUCTION_OPTIONS.leastFactor;

/** The factor by which to reduce those of these files that have this size; 1 to leave them as they are. */
export async function reductionFactor(
  size: ImageSize,
  paths: readonly string[],
  recording?: Recording,
): Promise<number> {
  const { leastFactor, step, longestSide, images, files } = REDUCTION_OPTIONS;
  if (!mayBeReduced(size)) return 1;
  const sized: string[] = [];
  for (const path of evenSample(paths, files)) {
    const stored = recording?.sizeOf(path) ?? (await imageSize(path).catch(passOver));
    if (stored && pixelsOf(stored) === pixelsOf(size)) sized.push(path);
  }
  let finest = Infinity;
  for (const path of evenSample(sized, images)) {
    const image =
      finest < leastFactor ? undefined : await (recording?.pixels(path) ?? decodeImage(path)).catch(passOver);
    if (!image) continue;
    finest = Math.min(finest, realPixelSize(image));
    release(image.data);
  }
  const forSoftness = finest >= leastFactor && finest < Infinity ? Math.min(finest, largestFactor(size)) : 1;
  const forSize = Math.max(size.width, size.height) / longestSide;
  return step * Math.max(Math.round(forSoftness / step), Math.ceil(forSize / step));
}

export const reducedCamera = <Kind extends Camera>(camera: Kind, factor: number): Kind =>
  factor === 1 ? camera : scaleCamera(camera, 1 / factor, reducedSize(camera, factor));

/** The size of a camera's files, and how many of their pixels lie along one that features are detected at. */
export interface Reduction extends ImageSize {
  factor: number;
}

/** Each camera's reduction, by its name. */
export class Reductions {
  /** The rig to work with. */
  readonly rig: Rig;
  private readonly byName: ReadonlyMap<string, Reduction>;

  constructor(
    private readonly given: Rig,
    factors: readonly number[] = given.cameras.map(() => 1),
  ) {
    this.rig = {
      ...given,
      cameras: given.cameras.map((camera, at) => mapStates(camera, (state) => reducedCamera(state, factors[at]))),
    };
    this.byName = new Map(
      given.cameras.map(({ name, width, height }, at) => [name, { width, height, factor: factors[at] }]),
    );
  }

  /** Cameras of one size are taken to be of one kind, and share a factor. */
  static async measure(rig: Rig, files: readonly (readonly string[])[], recording?: Recording): Promise<Reductions> {
    const factors: number[] = [];
    for (const camera of rig.cameras) {
      const isAlike = rig.cameras.map((other) => pixelsOf(other) === pixelsOf(camera));
      const paths = files.filter((_, at) => isAlike[at]).flat();
      factors.push(factors[isAlike.indexOf(true)] ?? (await reductionFactor(camera, paths, recording)));
    }
    return new Reductions(rig, factors);
  }

  of({ name }: { name: string }): Reduction {
    return this.byName.get(name)!;
  }

  /** A rig of the run, in the files' pixels. A lens that the run has not changed comes back exactly. */
  restoreRig(rig: Rig): Rig {
    const cameras = rig.cameras.map((camera) => {
      const { factor, ...size } = this.of(camera);
      if (factor === 1) return camera;
      const at = this.given.cameras.findIndex(({ name }) => name === camera.name);
      const { params } = this.rig.cameras[at];
      return mapStates(camera, (state) => {
        const restored = scaleCamera(state, factor, size);
        const exact = (value: number, index: number): number =>
          state.params[index] === params[index] ? this.given.cameras[at].params[index] : value;
        return { ...restored, params: restored.params.map(exact) };
      });
    });
    return { ...rig, cameras };
  }

  /** A frame that was solved with `rig`, in the files' pixels. */
  restoreFrame(tracked: TrackedFrame, rig: Rig): TrackedFrame {
    const factors = rig.cameras.map((camera) => this.of(camera).factor);
    if (factors.every((factor) => factor === 1)) return tracked;
    const estimate = {
      ...tracked.estimate,
      matches: scalePixels(tracked.estimate.matches, ({ camera }) => factors[camera]),
    };
    if (estimate.found) estimate.reprojectionError *= rootMeanSquare(factors);
    return { ...tracked, estimate };
  }
}

import type { WorldSegment } from '../geometry/line-triangulation.js';
import type { FrameMatches } from '../geometry/matches.js';
import type { Instant, Motion, TimedPose } from '../geometry/motion.js';
import type { Pose } from '../geometry/pose.js';
import { vec3At, type Vec3 } from '../geometry/vector.js';
import { sum } from '../numeric/statistics.js';
import { poseBlock, vectorBlock, type Block, type Factor } from './blocks.js';
import { vectorPrior } from './factors/priors.js';
import { RigBlocks } from './rig-blocks.js';

/** A landmark is a point twice, or a line's two ends. */
export const LANDMARK_SIZE = 6;
/** An observation is a pixel, the other end of a segment, and its deviation in pixels. */
export const OBSERVATION_SIZE = 5;
/** The bits of a landmark's kind. */
export const [IS_LINE, IS_HELD] = [1, 2];

const STILL = [0, 0, 0, 0, 0, 0];

/** Its motion is in the world's units. */
export interface ProblemFrame extends Instant {
  pose: Block<Pose>;
  /** The correction of its motion, in place of the one that it came with. Held until `freeMotion`. */
  twist: Block<readonly number[]>;
}

export const motionOf = ({ motion, twist }: ProblemFrame): Motion | undefined =>
  motion && { ...motion, correction: twist.value };

type Packed = Uint8Array | Int32Array | Float32Array | Float64Array;

function withRoom<Kind extends Packed>(array: Kind, length: number): Kind {
  if (length <= array.length) return array;
  const grown = new (array.constructor as new (length: number) => Kind)(Math.ceil(1.5 * length) + 256);
  grown.set(array);
  return grown;
}

/**
 * What an adjustment works on: frames, the rig, landmarks with their observations in pixels, and further factors. Frames,
 * landmarks and observations are numbered from 0 as they are added. A view is a frame's camera.
 */
export class Problem {
  readonly frames: ProblemFrame[] = [];
  readonly factors: Factor[] = [];
  landmarkCount = 0;
  observationCount = 0;
  /** By landmark. The arrays may be longer than is used. */
  kinds = new Uint8Array(0);
  coordinates = new Float64Array(0);
  /** Each landmark's first observation, and then the number of observations. */
  starts = new Int32Array(1);
  /** By observation: frame · cameraCount + camera. */
  views = new Int32Array(0);
  pixels = new Float32Array(0);
  /** After an adjustment, by observation: the error in units of its deviation; infinite behind the camera. */
  errors = new Float32Array(0);
  /** After an adjustment, by landmark: a packed `Symmetric3` for exact poses. A line's is that of its middle. */
  covariances = new Float64Array(0);

  /** A problem of factors alone needs no rig. */
  constructor(readonly rig = new RigBlocks({ cameras: [] })) {}

  get cameraCount(): number {
    return this.rig.cameras.length;
  }

  addFrame({ time, offsets, motion, worldFromRig }: Instant & TimedPose, isFree = true): number {
    const twist = vectorBlock(motion?.correction ?? STILL, false);
    return this.frames.push({ time, offsets, motion, pose: poseBlock(worldFromRig, isFree), twist }) - 1;
  }

  /** Lets a frame's images correct its motion, as far as the frames around it leave that open. */
  freeMotion(frame: number): void {
    const { motion, twist } = this.frames[frame];
    if (!motion) return;
    const deviations = STILL.map((_, k) => motion.deviations[Number(k >= 3)] || Infinity);
    twist.free = deviations.map(Number.isFinite);
    this.factors.push(vectorPrior(twist, STILL, deviations));
  }

  /** Its observations must follow at once. */
  addPoint(position: Vec3, isFree = true): number {
    return this.addLandmark(position, position, isFree ? 0 : IS_HELD);
  }

  addLine([start, end]: WorldSegment, isFree = true): number {
    return this.addLandmark(start, end, IS_LINE | (isFree ? 0 : IS_HELD));
  }

  /** Of the landmark that was added last. A line's has both ends of its segment. */
  observe(frame: number, camera: number, deviation: number, u: number, v: number, endU = u, endV = v): void {
    const at = this.observationCount++;
    this.views = withRoom(this.views, at + 1);
    const pixels = (this.pixels = withRoom(this.pixels, OBSERVATION_SIZE * (at + 1)));
    this.views[at] = frame * this.cameraCount + camera;
    pixels[OBSERVATION_SIZE * at] = u;
    pixels[OBSERVATION_SIZE * at + 1] = v;
    pixels[OBSERVATION_SIZE * at + 2] = endU;
    pixels[OBSERVATION_SIZE * at + 3] = endV;
    pixels[OBSERVATION_SIZE * at + 4] = deviation;
    this.starts[this.landmarkCount] = at + 1;
  }

  /** A frame's matches to a map that stays where it is: the points first, each a held landmark of its own. */
  addMatches(frame: number, { points, lines }: FrameMatches): void {
    for (const { camera, pixel, point, sigma = 1 } of points) {
      this.addPoint(point, false);
      this.observe(frame, camera, sigma, pixel[0], pixel[1]);
    }
    for (const { camera, startPixel, endPixel, start, end, sigma = 1 } of lines) {
      this.addLine([start, end], false);
      this.observe(frame, camera, sigma, startPixel[0], startPixel[1], endPixel[0], endPixel[1]);
    }
  }

  /** After an adjustment: each frame's motion, with the share of its fitting observations that each camera has. */
  motions(mostError: number): (Motion | undefined)[] {
    const { frames, views, errors, cameraCount } = this;
    const counts = frames.map(() => new Array<number>(cameraCount).fill(0));
    if (frames.some(({ motion }) => motion))
      errors.forEach(
        (error, at) => error < mostError && counts[Math.floor(views[at] / cameraCount)][views[at] % cameraCount]++,
      );
    return frames.map((frame, at) => {
      const total = sum(counts[at]);
      return total > 0 && frame.motion
        ? { ...motionOf(frame)!, shares: counts[at].map((count) => count / total) }
        : motionOf(frame);
    });
  }

  positionOf(landmark: number): Vec3 {
    return vec3At(this.coordinates, 2 * landmark);
  }

  segmentOf(landmark: number): WorldSegment {
    return [vec3At(this.coordinates, 2 * landmark), vec3At(this.coordinates, 2 * landmark + 1)];
  }

  private addLandmark(start: Vec3, end: Vec3, kind: number): number {
    const at = this.landmarkCount++;
    this.kinds = withRoom(this.kinds, at + 1);
    this.starts = withRoom(this.starts, at + 2);
    const coordinates = (this.coordinates = withRoom(this.coordinates, LANDMARK_SIZE * (at + 1)));
    this.kinds[at] = kind;
    this.starts[at + 1] = this.observationCount;
    for (let k = 0; k < 3; k++) {
      coordinates[LANDMARK_SIZE * at + k] = start[k];
      coordinates[LANDMARK_SIZE * at + 3 + k] = end[k];
    }
    return at;
  }
}

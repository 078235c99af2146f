/** A rig, the map's scale and some frames, as they are adjusted against a map. */
import { poseCovariance, posePrior, vectorPrior } from '../../../adjust/factors/priors.js';
import { motionOf, Problem } from '../../../adjust/problem.js';
import { RigBlocks } from '../../../adjust/rig-blocks.js';
import { isTimed, rigAt } from '../../../geometry/motion.js';
import { cameraAt, longestBaseline, scaleRig, type Rig } from '../../../geometry/rig.js';
import { distance } from '../../../geometry/vector.js';
import { median } from '../../../numeric/statistics.js';
import { joinMatches } from '../../association/association.js';
import { imageAt } from '../../association/observed-image.js';
import { withMotions } from '../../frame-motion.js';
import { NO_MATCHES, type Frame, type TrackingContext } from '../../frame.js';
import type { MapLocator } from '../../localization/map-locator.js';
import type { Search } from '../../localization/options.js';
import { predictPose } from '../../tracker.js';
import { adjustAt, calibrate, type CalibrateOptions, type Calibration } from '../calibrate.js';
import { withFullLenses, withGivenModels, type Part } from '../parts.js';
import { matchesOf, roughPose, sight, type Sighting } from './sightings.js';

export type MapContext = Pick<TrackingContext, 'estimator' | 'step'> & { locator?: MapLocator };

/** Sights frames that are at these positions, in order. Each starts from the ones just before it. */
export async function sightAll(
  context: MapContext,
  rig: Rig,
  frames: AsyncIterable<Frame> | Iterable<Frame>,
  positions: readonly number[],
): Promise<Sighting[]> {
  const sightings: Sighting[] = [];
  let done = 0;
  for await (const frame of frames) {
    const position = positions[done++];
    const last = sightings.slice(-2).filter((each, at, all) => each.position === position - all.length + at);
    const sighting = sight(context, rig, frame, position, last.length > 0 ? predictPose(last, frame.time) : undefined);
    if (sighting) sightings.push(sighting);
    await context.step('locating each camera', done, positions.length);
  }
  return sightings;
}

export const isMount = ({ quantity }: Pick<Part, 'quantity'>): boolean =>
  quantity === 'rotation' || quantity === 'position';

/** The parts, with the mounts of just these cameras: the caller holds the gauge. */
export function withMountsOf(
  cameras: readonly number[],
  parts: readonly Part[],
  blocks: RigBlocks,
  given: Rig,
): Part[] {
  const models = ['rotation', 'position'].flatMap((kind) => parts.find(({ quantity }) => quantity === kind) ?? []);
  const mounts = cameras.flatMap((camera) =>
    blocks.cameras[camera].flatMap(({ from, mount }) =>
      models.map((part) => ({
        ...part,
        camera,
        from,
        block: mount,
        given: cameraAt(given.cameras[camera], from).rigFromCamera,
      })),
    ),
  );
  return [...mounts, ...parts.filter((part) => !isMount(part))].sort((a, b) => a.camera - b.camera);
}

/** The parts, with this share of a sound calibration's deviations. */
export const narrowed = (parts: readonly Part[], share: number): Part[] =>
  parts.map((part) => ({ ...part, terms: part.terms.map((term) => ({ ...term, sound: share * term.sound })) }));

/** After an adjustment. */
export function errorsByCamera({ errors, views, cameraCount }: Problem): number[][] {
  const byCamera = Array.from({ length: cameraCount }, (): number[] => []);
  errors.forEach((error, at) => byCamera[views[at] % cameraCount].push(error));
  return byCamera;
}

export class MapFit {
  isScaleFree = false;

  /** `scale` is the map's units for one of the rig's. The sightings are in the order of their positions. */
  constructor(
    private readonly context: MapContext,
    public rig: Rig,
    public scale: number,
    public sightings: readonly Sighting[],
  ) {}

  /** The usual time between frames; 0 where no two follow one another. */
  get period(): number {
    const steps = this.sightings.flatMap(({ position, time }, at, all) =>
      all[at - 1]?.position === position - 1 ? Math.abs(time - all[at - 1].time) : [],
    );
    return steps.length > 0 ? median(steps) : 0;
  }

  /** The usual distance to the landmarks. */
  get depth(): number {
    return median(
      this.sightings.flatMap(({ worldFromRig, matches: { points, lines } }) =>
        [...points.slice(0, 9).map(({ point }) => point), ...lines.slice(0, 9).map(({ start }) => start)].map((point) =>
          distance(point, worldFromRig.translation),
        ),
      ),
    );
  }

  /** The frames with their motions, and no landmark yet. All of the rig is held. */
  framesProblem(rig = this.rig): Problem {
    const problem = new Problem(new RigBlocks(withFullLenses(rig), this.scale));
    for (const sighting of this.sightings) problem.addFrame(sighting);
    this.retime(problem);
    problem.frames.forEach((frame, at) => {
      if (isTimed(rig, frame)) problem.freeMotion(at);
    });
    // One frame whose matches all prove wrong must not leave the problem singular.
    const loosely = poseCovariance(this.depth, 1);
    problem.factors.push(...problem.frames.map(({ pose }) => posePrior(pose, pose.value, loosely)));
    if (!this.isScaleFree) return problem;
    // Where no baseline shows, the rig is at least no larger than the scene.
    problem.rig.scale.free = [true];
    problem.factors.push(vectorPrior(problem.rig.scale, [0], [this.depth / longestBaseline(rig)]));
    return problem;
  }

  /** The same with their matches to the map, which is held. */
  problem(rig = this.rig): Problem {
    const problem = this.framesProblem(rig);
    this.sightings.forEach(({ matches }, frame) => problem.addMatches(frame, matches));
    return problem;
  }

  /** Gives each of the problem's frames its motion from those next to it. */
  retime({ frames, rig: blocks }: Problem): void {
    const [rig, { sightings }] = [blocks.rig(), this];
    for (let first = 0, end = 1; end <= frames.length; end++) {
      if (sightings[end]?.position === sightings[end - 1].position + 1) continue;
      const run = frames.slice(first, end);
      const solved = run.map((frame) => ({ ...frame, motion: motionOf(frame), worldFromRig: frame.pose.value }));
      if (run.length > 1)
        withMotions(rig, solved).forEach(({ motion, worldFromRig }, at) => {
          const { motion: before, twist, pose } = run[at];
          run[at].motion = motion;
          if (!before || !motion || !twist.value.some(Boolean)) pose.value = worldFromRig;
          // The velocity that its own images gave stays, and only its prior moves.
          else twist.value = twist.value.map((x, k) => x + before.powers[0][k] - motion.powers[0][k]);
        });
      first = end;
    }
  }

  /** Keeps what an adjustment has made of the problem. */
  take({ frames, rig: blocks }: Problem, models = this.rig): void {
    [this.rig, [this.scale]] = [withGivenModels(blocks.rig(), models), blocks.scale.value];
    this.sightings = this.sightings.map((sighting, at) => ({
      ...sighting,
      worldFromRig: frames[at].pose.value,
      motion: motionOf(frames[at]),
    }));
  }

  /** Adjusts what is free of the problem. Returns each camera's errors. */
  async adjust(lossScales: readonly number[], problem = this.problem()): Promise<number[][]> {
    await adjustAt(this.context, problem, lossScales, () => this.retime(problem));
    this.take(problem);
    return errorsByCamera(problem);
  }

  async calibrate(
    options: Omit<CalibrateOptions, 'period' | 'afterRound'>,
    problem = this.problem(),
  ): Promise<Calibration> {
    const afterRound = (): void => this.retime(problem);
    const calibration = await calibrate(this.context, problem, { ...options, period: this.period, afterRound });
    this.take(problem, options.given);
    return calibration;
  }

  /** Matches every image again, where the rig as it now is puts it. */
  rematch(search: Search): void {
    const { locator, estimator } = this.context;
    const rig = scaleRig(this.rig, this.scale);
    const inMap = locator?.withRig(rig);
    this.sightings = this.sightings.map((sighting) => {
      const { frame, worldFromRig, time, offsets, motion } = sighting;
      const images = frame.images.map((image) => imageAt(rig, image, { time, offsets, motion }));
      const given = rig.cameras.map((_, camera) => {
        if (!frame.given || (inMap && images.some((image) => image.camera === camera))) return NO_MATCHES;
        const own = matchesOf(frame.given, camera, search.enough);
        const found = roughPose(rigAt(rig, sighting), own, { ...estimator, prior: worldFromRig });
        return found?.matches ?? matchesOf(sighting.matches, camera);
      });
      return {
        ...sighting,
        matches: joinMatches([inMap?.matchAround(images, worldFromRig, search) ?? NO_MATCHES, ...given]),
      };
    });
  }
}

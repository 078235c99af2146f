/**
 * `--control`: a solved path, with its map, adjusted to ground control points and moved into their system. Odometry's path
 * bends onto them. A given map is rigid, and moves as a whole. Fixes have placed the path before, and hold it between the points.
 */
import { fitToControl, type ControlFit, type ControlFrame, type MarkedPoint } from '../../adjust/control/control.js';
import { intersectMarks } from '../../adjust/control/first-guess.js';
import { CONTROL } from '../../adjust/control/options.js';
import { lensOf } from '../../geometry/camera/camera.js';
import { cameraIn } from '../../geometry/motion.js';
import { nearestPoints } from '../../geometry/nearest-points.js';
import { carriedCovariance, transformPoint } from '../../geometry/pose.js';
import { scaleRig, type Rig } from '../../geometry/rig.js';
import { rotate } from '../../geometry/rotation.js';
import { movePoint, movePoseCovariance, type Similarity } from '../../geometry/similarity.js';
import type { ObservedRay } from '../../geometry/triangulation.js';
import { norm, subtract, type Vec3 } from '../../geometry/vector.js';
import { quoted } from '../../io/numbers.js';
import type { PreparedMap } from '../../map/file/prepared-map.js';
import { movedMap } from '../../map/moved-map.js';
import { addCovariances, withViewCovariances } from '../../map/uncertainty.js';
import { median } from '../../numeric/statistics.js';
import { figure } from '../../results/figures.js';
import type { ControlResult, MapScale } from '../../results/trajectory.js';
import { withoutFeatures } from '../../tracking/frame.js';
import type { RunContext } from '../context.js';
import { movedFrame, movedOutline, replayed, withoutDrift } from '../maps/moved-path.js';
import type { PlacedFrame } from '../maps/shared-error.js';
import type { SolvedPath } from '../sources/frame-source.js';
import { hasMap } from '../sources/open-source.js';
import type { RunControl } from './run-control.js';
import { startOf } from './start.js';

const STAGE = 'adjusting to the control points';

interface Gathered {
  held: (() => PlacedFrame)[];
  /** The frames that take part, and for each held frame the latest of them. */
  nodes: ControlFrame[];
  nodeOf: number[];
  /** By point. */
  marks: (MarkedPoint['marks'][number] & { row: number })[][];
  /** Of the rotation that fixes have left, for each frame. */
  rotationVariances: number[];
}

/** `rig` is in the path's unit. */
async function gather(context: RunContext, path: SolvedPath, rig: Rig, control: RunControl): Promise<Gathered> {
  const all: Gathered = { held: [], nodes: [], nodeOf: [], marks: control.points.map(() => []), rotationVariances: [] };
  const isRigid = hasMap(context.inputs);
  let ofLast = new Set<string>();
  for await (const { frame, estimate, shared } of path.frames) {
    all.held.push(context.spill.put({ frame: withoutFeatures(frame), estimate, shared }));
    if (estimate.found) {
      const marks = rig.cameras.flatMap((_, camera) =>
        (control.marksOn.get(frame.files?.[camera] ?? '') ?? []).flatMap(({ point, row, pixel: [u, v] }) => {
          const then = cameraIn(rig, frame, camera);
          const [lens, { factor }] = [lensOf(then), context.reductions.of(then)];
          const { translation: origin, quaternionWxyz } = then.rigFromCamera;
          const ray = lens.rayOf([u / factor, v / factor]);
          const noise = CONTROL.markDeviation / lens.focal;
          return ray ? { point, row, ray: { origin, direction: rotate(quaternionWxyz, ray), noise } } : [];
        }),
      );
      const { matches, inliers, worldFromRig, covariance } = estimate;
      const points = isRigid ? [] : matches.points.filter((_, at) => inliers.points[at]);
      const keys = points.map(({ point }) => point.join());
      if (marks.length > 0 || keys.filter((key) => ofLast.has(key)).length < CONTROL.sharedWithLast * keys.length) {
        const { time, offsets, motion } = frame;
        const isOfMap = isRigid && !estimate.isOdometry;
        const held = isOfMap ? covariance : isRigid || shared ? addCovariances(covariance, shared) : undefined;
        for (const { point, ...mark } of marks) all.marks[point].push({ ...mark, frame: all.nodes.length });
        all.nodes.push({ time, offsets, motion, worldFromRig, matches: points, held });
        ofLast = new Set(keys);
      }
      if (shared) all.rotationVariances.push(Math.max(shared[21], shared[28], shared[35]));
    }
    all.nodeOf.push(Math.max(0, all.nodes.length - 1));
  }
  return all;
}

/** By point; undefined for one whose marks do not meet. Wrong marks are named and left out. */
function markedPoints(
  warn: (message: string) => void,
  { points }: RunControl,
  { nodes, marks }: Gathered,
): (MarkedPoint | undefined)[] {
  return points.map(({ name, position: surveyed }, point) => {
    const rays = marks[point].map(({ frame, ray }): ObservedRay => {
      const { worldFromRig } = nodes[frame];
      return {
        ...ray,
        origin: transformPoint(worldFromRig, ray.origin),
        direction: rotate(worldFromRig.quaternionWxyz, ray.direction),
      };
    });
    const met = intersectMarks(rays);
    if (!met) {
      const cause =
        rays.length < 2 ? 'it is not marked in two images with a pose' : 'its marks do not meet in one place';
      return void warn(`${quoted(name)} is not used, since ${cause}`);
    }
    for (const { row } of marks[point].filter((_, at) => !met.fits[at]))
      warn(`the mark of ${quoted(name)} in row ${row} is set aside, since it is not where the others put that point`);
    return { surveyed, seen: met.position, marks: marks[point].filter((_, at) => met.fits[at]), isUsed: true };
  });
}

/** The path as it was, with a finding, where the points cannot place it. `metric` is the rig that solved it. */
export async function placeOnControl(
  context: RunContext,
  path: SolvedPath,
  metric: Rig,
  control: RunControl,
): Promise<SolvedPath> {
  const { file, system } = control;
  const warn = (message: string): void => context.warn(`${file}: ${message}`);
  const report = (message: string): void => context.report({ code: 'control-mismatch', cameras: [], message });
  const rig = scaleRig(metric, 1 / path.mapScale.metresPerMapUnit);
  const gathered = await gather(context, path, rig, control);
  const { held, nodes, nodeOf } = gathered;
  const unplaced = (cause: string): SolvedPath => {
    report(`The path is not in the system of the control points: ${cause}.`);
    return { ...path, frames: replayed(context, held) };
  };
  const marked = markedPoints(warn, control, gathered);
  const points = marked.filter((point) => point !== undefined);
  const trust = {
    rotation: Math.sqrt(median(gathered.rotationVariances)) || 1,
    scale: path.mapScale.relativeUncertainty || 1,
  };
  const start = startOf({
    seen: points.map(({ seen }) => seen),
    surveyed: points.map(({ surveyed }) => surveyed),
    system,
    frames: nodes,
    mount: rig.cameras[0].rigFromCamera.quaternionWxyz,
    fixes: path.origin && { origin: path.origin, trust },
  });
  if (typeof start === 'string') return unplaced(start);
  points.forEach((point, at) => (point.isUsed = start.agrees[at]));
  const steps = fitToControl({
    rig,
    frames: nodes,
    points,
    ...start,
    deviation: CONTROL.surveyDeviation / system.metresPerUnit,
  });
  let step = steps.next();
  for (; !step.done; step = steps.next()) await context.step(STAGE, step.value, CONTROL.iterations);
  const fit = step.value;
  if (!fit) return unplaced('they leave it free to move. Mark more of them');

  const metres = (length: number): string => `${figure(length * system.metresPerUnit)} m`;
  const results = control.points.map(({ name }, at): ControlResult => {
    const point = marked[at];
    if (!point) return { name, status: 'unseen', marks: gathered.marks[at].length, residual: null, errorLeftOut: null };
    const { isUsed, residual, leftOut } = fit.points[points.indexOf(point)];
    if (!isUsed)
      report(
        `Control point ${quoted(name)} is set aside: the images and the other points put it ${metres(norm(residual))} from its coordinates. Check them, and its marks.`,
      );
    return { name, status: isUsed ? 'used' : 'set-aside', marks: point.marks.length, residual, errorLeftOut: leftOut };
  });
  if (fit.points.some(({ isUsed, size }) => isUsed && size > CONTROL.mostError))
    report(
      `The control points agree with the images only to ${metres((fit.excess * CONTROL.surveyDeviation) / system.metresPerUnit)}, and no one of them can be told to be the cause. The covariances allow for that. Check the points and the lens, or add points.`,
    );
  return { ...movedPath(context, path, { held, nodes, nodeOf }, fit, metric, control), control: results };
}

function movedPath(
  context: RunContext,
  path: SolvedPath,
  { held, nodes, nodeOf }: Pick<Gathered, 'held' | 'nodes' | 'nodeOf'>,
  fit: ControlFit,
  metric: Rig,
  { system }: RunControl,
): SolvedPath {
  const isRigid = hasMap(context.inputs);
  const carriers = isRigid ? [fit.whole] : fit.frames;
  const centres = carriers.map((_, at) => nodes[at].worldFromRig.translation);
  const nearest = nearestPoints(centres);
  const carrierNear = (place: Vec3): number => nearest(place, 1)[0] ?? 0;
  const similarityNear = (place: Vec3): Similarity => carriers[carrierNear(place)].similarity;
  const sharedAt = (carrier: number, place: Vec3): number[] => {
    const { similarity, covariance } = carriers[carrier];
    return carriedCovariance(
      covariance,
      subtract(movePoint(similarity, place), movePoint(similarity, centres[carrier])),
    );
  };
  const moveFrame = (tracked: PlacedFrame, position: number): PlacedFrame => {
    const carrier = isRigid ? 0 : nodeOf[position];
    const { similarity } = carriers[carrier];
    const { frame, estimate } = movedFrame(tracked, similarity, similarityNear);
    if (!estimate.found || !tracked.estimate.found) return { frame, estimate };
    const ofPoints = sharedAt(carrier, tracked.estimate.worldFromRig.translation);
    // A map keeps the errors of its shape. Those of its placement by fixes are replaced.
    const ofMap =
      isRigid && !path.origin && tracked.shared ? movePoseCovariance(similarity, tracked.shared) : undefined;
    const covariance = isRigid ? estimate.covariance : withoutDrift(estimate.covariance);
    return { frame, estimate: { ...estimate, covariance }, shared: addCovariances(ofPoints, ofMap) };
  };
  const placeMap = (before: PreparedMap): PreparedMap =>
    withViewCovariances(movedMap(before, similarityNear), ({ covariance }, view) => {
      const centre = before.landmarks.views[view].worldFromCamera.translation;
      const own = covariance && (isRigid && !before.origin ? covariance : withoutDrift(covariance));
      return addCovariances(sharedAt(carrierNear(centre), centre), own);
    });
  const { outline, map, calibration, gps, imu, gravity } = path;
  const [metresPerMapUnit, scaleUncertainty] = [system.metresPerUnit, fit.scaleDeviation];
  const mapScale: MapScale = { metresPerMapUnit, source: 'estimated', relativeUncertainty: scaleUncertainty };
  const world = { metresPerMapUnit, scaleUncertainty, origin: undefined, coordinateSystem: system.name };
  const solved = path.latestRig?.() ?? metric;
  // The points measure the rig too: a guessed one has no other length.
  const factor =
    (median(carriers.map(({ similarity }) => similarity.scale)) * metresPerMapUnit) / path.mapScale.metresPerMapUnit;
  if (!metric.isGuessed && path.mapScale.source !== 'unobservable' && Math.abs(factor - 1) > CONTROL.mostMiss)
    context.warn(
      `${context.inputs.control}: its lengths are ${figure(factor)} times those that the rig, the map or the fixes give. Check its unit`,
    );
  return {
    calibration,
    gps,
    imu,
    gravity: gravity && rotate(carriers[0].similarity.motion.quaternionWxyz, gravity),
    rig: metric.isGuessed ? scaleRig(solved, factor) : solved,
    mapScale,
    coordinateSystem: system.name,
    outline: outline && movedOutline(outline, similarityNear),
    map: map && (async () => ({ ...placeMap(await map()), ...world })),
    frames: replayed(context, held, moveFrame),
  };
}

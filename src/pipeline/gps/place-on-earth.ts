/**
 * `--gps`: a solved path, with its map, moved into east, north and up from its first good fix. Every frame waits in the
 * spill until all are solved, since the last fix has a say in the first pose.
 */
import type { Mismatch } from '../../adjust/georeference/agreement.js';
import { georeference, type Georeference, type GeoreferenceInputs } from '../../adjust/georeference/georeference.js';
import { centroidOf, type Station } from '../../adjust/georeference/path.js';
import { DOWN } from '../../geometry/imu.js';
import { nearestPoints } from '../../geometry/nearest-points.js';
import { compose } from '../../geometry/pose.js';
import { scaleRig, type Rig } from '../../geometry/rig.js';
import { quaternionFromMatrix, rotate } from '../../geometry/rotation.js';
import { movePoseCovariance, type Similarity } from '../../geometry/similarity.js';
import { AXES, normalize, scale, subtract, type Vec3 } from '../../geometry/vector.js';
import type { Fix } from '../../ingest/gps/fixes.js';
import { quoted } from '../../io/numbers.js';
import type { PreparedMap } from '../../map/file/prepared-map.js';
import { movedMap } from '../../map/moved-map.js';
import { addCovariances, withViewCovariances } from '../../map/uncertainty.js';
import { evenSample } from '../../numeric/sampling.js';
import { firstNotBelow } from '../../numeric/sorted.js';
import { median } from '../../numeric/statistics.js';
import { localFrame } from '../../results/earth.js';
import type { Geodetic, MapScale } from '../../results/trajectory.js';
import { withoutFeatures } from '../../tracking/frame.js';
import { SCALE } from '../../tracking/scale/scale.js';
import type { RunContext } from '../context.js';
import { movedFrame, movedOutline, replayed, withoutDrift } from '../maps/moved-path.js';
import type { PlacedFrame } from '../maps/shared-error.js';
import type { SolvedPath } from '../sources/frame-source.js';
import { findingsOn, mismatchText, remarksOn } from './remarks.js';

/** Landmarks move with the nearest of so many frames. */
const MOST_CARRIERS = 2000;
/** In metres: long beside the rounding of places on the Earth. */
const AXIS_LENGTH = 1000;

const heightsOf = (fixes: readonly Fix[]): number[] => fixes.flatMap(({ altitude }) => altitude ?? []);

/** A fix in the middle of them all, which wild ones cannot move. */
function middleFix(fixes: readonly Fix[]): Geodetic {
  const { latitude, longitude } = fixes.toSorted((a, b) => a.latitude - b.latitude)[fixes.length >> 1];
  return { latitude, longitude, altitude: median(heightsOf(fixes)) || 0 };
}

function antennaOf(context: RunContext, [{ frame }]: readonly Fix[]): Vec3 {
  const { settings, givenRig, inputs } = context;
  if (settings.gpsAntenna || !frame) return settings.gpsAntenna ?? [0, 0, 0];
  if (Object.hasOwn(givenRig.frames ?? {}, frame)) return givenRig.frames![frame].translation;
  context.warn(
    `${inputs.gps}: the rig has no frame ${quoted(frame)}, so the antenna is taken to be at its origin; give --gps-antenna`,
  );
  return [0, 0, 0];
}

function scalePrior({ metresPerMapUnit: metres, source, relativeUncertainty }: MapScale): GeoreferenceInputs['scale'] {
  return source === 'unobservable'
    ? undefined
    : { metres, deviation: Math.max(relativeUncertainty ?? 0, SCALE.calibrationUncertainty) };
}

/** The same fit in east, north and up from another origin. */
function withOrigin(fit: Georeference, from: Geodetic, to: Geodetic): Georeference {
  const moved = (point: Vec3): Vec3 => localFrame(to).toLocal(localFrame(from).toGeodetic(point));
  const translation = moved([0, 0, 0]);
  const axes = AXES.map((axis) => normalize(subtract(moved(scale(axis, AXIS_LENGTH)), translation)));
  const quaternionWxyz = quaternionFromMatrix([0, 1, 2].flatMap((row) => axes.map((axis) => axis[row])));
  const motion = { quaternionWxyz, translation };
  return {
    ...fit,
    similarityAt(station) {
      const similarity = fit.similarityAt(station);
      return { ...similarity, motion: compose(motion, similarity.motion) };
    },
    covarianceAt: (station, place) => movePoseCovariance({ scale: 1, motion }, fit.covarianceAt(station, place)),
  };
}

/** Where no origin is given it is the first good fix, which only the fit can name. */
function fitToFixes(
  inputs: Omit<GeoreferenceInputs, 'fixes'>,
  fixes: readonly Fix[],
  given: Geodetic | undefined,
): { fit: Georeference; origin: Geodetic } | Mismatch | null {
  const [start, end] = [inputs.stations[0].time, inputs.stations.at(-1)!.time];
  const during = fixes.filter(({ time }) => time >= start && time <= end);
  const near = given ?? middleFix(during.length > 0 ? during : fixes);
  const { toLocal } = localFrame(near);
  const local = fixes.map(({ time, sigma, latitude, longitude, altitude }) => {
    const position = toLocal({ latitude, longitude, altitude: altitude ?? near.altitude });
    return { time, sigma, position, hasHeight: altitude !== undefined };
  });
  const fit = georeference({ ...inputs, fixes: local });
  if (!fit || 'contradicts' in fit) return fit;
  if (given) return { fit, origin: given };
  const { latitude, longitude, altitude = near.altitude } = fixes[fit.used[0]];
  const origin = { latitude, longitude, altitude };
  return { fit: withOrigin(fit, near, origin), origin };
}

/** The deviations of a placed map where the path crosses it. */
function deviationsOfMap(stations: readonly Pick<PlacedFrame, 'shared'>[]): Vec3 {
  const along = (axis: number): number => Math.sqrt(median(stations.map(({ shared }) => shared?.[7 * axis] ?? 0))) || 0;
  return [along(0), along(1), along(2)];
}

/** The path as it was, with a warning, where the fixes cannot place it. `rig` is the one that solved it. */
export async function placeOnEarth(
  context: RunContext,
  path: SolvedPath,
  rig: Rig,
  fixes: readonly Fix[],
): Promise<SolvedPath> {
  const held: (() => PlacedFrame)[] = [];
  const posed: (Station & Pick<PlacedFrame, 'shared'> & { position: number; name: string })[] = [];
  for await (const { frame, estimate, shared } of path.frames) {
    const position = held.push(context.spill.put({ frame: withoutFeatures(frame), estimate, shared })) - 1;
    if (!estimate.found) continue;
    const { worldFromRig, isOdometry } = estimate;
    const { name, time } = frame;
    posed.push({ position, name, time, worldFromRig, isLocalized: !isOdometry, followsGap: false, shared });
  }
  const stations = posed.sort((a, b) => a.time - b.time);
  stations.forEach(
    (station, at) => (station.followsGap = at > 0 && Math.abs(station.position - stations[at - 1].position) > 1),
  );
  const unplaced = { ...path, frames: replayed(context, held) };
  if (stations.length === 0) return unplaced;

  await context.step('placing the path', 0, held.length);
  const times = stations.map(({ time }) => time);
  const meanAxis = (axis: Vec3): Vec3 =>
    centroidOf(rig.cameras.map(({ rigFromCamera }) => rotate(rigFromCamera.quaternionWxyz, axis)));
  const stationAt = (time: number): number => Math.min(firstNotBelow(times, time), times.length - 1);
  const inputs = {
    stations,
    antenna: antennaOf(context, fixes),
    up: meanAxis([0, -1, 0]),
    forward: meanAxis([0, 0, 1]),
    measuredUp: path.gravity && scale(path.gravity, -1),
    ties: (path.ties?.() ?? []).map(([a, b]) => [stationAt(a), stationAt(b)] as const),
    scale: scalePrior(path.mapScale),
    placedMap: path.origin && deviationsOfMap(stations.filter(({ isLocalized }) => isLocalized)),
    areOfFrames: context.inputs.gps === 'exif',
  };
  const placed = fitToFixes(inputs, fixes, path.origin);
  if (!placed) {
    context.warn(
      `${context.inputs.gps}: the fixes are not used, since too few of them fall among the frames with a pose, or they or the rig move too little beside their noise. Without an origin, GeoJSON and GPX files are empty`,
    );
    return unplaced;
  }
  const report = (message: string): void => context.report({ code: 'gps-mismatch', cameras: [], message });
  if ('contradicts' in placed) {
    report(mismatchText(placed));
    return unplaced;
  }
  const { fit, origin } = placed;
  const inMap = stations.findIndex(({ isLocalized }) => isLocalized);
  const lastInMap = stations.findLastIndex(({ isLocalized }) => isLocalized);
  const metres = fit.similarityAt(inMap < 0 ? stations.length >> 1 : inMap).scale;
  const ofRig = path.origin ? undefined : inputs.scale;
  const nameOf = (fix: number): string => stations[stationAt(fixes[fix].time + fit.clock.offset)].name;
  for (const finding of findingsOn(fit, context.settings.gpsClockOffset, nameOf)) report(finding);
  for (const remark of remarksOn(fit, ofRig && metres / ofRig.metres, context.settings.gpsClockOffset))
    context.warn(`${context.inputs.gps}: ${remark}`);

  const carriers = inMap < 0 ? evenSample([...stations.keys()], MOST_CARRIERS) : [inMap];
  const similarities = carriers.map(fit.similarityAt);
  const nearest = nearestPoints(carriers.map((at) => stations[at].worldFromRig.translation));
  const similarityNear = (place: Vec3): Similarity => similarities[nearest(place, 1)[0] ?? 0];
  const stationOf = new Map(stations.map(({ position }, at) => [position, at]));
  const moveFrame = (tracked: PlacedFrame, position: number): PlacedFrame => {
    const station = stationOf.get(position);
    if (station === undefined) return movedFrame(tracked, undefined, similarityNear);
    const similarity = fit.similarityAt(station);
    const { frame, estimate } = movedFrame(tracked, similarity, similarityNear);
    // Beyond the map the fixes hold the path, so the map's uncertainty grows no further than at its edge.
    const ofMap = inMap < 0 ? undefined : stations[Math.max(inMap, Math.min(station, lastInMap))].shared;
    return {
      frame,
      estimate:
        estimate.found && estimate.isOdometry
          ? { ...estimate, covariance: withoutDrift(estimate.covariance) }
          : estimate,
      shared: addCovariances(fit.covarianceAt(station), ofMap && movePoseCovariance(similarity, ofMap)),
    };
  };
  const placeMap = (before: PreparedMap): PreparedMap =>
    withViewCovariances(movedMap(before, similarityNear), ({ covariance }, view) => {
      const centre = before.landmarks.views[view].worldFromCamera.translation;
      const own = covariance && inMap < 0 ? withoutDrift(covariance) : covariance;
      return addCovariances(fit.covarianceAt(carriers[nearest(centre, 1)[0] ?? 0], centre), own);
    });
  const { outline, map } = path;
  const { scaleDeviation, used, rejected, medianError, clock } = fit;
  const mapScale: MapScale = path.origin
    ? path.mapScale
    : { metresPerMapUnit: 1, source: 'estimated', relativeUncertainty: scaleDeviation };
  const scaleOfMap = { metresPerMapUnit: 1, scaleUncertainty: mapScale.relativeUncertainty ?? undefined };
  const solved = path.latestRig?.() ?? rig;
  return {
    calibration: path.calibration,
    // A guessed rig has no length but the path's.
    rig: rig.isGuessed && !path.origin ? scaleRig(solved, metres / path.mapScale.metresPerMapUnit) : solved,
    mapScale,
    origin,
    imu: path.imu,
    gravity: path.gravity && DOWN,
    gps: { used: used.length, rejected, medianError, ...(clock.offset !== 0 && { clockOffset: clock.offset }) },
    outline: outline && movedOutline(outline, similarityNear),
    map: map && (async () => (path.origin ? map() : { ...placeMap(await map()), ...scaleOfMap, origin })),
    frames: replayed(context, held, moveFrame),
  };
}

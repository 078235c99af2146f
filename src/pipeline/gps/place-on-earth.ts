/**
 * `--gps`: a solved path, with its map, moved into east, north and up from its first good fix. Every frame waits in the
 * spill until all are solved, since the last fix has a say in the first pose.
 */
import { georeference, type Georeference, type GeoreferenceInputs } from '../../adjust/georeference/georeference.js';
import { GEOREFERENCE } from '../../adjust/georeference/options.js';
import { centroidOf, type Station } from '../../adjust/georeference/path.js';
import { nearestPoints } from '../../geometry/nearest-points.js';
import type { Rig } from '../../geometry/rig.js';
import { rotate } from '../../geometry/rotation.js';
import { movePoint, movePose, movePoseCovariance, type Similarity } from '../../geometry/similarity.js';
import { vec3At, type Vec3 } from '../../geometry/vector.js';
import type { Fix } from '../../ingest/gps/fixes.js';
import { quoted } from '../../io/numbers.js';
import type { PreparedMap } from '../../map/file/prepared-map.js';
import { movedMap, movedPoints } from '../../map/moved-map.js';
import { addCovariances, positionVariance, withViewCovariances } from '../../map/uncertainty.js';
import { evenSample } from '../../numeric/sampling.js';
import { firstNotBelow } from '../../numeric/sorted.js';
import { median } from '../../numeric/statistics.js';
import { localFrame } from '../../results/earth.js';
import type { Geodetic, MapScale } from '../../results/trajectory.js';
import { withoutFeatures } from '../../tracking/frame.js';
import { SCALE } from '../../tracking/scale/scale.js';
import type { RunContext } from '../context.js';
import type { PlacedFrame } from '../maps/shared-error.js';
import type { SolvedPath } from '../sources/frame-source.js';

/** Landmarks move with the nearest of so many frames. */
const MOST_CARRIERS = 2000;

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

/** Fits twice where the origin is not given: only a fit can say which fix is the first good one. */
function fitToFixes(
  inputs: Omit<GeoreferenceInputs, 'fixes'>,
  fixes: readonly Fix[],
  given: Geodetic | undefined,
): { fit: Georeference; origin: Geodetic } | null {
  const from = (origin: Geodetic): { fit: Georeference; origin: Geodetic } | null => {
    const { toLocal } = localFrame(origin);
    const local = fixes.map(({ time, sigma, latitude, longitude, altitude }) => {
      const position = toLocal({ latitude, longitude, altitude: altitude ?? origin.altitude });
      return { time, sigma, position, hasHeight: altitude !== undefined };
    });
    const fit = georeference({ ...inputs, fixes: local });
    return fit && { fit, origin };
  };
  const [start, end] = [inputs.stations[0].time, inputs.stations.at(-1)!.time];
  const during = fixes.filter(({ time }) => time >= start && time <= end);
  const rough = during.length > 0 ? from(given ?? middleFix(during)) : null;
  if (!rough || given) return rough;
  const { latitude, longitude, altitude = rough.origin.altitude } = fixes[rough.fit.used[0]];
  return from({ latitude, longitude, altitude });
}

/** What the user should know of a fit, which made one of the path's units so many `metres`. */
function remarksOn(fit: Georeference, metres: number, { mapScale, origin }: SolvedPath, clockOffset: number): string[] {
  const { used, rejected, assumed, medianError, isMisfit, clockShift } = fit;
  const prior = origin ? undefined : scalePrior(mapScale);
  const remarks = [
    rejected > 0 && `${rejected} of the ${used.length + rejected} fixes on the path were rejected, as too far from it`,
    assumed.includes('upright') &&
      'the path is too straight, or the heights too rough, for the fixes to give the roll about it, so the rig is taken as upright',
    assumed.includes('level') &&
      "the fixes' heights are missing or too rough to give the path's slope, so it is taken as level",
    prior &&
      !assumed.includes('scale') &&
      `the fixes make the path ${(metres / prior.metres).toFixed(3)} times as long as the rig or --map-scale does; check those, and that the fixes are of this recording`,
    isMisfit &&
      `the fixes miss the path by a median of ${medianError.toFixed(1)} m, far more than their noise, so its place may be wrong by much more than is stated; check that they are of this recording`,
    clockShift !== 0 &&
      `the fixes fit the path far better with --gps-clock-offset ${Number((clockOffset + clockShift).toFixed(3))}; as it is, each pose may be off by the way travelled in ${Math.abs(clockShift)} s`,
  ];
  return remarks.filter((remark) => typeof remark === 'string');
}

/** Odometry's own covariance grows from the first frame on, which the fixes have replaced. What is left is that between two nodes. */
function betweenNodes(covariance: readonly number[]): number[] {
  const most = (3 * GEOREFERENCE.drift.position ** 2 * GEOREFERENCE.nodeSpacing) / 100;
  const factor = Math.min(1, most / positionVariance(covariance));
  return covariance.map((value) => factor * value);
}

/** The path as it was, with a warning, where the fixes cannot place it. `rig` is the one that solved it. */
export async function placeOnEarth(
  context: RunContext,
  path: SolvedPath,
  rig: Rig,
  fixes: readonly Fix[],
): Promise<SolvedPath> {
  const held: (() => PlacedFrame)[] = [];
  const posed: (Station & Pick<PlacedFrame, 'shared'> & { position: number })[] = [];
  for await (const { frame, estimate, shared } of path.frames) {
    const position = held.push(context.spill.put({ frame: withoutFeatures(frame), estimate, shared })) - 1;
    if (!estimate.found) continue;
    const { worldFromRig, isOdometry } = estimate;
    posed.push({ position, time: frame.time, worldFromRig, isLocalized: !isOdometry, followsGap: false, shared });
  }
  const stations = posed.sort((a, b) => a.time - b.time);
  stations.forEach(
    (station, at) => (station.followsGap = at > 0 && Math.abs(station.position - stations[at - 1].position) > 1),
  );
  async function* frames(move: (tracked: PlacedFrame, position: number) => PlacedFrame): AsyncGenerator<PlacedFrame> {
    for (const [position, read] of held.entries()) {
      yield move(read(), position);
      await context.step('placing the path', position + 1, held.length);
    }
  }
  const unplaced = { ...path, frames: frames((tracked) => tracked) };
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
    ties: (path.ties?.() ?? []).map(([a, b]) => [stationAt(a), stationAt(b)] as const),
    scale: scalePrior(path.mapScale),
    isMapPlaced: path.origin !== undefined,
  };
  const placed = fitToFixes(inputs, fixes, path.origin);
  if (!placed) {
    context.warn(
      `${context.inputs.gps}: the fixes are not used, since too few of them fall among the frames with a pose, or they or the rig move too little beside their noise. Without an origin, GeoJSON and GPX files are empty`,
    );
    return unplaced;
  }
  const { fit, origin } = placed;
  const inMap = stations.findIndex(({ isLocalized }) => isLocalized);
  const lastInMap = stations.findLastIndex(({ isLocalized }) => isLocalized);
  const metres = fit.similarityAt(inMap < 0 ? stations.length >> 1 : inMap).scale;
  for (const remark of remarksOn(fit, metres, path, context.settings.gpsClockOffset))
    context.warn(`${context.inputs.gps}: ${remark}`);

  const carriers = inMap < 0 ? evenSample([...stations.keys()], MOST_CARRIERS) : [inMap];
  const similarities = carriers.map(fit.similarityAt);
  const nearest = nearestPoints(carriers.map((at) => stations[at].worldFromRig.translation));
  const similarityNear = (place: Vec3): Similarity => similarities[nearest(place, 1)[0] ?? 0];
  const moved = (point: Vec3): Vec3 => movePoint(similarityNear(point), point);
  const stationOf = new Map(stations.map(({ position }, at) => [position, at]));
  const moveFrame = ({ frame, estimate }: PlacedFrame, position: number): PlacedFrame => {
    const matches = {
      points: estimate.matches.points.map((match) => ({ ...match, point: moved(match.point) })),
      lines: estimate.matches.lines.map((match) => ({ ...match, start: moved(match.start), end: moved(match.end) })),
    };
    if (!estimate.found) return { frame, estimate: { ...estimate, matches } };
    const station = stationOf.get(position)!;
    const similarity = fit.similarityAt(station);
    const own = movePoseCovariance(similarity, estimate.covariance);
    // Beyond the map the fixes hold the path, so the map's uncertainty grows no further than at its edge.
    const ofMap = inMap < 0 ? undefined : stations[Math.max(inMap, Math.min(station, lastInMap))].shared;
    return {
      frame,
      estimate: {
        ...estimate,
        matches,
        covariance: estimate.isOdometry ? betweenNodes(own) : own,
        worldFromRig: movePose(similarity, estimate.worldFromRig),
      },
      shared: addCovariances(fit.covarianceAt(station), ofMap && movePoseCovariance(similarity, ofMap)),
    };
  };
  const placeMap = (before: PreparedMap): PreparedMap =>
    withViewCovariances(movedMap(before, similarityNear), ({ covariance }, view) => {
      const centre = before.landmarks.views[view].worldFromCamera.translation;
      const own = covariance && inMap < 0 ? betweenNodes(covariance) : covariance;
      return addCovariances(fit.covarianceAt(carriers[nearest(centre, 1)[0] ?? 0], centre), own);
    });
  const { outline, map } = path;
  const { scaleDeviation, used, rejected, medianError } = fit;
  const mapScale: MapScale = path.origin
    ? path.mapScale
    : { metresPerMapUnit: 1, source: 'estimated', relativeUncertainty: scaleDeviation };
  const scaleOfMap = { metresPerMapUnit: 1, scaleUncertainty: mapScale.relativeUncertainty ?? undefined };
  return {
    rig: path.rig,
    mapScale,
    origin,
    gps: { used: used.length, rejected, medianError },
    outline: outline && {
      ...outline,
      points: movedPoints(outline.points, (at) => similarityNear(vec3At(outline.points, at))),
      segments: movedPoints(outline.segments, (at) => similarityNear(vec3At(outline.segments, at & ~1))),
    },
    map: map && (async () => (path.origin ? map() : { ...placeMap(await map()), ...scaleOfMap, origin })),
    frames: frames(moveFrame),
  };
}

// What is taken as given where the fixes say too little: that the rig is upright, the path level, and the rig's scale right.
import { quaternionFromRotationVector, rotate } from '../../geometry/rotation.js';
import { AXES, cross, dot, norm, normalize, scale, subtract, type Vec3 } from '../../geometry/vector.js';
import { rootMeanSquare, sum } from '../../numeric/statistics.js';
import type { Assessment } from '../assess.js';
import type { Factor } from '../blocks.js';
import { vectorPrior } from '../factors/priors.js';
import { turnPrior, type SimilarityNode } from '../factors/similarities.js';
import { GEOREFERENCE } from './options.js';
import { centroidOf, type Station } from './path.js';

const UP: Vec3 = [0, 0, 1];

export type AssumptionName = 'upright' | 'level' | 'scale';

/** What the rig's baselines say of the path's unit, with its relative deviation. */
export interface ScalePrior {
  metres: number;
  deviation: number;
}

/** Which way is up in the path's world, by how the rig is held. */
export interface Attitude {
  up: Vec3;
  /** The cameras look across the path, as from a car's side window, or down from a drone that flies sideways. */
  isGuess: boolean;
  /** An IMU has shown it. */
  isMeasured?: boolean;
}

/** `up` and `forward` are in the rig's frame. Cameras whose tops point along the path are looking down. */
export function attitudeOf(stations: readonly Station[], up: Vec3, forward: Vec3): Attitude {
  const meanOf = (direction: Vec3): Vec3 =>
    centroidOf(stations.map(({ worldFromRig }) => rotate(worldFromRig.quaternionWxyz, direction)));
  const [tops, backs] = [meanOf(up), meanOf(scale(forward, -1))];
  const places = stations.map(({ worldFromRig }) => worldFromRig.translation);
  const centre = centroidOf(places);
  const spreadAlong = (direction: Vec3): number =>
    sum(places.map((place) => dot(subtract(place, centre), direction) ** 2));
  const shareAlong = (direction: Vec3): number => spreadAlong(normalize(direction)) / sum(AXES.map(spreadAlong));
  const looksOneWay = norm(backs) > norm(tops) / 2;
  if ((looksOneWay && shareAlong(tops) > 0.5) || norm(tops) <= 0.5) return { up: normalize(backs), isGuess: false };
  return { up: normalize(tops), isGuess: looksOneWay && shareAlong(backs) < GEOREFERENCE.upright.leastAlong ** 2 };
}

export interface Layout {
  /** The level axes along the path and across it. */
  axes: Vec3[];
  /** Its rise along the first, in radians. */
  slope: number;
  isStraight: boolean;
  /** The root mean square of the level distances from its middle. */
  radius: number;
}

/** How the places of the good fixes lie. */
export function layoutOf(places: readonly Vec3[]): Layout {
  const centre = centroidOf(places);
  const offsets = places.map((place) => subtract(place, centre));
  const moment = (a: Vec3, b: Vec3): number => sum(offsets.map((offset) => dot(offset, a) * dot(offset, b)));
  const [east, north] = AXES;
  const heading = Math.atan2(2 * moment(east, north), moment(east, east) - moment(north, north)) / 2;
  const [along, across] = [east, north].map((axis) => rotate(quaternionFromRotationVector([0, 0, heading]), axis));
  return {
    axes: [along, across],
    slope: Math.atan2(moment(along, UP), moment(along, along)),
    isStraight: moment(across, across) < GEOREFERENCE.straightWidth ** 2 * moment(along, along),
    radius: rootMeanSquare(offsets.map(([x, y]) => Math.hypot(x, y))),
  };
}

/** Something that may be taken as given of one node. */
export interface Assumption {
  name: AssumptionName;
  residual: number;
  deviation: number;
  loosely: number;
  /** It may choose the estimate, but makes it no surer. */
  isGuess?: boolean;
  /** It is wanted where the fit is less sure than this without it. */
  wantedFrom: number;
  /** How sure that is. */
  freeDeviation(assessment: Assessment): number;
  prior(deviation: number): Factor;
}

export function assumptionsOf(
  { pose, logScale }: SimilarityNode,
  layout: Layout,
  { up, isGuess, isMeasured }: Attitude,
  unit: ScalePrior | undefined,
): Assumption[] {
  const { upright, level, gravity, looseScale } = GEOREFERENCE;
  const [along, across] = layout.axes;
  const tilt = (name: AssumptionName, axis: Vec3, residual: number, deviation: number): Assumption => ({
    name,
    residual,
    deviation,
    loosely: upright.loosely,
    wantedFrom: isMeasured ? 0 : upright.deviation,
    freeDeviation: (assessment) => Math.sqrt(assessment.varianceAlong([[pose, [0, 0, 0, ...axis]]])),
    prior: (firmness) => turnPrior(pose, axis, residual, firmness),
  });
  const tops = rotate(pose.value.quaternionWxyz, up);
  const leanAbout = (axis: Vec3): number => Math.atan2(dot(cross(UP, tops), axis), dot(UP, tops));
  const roll = tilt('upright', along, leanAbout(along), isMeasured ? gravity : upright.deviation);
  const tilts = [
    isGuess
      ? { ...roll, isGuess, loosely: upright.unknown }
      : { ...roll, ...(layout.isStraight && { freeDeviation: () => Infinity }) },
    isMeasured ? tilt('level', across, leanAbout(across), gravity) : tilt('level', across, -layout.slope, level),
  ];
  if (!unit) return tilts;
  const ofScale: Assumption = {
    name: 'scale',
    residual: logScale.value[0] - Math.log(unit.metres),
    deviation: unit.deviation,
    loosely: looseScale,
    wantedFrom: 0,
    freeDeviation: (assessment) => assessment.deviationsOf(logScale)[0],
    prior: (firmness) => vectorPrior(logScale, [Math.log(unit.metres)], [firmness]),
  };
  return [...tilts, ofScale];
}

export interface Verdict {
  name: AssumptionName;
  isWanted: boolean;
  isContradicted: boolean;
}

/** `assessment` is of an adjustment that held it loosely. */
export function verdictOn(assumption: Assumption, assessment: Assessment): Verdict {
  const { name, residual, deviation, wantedFrom } = assumption;
  const free = assumption.freeDeviation(assessment);
  const isContradicted = Math.abs(residual) > GEOREFERENCE.contradiction * Math.hypot(deviation, free);
  return { name, isWanted: free > wantedFrom, isContradicted };
}

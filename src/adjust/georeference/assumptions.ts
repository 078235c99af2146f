// What is taken as given where the fixes say too little: that the rig is upright, the path level, and the rig's scale right.
import { quaternionFromRotationVector, rotate } from '../../geometry/rotation.js';
import { AXES, cross, dot, subtract, type Vec3 } from '../../geometry/vector.js';
import { rootMeanSquare, sum } from '../../numeric/statistics.js';
import type { Deformation } from './deformation.js';
import type { FixNoise } from './fix-noise.js';
import { GEOREFERENCE } from './options.js';
import { centroidOf } from './path.js';

const UP: Vec3 = [0, 0, 1];

export type AssumptionName = 'upright' | 'level' | 'scale';

/** What the rig's baselines say of the path's unit, with its relative deviation. */
export interface ScalePrior {
  metres: number;
  deviation: number;
}

interface Layout {
  /** The level axes along the path and across it. */
  axes: Vec3[];
  /** Its rise along the first, in radians. */
  slope: number;
  isStraight: boolean;
  /** In the fixes' noise. */
  spread: number;
}

/** How the good fixes' places lie. */
export function layoutOf(places: readonly Vec3[], { deviations, misfits }: FixNoise): Layout {
  const kept = [...places.keys()].filter((at) => misfits[at] < GEOREFERENCE.rejection);
  const centre = centroidOf(kept.map((at) => places[at]));
  const offsets = kept.map((at) => subtract(places[at], centre));
  const moment = (a: Vec3, b: Vec3): number => sum(offsets.map((offset) => dot(offset, a) * dot(offset, b)));
  const [east, north] = AXES;
  const heading = Math.atan2(2 * moment(east, north), moment(east, east) - moment(north, north)) / 2;
  const [along, across] = [east, north].map((axis) => rotate(quaternionFromRotationVector([0, 0, heading]), axis));
  return {
    axes: [along, across],
    slope: Math.atan2(moment(along, UP), moment(along, along)),
    isStraight: moment(across, across) < GEOREFERENCE.straightWidth ** 2 * moment(along, along),
    spread: rootMeanSquare(offsets.map(([x, y], k) => Math.hypot(x, y) / deviations[kept[k]][0])),
  };
}

/** Something that may be taken as given of one node. */
interface Assumption {
  name: AssumptionName;
  residual: number;
  deviation: number;
  loosely: number;
  /** After a round in which it was held loosely: how sure the fit is without it, and whether that is too little. */
  freeDeviation(): number;
  isWanted(): boolean;
  hold(deviation: number): void;
}

export function assumptionsOf(
  deformation: Deformation,
  node: number,
  layout: Layout,
  up: Vec3,
  scale: ScalePrior | undefined,
): Assumption[] {
  const { upright, level, looseScale } = GEOREFERENCE;
  const [along, across] = layout.axes;
  const tilt = (
    name: Assumption['name'],
    axis: Vec3,
    residual: number,
    deviation: number,
    isFree = false,
  ): Assumption => ({
    name,
    residual,
    deviation,
    loosely: upright.loosely,
    freeDeviation: () => (isFree ? Infinity : deformation.turnDeviation(node, axis)),
    isWanted: () => isFree || deformation.turnDeviation(node, axis) > upright.deviation,
    hold: (firmness) => deformation.addTurnRow(node, axis, residual, firmness),
  });
  const tops = deformation.turn(node, up);
  const roll = Math.atan2(dot(cross(UP, tops), along), dot(UP, tops));
  const tilts = [
    tilt('upright', along, roll, upright.deviation, layout.isStraight),
    tilt('level', across, -layout.slope, level),
  ];
  if (!scale) return tilts;
  const ofScale: Assumption = {
    name: 'scale',
    residual: Math.log(deformation.scaleOf(node) / scale.metres),
    deviation: scale.deviation,
    loosely: looseScale,
    freeDeviation: () => deformation.scaleDeviation(node),
    isWanted: () => true,
    hold: (firmness) => deformation.addScaleRow(node, scale.metres, firmness),
  };
  return [...tilts, ofScale];
}

export const isKept = (each: Assumption): boolean =>
  each.isWanted() &&
  Math.abs(each.residual) < GEOREFERENCE.contradiction * Math.hypot(each.deviation, each.freeDeviation());

/**
 * Georeferencing: moves a finished path onto its GPS fixes. Images give the shape of every short stretch, and fixes the
 * place of long ones. So each node along the path has a similarity of its own, which may differ from its neighbours' by
 * odometry's drift. A map has no drift, and is one node.
 *
 * 1. Guess one similarity for the whole path (first-guess.ts), and lay the nodes (path.ts).
 * 2. Fit all nodes by Gauss-Newton (deformation.ts). A node at the anchor a takes x to p + s R (x − a), and a frame blends the two around it.
 *    Each round measures the fixes' noise again (fix-noise.ts), and at last rejects the wild ones.
 * 3. Where the fixes leave the roll about the path free, the rig is taken as upright; where its slope, the path as level. These,
 *    and the rig's own scale, are first held loosely, and then firmly unless the fixes contradict them.
 *
 * This is an embedded deformation, as in Sumner, Schmid and Pauly, SIGGRAPH 2007. The thresholds are in options.ts.
 */
import { IDENTITY_POSE } from '../../geometry/pose.js';
import { rotate } from '../../geometry/rotation.js';
import { movePoint, type Similarity } from '../../geometry/similarity.js';
import { add, AXES, distance, dot, norm, normalize, scale, subtract, type Vec3 } from '../../geometry/vector.js';
import { cauchyWeight } from '../../numeric/loss.js';
import { median, sum } from '../../numeric/statistics.js';
import { assumptionsOf, isKept, layoutOf, type AssumptionName, type ScalePrior } from './assumptions.js';
import { Deformation, weighted } from './deformation.js';
import { betterClock, firstGuess } from './first-guess.js';
import { fixNoise, type FixNoise } from './fix-noise.js';
import { GEOREFERENCE } from './options.js';
import {
  centroidOf,
  nearerOf,
  nodesAlong,
  placeFixes,
  type Between,
  type LocalFix,
  type PlacedFix,
  type Station,
} from './path.js';

const STILL: Similarity = { scale: 1, motion: IDENTITY_POSE };

export interface GeoreferenceInputs {
  /** In the order of time. */
  stations: readonly Station[];
  fixes: readonly LocalFix[];
  /** In the rig's frame: the antenna in metres, and the ways that point up and that the cameras look. */
  antenna: Vec3;
  up: Vec3;
  forward: Vec3;
  /** Pairs of stations that saw the same landmarks. */
  ties: readonly (readonly [number, number])[];
  scale?: ScalePrior;
  /** The map is already in the fixes' frame, and stays. */
  isMapPlaced: boolean;
}

export interface Georeference {
  /** The indices of the fixes that were kept, and the number of those that were rejected. */
  used: number[];
  rejected: number;
  /** Of the kept fixes from the path. */
  medianError: number;
  /** What the fixes left free, or what they gave no reason to doubt. */
  assumed: AssumptionName[];
  /** Whether they miss the path by far more than their own noise; and a shift of their clock that fits clearly better, or 0. */
  isMisfit: boolean;
  clockShift: number;
  /** Relative, at the middle of the path. */
  scaleDeviation: number;
  /** How a station and its surroundings move. */
  similarityAt(station: number): Similarity;
  /** What the fixes leave uncertain of a station's pose, or of one at a `place` that moves with it. */
  covarianceAt(station: number, place?: Vec3): number[];
}

/** The rig's mean up direction in the path's world. Cameras whose tops point along the path are looking down. */
function upOf({ stations, up, forward }: GeoreferenceInputs): Vec3 {
  const meanOf = (direction: Vec3): Vec3 =>
    centroidOf(stations.map(({ worldFromRig }) => rotate(worldFromRig.quaternionWxyz, direction)));
  const [tops, backs] = [meanOf(up), meanOf(scale(forward, -1))];
  const places = stations.map(({ worldFromRig }) => worldFromRig.translation);
  const centre = centroidOf(places);
  const spreadAlong = (direction: Vec3): number =>
    sum(places.map((place) => dot(subtract(place, centre), direction) ** 2));
  const whole = sum(AXES.map(spreadAlong));
  return normalize(
    norm(backs) > norm(tops) / 2 && spreadAlong(normalize(tops)) > whole / 2 ? backs : norm(tops) > 0.5 ? tops : backs,
  );
}

/** Step 2, from one first guess. */
function fitFrom(
  inputs: GeoreferenceInputs,
  fixes: readonly PlacedFix[],
  guess: Similarity,
  up: Vec3,
): Georeference | null {
  const { stations, ties, isMapPlaced } = inputs;
  const { nodeSpacing, mostNodes, drift, iterations, rejection, leastSpread } = GEOREFERENCE;
  const places = stations.map(({ worldFromRig }) => worldFromRig.translation);
  const length = sum(places.slice(1).map((place, at) => distance(place, places[at])));
  const nodes = nodesAlong(stations, Math.max(nodeSpacing / guess.scale, length / mostNodes), ties);
  const deformation = new Deformation(nodes, guess);
  const middle = nodes.mapNode ?? nodes.anchors.length >> 1;
  const nodesOf = (fix: PlacedFix): Between => nodes.ofStations[nearerOf(fix.stations)];
  const antennaAt = (fix: PlacedFix): Vec3 =>
    add(
      movePoint(deformation.similarityAt(nodesOf(fix), fix.place), fix.place),
      deformation.turn(nodesOf(fix).from, fix.lever),
    );

  let [errors, assumed, spread, noise]: [Vec3[], AssumptionName[], number, FixNoise?] = [[], [], 0];
  for (let round = 0; round < iterations.robust + iterations.plain; round++) {
    const antennas = fixes.map(antennaAt);
    errors = antennas.map((antenna, at) => subtract(antenna, fixes[at].position));
    const { deviations, misfits, redundancy } = (noise = fixNoise(fixes, errors));
    const [isRobust, layout] = [round < iterations.robust, layoutOf(antennas, noise)];
    const assumptions = isMapPlaced ? [] : assumptionsOf(deformation, middle, layout, up, inputs.scale);
    if (round === iterations.robust) assumed = assumptions.filter(isKept).map(({ name }) => name);
    spread = layout.spread;
    deformation.system.clear();
    deformation.addDrift(inputs.scale ? drift.scale : drift.oneCameraScale);
    fixes.forEach((fix, at) => {
      const { from, to, share } = nodesOf(fix);
      const weight = isRobust ? cauchyWeight(misfits[at] ** 2, (rejection / 2) ** 2) : +(misfits[at] < rejection);
      AXES.forEach((axis, k) => {
        const root = Math.sqrt(weight / redundancy) / deviations[at][k];
        const parts = [
          ...weighted(deformation.jacobian(from, fix.place, axis), root * (1 - share)),
          ...weighted(deformation.jacobian(to, fix.place, axis), root * share),
        ];
        deformation.system.addRow(parts, root * errors[at][k]);
      });
    });
    if (isMapPlaced) deformation.hold(middle);
    for (const { name, hold, loosely, deviation } of assumptions)
      hold(!isRobust && assumed.includes(name) ? deviation : loosely);
    if (!deformation.step()) return null;
  }
  if (!isMapPlaced && !(spread > leastSpread)) return null;
  const kept = [...fixes.keys()].filter((at) => noise!.misfits[at] < rejection);
  return {
    used: kept.map((at) => fixes[at].index),
    rejected: fixes.length - kept.length,
    medianError: median(
      kept.map((at) => (fixes[at].hasHeight ? norm(errors[at]) : Math.hypot(errors[at][0], errors[at][1]))),
    ),
    assumed,
    isMisfit: noise!.isMisfit,
    clockShift: betterClock(stations, inputs.fixes, inputs.antenna, up),
    scaleDeviation: deformation.scaleDeviation(middle),
    similarityAt: (station) => deformation.similarityAt(nodes.ofStations[station], places[station]),
    covarianceAt: (station, place = places[station]) =>
      deformation.covarianceAt(nearerOf(nodes.ofStations[station]), place),
  };
}

/** Null where too few fixes fall on the path, or it is too short for them to give its heading. */
export function georeference(inputs: GeoreferenceInputs): Georeference | null {
  const fixes = placeFixes(inputs.stations, inputs.fixes, inputs.antenna);
  if (fixes.length < GEOREFERENCE.fewestFixes) return null;
  const up = upOf(inputs);
  const mayTilt = fixes.some(({ hasHeight }) => hasHeight);
  const guess = inputs.isMapPlaced ? STILL : firstGuess(fixes, up, mayTilt)?.guess;
  return guess ? fitFrom(inputs, fixes, guess, up) : null;
}

/**
 * A lens from one camera's images: the one under which the matches of each step best fit an essential matrix, and
 * edges are straightest. Every error is a distance in the image, so that unlike lenses compare fairly.
 *
 * Source of the error: Terekhov and Larsson, "Tangent Sampson Error", ICCV 2023.
 */
import type { ImageSize } from '../../../geometry/camera/camera.js';
import { packPose, stepPose, unpackPose, type Pose } from '../../../geometry/pose.js';
import { addScaled, cross, dot, norm, normalize, type Vec2, type Vec3 } from '../../../geometry/vector.js';
import { DenseSolver, NormalEquations } from '../../../numeric/least-squares.js';
import { cauchyWeight } from '../../../numeric/loss.js';
import { evenSample } from '../../../numeric/sampling.js';
import { halfDiagonal, type ImageMatch } from './image-matches.js';
import { FIRST_GUESS } from './options.js';
import { centred, equidistant, rayThrough, squaredSlope, type RadialLens } from './radial-lens.js';
import { relativePoses } from './relative-pose.js';

const OPTIONS = FIRST_GUESS.lens;

export interface LensEvidence {
  size: ImageSize;
  /** The matches of each step. */
  steps: readonly (readonly ImageMatch[])[];
  /** The ends of two segments that continue one another, in order. */
  edges: readonly (readonly Vec2[])[];
}

/** In half diagonals, with the deviation of its logarithm. */
export interface FocalPrior {
  focal: number;
  deviation: number;
}

interface Match {
  a: Vec2;
  b: Vec2;
  noise: number;
}

const [LENS, MOTION, PACKED] = [3, 6, 12];
const NUDGE = 1e-6;
/** Of Cauchy's loss, in squared deviations. */
const WIDTH = 4;

const stepLens = (lens: RadialLens, step: ArrayLike<number>): RadialLens => [
  lens[0] * Math.exp(step[0]),
  lens[1] + step[1],
  lens[2] + step[2],
];
const nudge = (size: number, at: number): number[] => Array.from({ length: size }, (_, k) => (k === at ? NUDGE : 0));

/** `m` is aFromB, packed. */
function epipolarError(lens: RadialLens, m: Float64Array, match: Match): number {
  const [a, b] = [rayThrough(lens, match.a), rayThrough(lens, match.b)];
  const t: Vec3 = [m[9], m[10], m[11]];
  const inA = cross(t, [
    m[0] * b[0] + m[1] * b[1] + m[2] * b[2],
    m[3] * b[0] + m[4] * b[1] + m[5] * b[2],
    m[6] * b[0] + m[7] * b[1] + m[8] * b[2],
  ]);
  const n = cross(a, t);
  const inB: Vec3 = [
    m[0] * n[0] + m[3] * n[1] + m[6] * n[2],
    m[1] * n[0] + m[4] * n[1] + m[7] * n[2],
    m[2] * n[0] + m[5] * n[1] + m[8] * n[2],
  ];
  return dot(a, inA) / Math.sqrt(squaredSlope(lens, a, inA) + squaredSlope(lens, b, inB)) / match.noise;
}

/** How far an edge's inner ends lie from the line through its outer ones. */
function sag(lens: RadialLens, edge: readonly Vec2[]): number {
  const rays = edge.map((point) => rayThrough(lens, point));
  const normal = cross(rays[0], rays[3]);
  return dot(normal, addScaled(rays[1], rays[2], 1)) / 2 / Math.sqrt(squaredSlope(lens, rays[1], normal));
}

/** Adds a robust row, given its residual and then the residual after a nudge of each unknown. Returns its cost. */
function addRow(equations: NormalEquations, residuals: number[], weight: number, width = WIDTH): number {
  const residual = residuals.shift()!;
  for (let k = 0; k < residuals.length; k++) residuals[k] = (residuals[k] - residual) / NUDGE;
  residuals.push(residual);
  if (!Number.isFinite(residual)) return 0;
  equations.addRow(residuals, weight * cauchyWeight(residual ** 2, width));
  return weight * width * Math.log1p(residual ** 2 / width);
}

/** Adds equations of the lens and one motion to those of the lens and all motions. */
function scatter(part: NormalEquations, whole: NormalEquations, motionAt: number): void {
  const place = (k: number): number => (k < LENS ? k : motionAt + k - LENS);
  for (let i = 0; i < part.size; i++) {
    whole.gradient[place(i)] += part.gradient[i];
    for (let j = 0; j <= i; j++)
      whole.information[place(i) * whole.size + place(j)] += part.information[i * part.size + j];
  }
}

class LensProblem {
  private readonly steps: (readonly Match[])[];
  private readonly edges: Vec2[][];
  private readonly edgeNoise: number;

  constructor(
    { size, steps, edges }: LensEvidence,
    private readonly prior: FocalPrior,
    mostSteps: number,
  ) {
    const pixel = 1 / halfDiagonal(size);
    this.steps = evenSample(steps, mostSteps).map((matches) =>
      evenSample(matches, OPTIONS.mostMatches).map(({ a, b, scale }) => ({
        a: centred(a, size),
        b: centred(b, size),
        noise: OPTIONS.keypointNoise * scale * pixel,
      })),
    );
    this.edges = evenSample(edges, (OPTIONS.mostEdges * mostSteps) / OPTIONS.mostSteps).map((edge) =>
      edge.map((end) => centred(end, size)),
    );
    this.edgeNoise = OPTIONS.edgeNoise * pixel;
  }

  /** Finds each step's motion under this lens, and then fits the lens and the motions together. */
  fitFrom(start: RadialLens): { lens: RadialLens; cost: number } {
    const state = Float64Array.from([...start, ...this.steps.flatMap((step) => [...packPose(motionOf(start, step))])]);
    const size = LENS + MOTION * this.steps.length;
    new DenseSolver(size, state.length).levenbergMarquardt(this, state, 15, 0.05);
    return { lens: [state[0], state[1], state[2]], cost: this.linearize(state, new NormalEquations(size)) };
  }

  linearize(state: Float64Array, equations: NormalEquations): number {
    const lens: RadialLens = [state[0], state[1], state[2]];
    const lenses = [lens, ...[0, 1, 2].map((at) => stepLens(lens, nudge(LENS, at)))];
    const own = new NormalEquations(LENS);
    let cost = this.addPriors(lenses, own);
    const edgeWeight = OPTIONS.independentMatches / OPTIONS.mostMatches;
    for (const edge of this.edges)
      cost += addRow(
        own,
        lenses.map((each) => sag(each, edge) / this.edgeNoise),
        edgeWeight,
      );
    scatter(own, equations, 0);

    this.steps.forEach((matches, at) => {
      const pose = unpackPose(state, LENS + PACKED * at);
      const motion = packPose(pose);
      const nudged = [0, 1, 2, 3, 4, 5].map((k) => packPose(stepPose(pose, nudge(MOTION, k))));
      const part = new NormalEquations(LENS + MOTION);
      const weight = Math.min(1, OPTIONS.independentMatches / matches.length);
      for (const match of matches) {
        const residuals = lenses.map((each) => epipolarError(each, motion, match));
        for (const other of nudged) residuals.push(epipolarError(lens, other, match));
        cost += addRow(part, residuals, weight);
      }
      // The step's length is not seen, nor its direction where the camera only turned.
      for (let k = 0; k < 3; k++) part.hold(LENS + k, 1);
      scatter(part, equations, LENS + MOTION * at);
    });
    return cost;
  }

  retract(state: Float64Array, step: Float64Array, moved: Float64Array): void {
    moved.set(stepLens([state[0], state[1], state[2]], step));
    for (let at = 0; at < this.steps.length; at++) {
      const pose = stepPose(unpackPose(state, LENS + PACKED * at), step, LENS + MOTION * at);
      moved.set(packPose({ ...pose, translation: normalize(pose.translation) }), LENS + PACKED * at);
    }
  }

  private addPriors(lenses: readonly RadialLens[], equations: NormalEquations): number {
    const [first, second] = OPTIONS.distortionDeviations;
    const priors: ((lens: RadialLens) => number)[] = [
      ([focal]) => Math.log(focal / this.prior.focal) / this.prior.deviation,
      ([focal, d1]) => (d1 * Math.min(1, focal) ** 2) / (d1 > 0 ? OPTIONS.pincushionDeviation : first),
      ([focal, , d2]) => (d2 * Math.min(1, focal) ** 4) / second,
    ];
    return priors.reduce((cost, prior) => cost + addRow(equations, lenses.map(prior), 1, OPTIONS.priorWidth ** 2), 0);
  }
}

function motionOf(lens: RadialLens, matches: readonly Match[]): Pose {
  const rays = evenSample(matches, OPTIONS.searchMatches).map(({ a, b, noise }) => {
    const [rayA, rayB] = [rayThrough(lens, a), rayThrough(lens, b)];
    return { rayA: normalize(rayA), rayB: normalize(rayB), noise: (OPTIONS.searchSlack * noise) / norm(rayA) };
  });
  const [best] = relativePoses(rays, OPTIONS.searchIterations);
  return best?.aFromB ?? { quaternionWxyz: [1, 0, 0, 0], translation: [0, 0, 1] };
}

/** With no evidence, it is the prior's. `likely` is tried beside the usual starts. */
export function fitLens(
  evidence: LensEvidence,
  prior: FocalPrior,
  likely: RadialLens = [prior.focal, 0, 0],
): RadialLens {
  const starts = [
    likely,
    ...OPTIONS.fisheyeStarts.map(equidistant),
    ...OPTIONS.plainStarts.map((focal): RadialLens => [focal, 0, 0]),
  ];
  const trial = new LensProblem(evidence, prior, OPTIONS.trialSteps);
  const best = starts.map((start) => trial.fitFrom(start)).reduce((a, b) => (b.cost < a.cost ? b : a));
  return new LensProblem(evidence, prior, OPTIONS.mostSteps).fitFrom(best.lens).lens;
}

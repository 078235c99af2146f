/**
 * Gravity, scales and velocities in closed form. Once the gyroscope's bias and the mount are known, so are all rotations, and
 * the IMU's sums are linear in the rest (Martinelli, IJCV 2014; Qin, Li and Shen, VINS-Mono, 2018). Each piece of the path has
 * a scale and a place of its own, and the gyroscope turns it into the first one's axes.
 */
import { adjust } from '../../adjust/adjust.js';
import { assess } from '../../adjust/assess.js';
import { vectorBlock, type Block, type Factor } from '../../adjust/blocks.js';
import { preintegrate } from '../../adjust/factors/preintegration.js';
import { vectorPrior } from '../../adjust/factors/priors.js';
import { Problem } from '../../adjust/problem.js';
import { STANDARD_GRAVITY } from '../../geometry/imu.js';
import type { TimedPose } from '../../geometry/motion.js';
import { IDENTITY_POSE, transformPoint } from '../../geometry/pose.js';
import type { Rig } from '../../geometry/rig.js';
import { conjugate, multiplyQuaternions, rotate, type Quaternion } from '../../geometry/rotation.js';
import type { Similarity } from '../../geometry/similarity.js';
import { add, AXES, norm, scale, subtract, vec3At, type Vec3 } from '../../geometry/vector.js';
import { median } from '../../numeric/statistics.js';
import { coveredBy, spaced, type InertialModel, type MountedImu } from './chain.js';
import { INERTIAL } from './options.js';

const { start: OPTIONS, priors: PRIORS } = INERTIAL;

/** Frames that share a world, in the order of time. */
export interface Piece {
  poses: readonly TimedPose[];
  /** The point of the rig whose path the images gave. Its lever to the rig's origin is in metres, whatever the path's unit. */
  pivot: Vec3;
  /** Metres for its unit, with the deviation as a share of that. Where nothing has shown it, a guess with none. */
  scale: { metres: number; deviation?: number };
}

/** A guessed rig's lengths are in the path's unit, so it has no such lever. */
export const pivotOf = ({ cameras, isGuessed }: Rig): Vec3 =>
  (isGuessed ? IDENTITY_POSE : cameras[0].rigFromCamera).translation;

export interface LinearStart {
  /** By piece: into the first one's axes, in metres. None for one that the IMU cannot place. */
  placements: (Similarity | undefined)[];
  gravity: Vec3;
  states: InertialModel['states'];
  /** The usual acceleration that it leaves unexplained, in m/s², and the sum of its squared residuals. */
  misfit: number;
  cost: number;
  /** The first piece's scale over its deviation. */
  significance: number;
}

type Term = readonly [block: Block<readonly number[]>, columns: readonly Vec3[]];

/** Σ columns · value = target. */
function linearFactor(terms: readonly Term[], target: Vec3, deviation: number): Factor {
  const jacobians = [0, 1, 2].map((row) =>
    terms.map(([, columns]) => columns.map((column) => column[row] / deviation)),
  );
  const valueOf = (row: number): number =>
    terms.reduce(
      (total, [{ value }, columns]) => columns.reduce((own, column, k) => own + column[row] * value[k], total),
      0,
    );
  return {
    blocks: terms.map(([block]) => block),
    rows: () => target.map((x, row) => ({ residual: (valueOf(row) - x) / deviation, jacobians: jacobians[row] })),
  };
}

const times = (factor: number): Vec3[] => AXES.map((axis) => scale(axis, factor));
const product = (...rotations: Quaternion[]): Quaternion => rotations.reduce(multiplyQuaternions);

type Node = TimedPose & { piece: number };

function nodesOf(imu: MountedImu, pieces: readonly Piece[]): Node[] {
  const all = coveredBy(
    imu,
    pieces.flatMap(({ poses }, piece) => poses.map((pose) => ({ ...pose, piece }))),
  );
  return spaced(all, OPTIONS.spacing, ({ piece }, at) => all[at - 1]?.piece !== piece || all[at + 1]?.piece !== piece);
}

/** firstFromPiece, for the pieces that short steps lead to. */
function turnPieces(imu: MountedImu, nodes: readonly Node[], bias: readonly number[]): Map<number, Quaternion> {
  const turned = new Map<number, Quaternion>([[0, [1, 0, 0, 0]]]);
  const ofImu = ({ worldFromRig }: Node): Quaternion =>
    product(worldFromRig.quaternionWxyz, imu.rigFromImu.quaternionWxyz);
  for (const piece of turned.keys())
    nodes.slice(1).forEach((to, at) => {
      const from = nodes[at];
      const other = from.piece === piece ? to.piece : to.piece === piece ? from.piece : piece;
      if (turned.has(other) || to.time - from.time > INERTIAL.longestJoin) return;
      const { rotation } = preintegrate(imu.samples, from.time, to.time, bias, imu.timeOffset);
      const earlierFromLater = product(ofImu(from), rotation, conjugate(ofImu(to)));
      turned.set(
        other,
        product(turned.get(piece)!, other === to.piece ? earlierFromLater : conjugate(earlierFromLater)),
      );
    });
  return turned;
}

/** None where the samples cover too little of the first piece. */
export function linearStart(imu: MountedImu, gyroscopeBias: Vec3, pieces: readonly Piece[]): LinearStart | undefined {
  const { samples, timeOffset, rigFromImu } = imu;
  const [all, bias] = [nodesOf(imu, pieces), [...gyroscopeBias, 0, 0, 0]];
  const turned = turnPieces(imu, all, bias);
  const problem = new Problem();
  const { factors } = problem;
  const vector = (deviation: number): Block<readonly number[]> => {
    const block = vectorBlock([0, 0, 0]);
    factors.push(vectorPrior(block, [0, 0, 0], [deviation, deviation, deviation]));
    return block;
  };
  const [gravity, accelerometerBias] = [vector(100 * STANDARD_GRAVITY), vector(PRIORS.bias[1])];
  const unknowns = pieces.map(({ scale: { metres, deviation = 1000 } }, piece) => {
    const size = vectorBlock([metres]);
    factors.push(vectorPrior(size, [metres], [metres * deviation]));
    return { size, place: vectorBlock([0, 0, 0], piece > 0) };
  });
  const nodes = all
    .filter(({ piece }) => turned.has(piece))
    .map(({ time, piece, worldFromRig }) => {
      const ofRig = product(turned.get(piece)!, worldFromRig.quaternionWxyz);
      const { pivot } = pieces[piece];
      const attitude = product(ofRig, rigFromImu.quaternionWxyz);
      const lever = rotate(ofRig, subtract(rigFromImu.translation, pivot));
      const position = rotate(turned.get(piece)!, transformPoint(worldFromRig, pivot));
      return { time, piece, attitude, lever, position, velocity: vector(PRIORS.speed), ...unknowns[piece] };
    });

  const steps = nodes.slice(1).flatMap((to, at) => {
    const [from, seconds] = [nodes[at], to.time - nodes[at].time];
    if (seconds > (from.piece === to.piece ? INERTIAL.longestStep : INERTIAL.longestJoin)) return [];
    const sum = preintegrate(samples, from.time, to.time, bias, timeOffset);
    const byBias = (part: number): Term => [
      accelerometerBias,
      sum.byParameters.slice(3, 6).map((column) => rotate(from.attitude, scale(vec3At(column, part), -1))),
    ];
    const way: Term[] =
      from.piece === to.piece
        ? [[to.size, [subtract(to.position, from.position)]]]
        : [
            [to.size, [to.position]],
            [from.size, [scale(from.position, -1)]],
            [to.place, times(1)],
            [from.place, times(-1)],
          ];
    // An error of the gyroscope's bias tilts gravity ever more.
    const noise = OPTIONS.noise * (1 + seconds);
    const ofVelocity = linearFactor(
      [[to.velocity, times(1)], [from.velocity, times(-1)], [gravity, times(-seconds)], byBias(1)],
      rotate(from.attitude, sum.velocity),
      Math.hypot(noise * seconds, Math.sqrt(sum.covariance[30])),
    );
    const ofPosition = linearFactor(
      [...way, [from.velocity, times(-seconds)], [gravity, times(-(seconds ** 2) / 2)], byBias(2)],
      add(rotate(from.attitude, sum.position), subtract(from.lever, to.lever)),
      Math.hypot((noise * seconds ** 2) / 2, OPTIONS.positionNoise, Math.sqrt(sum.covariance[60])),
    );
    factors.push(ofVelocity, ofPosition);
    return { piece: from.piece, own: [ofVelocity, ofPosition] };
  });
  if (steps.filter(({ piece }) => piece === 0).length < 3) return undefined;

  adjust(problem, { iterations: 2 });
  for (const factor of steps.flatMap(({ own }) => own)) factor.lossScale = INERTIAL.lossScale;
  const { cost } = adjust(problem, { iterations: 3 });
  const assessment = assess(problem);
  if (!assessment) return undefined;
  const significances = unknowns.map(({ size }) => size.value[0] / assessment.deviationsOf(size)[0]);
  const lengthOf = (own: readonly Factor[]): number =>
    norm(
      vec3At(
        own[0].rows().map(({ residual }) => residual),
        0,
      ),
    );
  return {
    placements: unknowns.map(({ size, place }, piece) => {
      const isShown = significances[piece] > OPTIONS.significance;
      if (!turned.has(piece) || (piece > 0 && !(isShown && significances[0] > OPTIONS.significance))) return undefined;
      const motion = { quaternionWxyz: turned.get(piece)!, translation: vec3At(place.value, 0) };
      return { scale: isShown ? size.value[0] : pieces[piece].scale.metres, motion };
    }),
    gravity: vec3At(gravity.value, 0),
    states: nodes.map(({ time, velocity }) => ({
      time,
      velocity: velocity.value,
      bias: [...gyroscopeBias, ...accelerometerBias.value],
    })),
    misfit: OPTIONS.noise * median(steps.map(({ own }) => lengthOf(own))),
    cost,
    significance: significances[0],
  };
}

/** From a visual path and an IMU's samples to a first inertial model, with what had to be repaired on the way. */
import { STANDARD_GRAVITY, type ImuSamples } from '../../geometry/imu.js';
import type { Pose } from '../../geometry/pose.js';
import type { Rig } from '../../geometry/rig.js';
import {
  angleBetween,
  conjugate,
  degrees,
  multiplyQuaternions,
  normalizeQuaternion,
  quaternionFromMatrix,
  radians,
  rotate,
  stepRotation,
  type Quaternion,
} from '../../geometry/rotation.js';
import type { Similarity } from '../../geometry/similarity.js';
import { AXES, cross, norm, normalize, scale, subtract, vec3At, type Vec3 } from '../../geometry/vector.js';
import { evenPositions } from '../../numeric/sampling.js';
import { median } from '../../numeric/statistics.js';
import type { Finding } from '../../results/trajectory.js';
import { covers, type InertialModel, type MountedImu } from './chain.js';
import { linearStart, type LinearStart, type Piece } from './linear-start.js';
import { liveSamples } from './live-samples.js';
import { INERTIAL } from './options.js';
import { bestFit, rateFitter, turnsOf, type RateFit } from './turning.js';

const { turning: TURNING, start: START } = INERTIAL;

/** Where remarks on the IMU go. */
export interface ImuReporter {
  report(finding: Finding): void;
  warn(message: string): void;
}

/** Its model is in the first piece's axes, and in metres. */
export interface InertialStart {
  model: InertialModel;
  placements: (Similarity | undefined)[];
}

/** Why the IMU is not used. It is a mismatch where the samples are at fault, and not the motion. */
interface Refusal {
  reason: string;
  isMismatch: boolean;
}

const mismatch = (reason: string): Refusal => ({ reason, isMismatch: true });
const TOO_SHORT: Refusal = { reason: 'its samples cover too few frames with a pose', isMismatch: false };
const isNear = (value: number, unit: number): boolean => Math.abs(value / unit - 1) < TURNING.unitTolerance;

/** Kalibr's time shift takes the first camera's stamps, which are the frames' times, to the IMU's clock. */
const statedOffset = ({ cameras }: Rig): number => -(cameras[0].timeShift ?? 0);

function mapped(values: Float64Array, change: (reading: Vec3) => Vec3): Float64Array {
  const changed = new Float64Array(values.length);
  for (let at = 0; at < values.length / 3; at++) changed.set(change(vec3At(values, at)), 3 * at);
  return changed;
}

/** The rates at the IMU's offset, and whether they vary enough to show anything. */
function matchRates(
  samples: ImuSamples,
  rig: Rig,
  pieces: readonly Piece[],
): { fit: RateFit; isShown: boolean } | Refusal {
  const turns = turnsOf(pieces.map(({ poses }) => poses));
  if (turns.length < TURNING.fewest) return TOO_SHORT;
  const [fitAt, stated, given] = [rateFitter(samples, turns), statedOffset(rig), rig.frames?.imu];
  const [asStated, near] = [fitAt(stated), bestFit(fitAt, stated - TURNING.reach, stated + TURNING.reach)];
  // Slow turns fit over a range of offsets, of which the stated one is then as good as any.
  const best = asStated && near && asStated.unexplained < near.unexplained * (1 + 10 / near.count) ? asStated : near;
  const [nearBound, farBound] = TURNING.mostUnexplained;
  if (best && best.unexplained < farBound) return { fit: best, isShown: true };
  if (asStated && Math.max(asStated.ofRig.variance, asStated.ofImu.variance) < TURNING.quiet ** 2)
    return given
      ? { fit: asStated, isShown: false }
      : { reason: 'the rig has no imu frame, and turns too little to show how the IMU is mounted', isMismatch: false };
  const [first, last] = [Math.min(...turns.map(({ from }) => from)), Math.max(...turns.map(({ to }) => to))];
  const far = bestFit(fitAt, first - samples.times.at(-1)!, last - samples.times[0]);
  if (far && far.unexplained < farBound && far.count >= 3 * TURNING.fewest) return { fit: far, isShown: true };
  if (best && best.unexplained < nearBound) return { fit: best, isShown: true };
  if (!far) return TOO_SHORT;
  return mismatch(
    'at no offset of its clock does the gyroscope turn as the images do. It may be of another recording, or not fixed to the rig. Check the file and its columns',
  );
}

/** The nearest rotation that only exchanges and negates axes, if there is one within the tolerance. */
function axesNear(rotation: Quaternion): Quaternion | undefined {
  const rows = AXES.map((axis) => rotate(conjugate(rotation), axis).map(Math.round));
  if (rows.some((row) => norm(vec3At(row, 0)) !== 1)) return undefined;
  const exact = quaternionFromMatrix(rows.flat());
  return angleBetween(exact, rotation) < TURNING.mountTolerance ? exact : undefined;
}

/** Which of the file's axes the rig's x, y and z of the IMU are. */
const axesText = (rotation: Quaternion, sign: number): string =>
  AXES.map((axis) => {
    const row = scale(rotate(conjugate(rotation), axis), sign).map(Math.round);
    const at = row.findIndex(Boolean);
    return `${row[at] < 0 ? '-' : ''}${'xyz'[at]}`;
  }).join(', ');

/** worldFromLevel, by the shortest way. */
function levelOf(gravity: Vec3): Quaternion {
  const up = normalize(scale(gravity, -1));
  return up[2] < -1 + 1e-12 ? [0, 1, 0, 0] : normalizeQuaternion([1 + up[2], ...cross(AXES[2], up)]);
}

/** Steps 1 and 2 of the chapter. Each repair adds a sentence to `repairs`. */
function start(given: ImuSamples, rig: Rig, pieces: readonly Piece[], repairs: string[]): InertialStart | Refusal {
  const matched = matchRates(given, rig, pieces);
  if ('reason' in matched) return matched;
  const { fit, isShown } = matched;
  const rateUnit = isShown ? [1, radians(1)].find((unit) => isNear(fit.gain, unit)) : 1;
  if (!rateUnit)
    return mismatch(
      `the gyroscope reads ${(1 / fit.gain).toPrecision(3)} times the rates that the images show. Give it in rad/s`,
    );
  if (rateUnit !== 1)
    repairs.push('The gyroscope reads degrees a second, not radians. It was converted; name the unit in the header.');
  const force = median(evenPositions(given.times.length, 2000).map((at) => norm(vec3At(given.accelerometer, at))));
  const forceUnit = [1, STANDARD_GRAVITY, STANDARD_GRAVITY / 1000].find((unit) =>
    isNear(force * unit, STANDARD_GRAVITY),
  );
  if (!forceUnit)
    return mismatch(
      `the accelerometer reads about ${force.toPrecision(3)}, where gravity alone is 9.81. Give it in m/s², with gravity left in`,
    );
  if (forceUnit !== 1)
    repairs.push(
      `The accelerometer reads in ${forceUnit > 1 ? 'g' : 'thousandths of g'}, not m/s². It was converted; name the unit in the header.`,
    );

  // The mount: the given one, or that with other axes, or else the one found.
  const stated = rig.frames?.imu;
  const allowed = (2 * fit.unexplained + TURNING.mountTolerance ** 2) * fit.ofRig.variance;
  const fits = stated && (!isShown || fit.misfit(stated.quaternionWxyz, fit.gain) < allowed);
  const sign = !fits && fit.isMirrored ? -1 : 1;
  const axis = fits ? undefined : fit.onlyAxis;
  const rotations = fits
    ? [stated.quaternionWxyz]
    : Array.from({ length: axis ? START.headings : 1 }, (_, at) =>
        stepRotation(fit.rotation, scale(axis ?? AXES[0], (2 * Math.PI * at) / START.headings)),
      );
  const attempt = (
    rotation: Quaternion,
    forceSign: number,
  ): (LinearStart & { imu: MountedImu; notes: string[] }) | undefined => {
    const axes =
      stated && !fits ? axesNear(multiplyQuaternions(conjugate(stated.quaternionWxyz), rotation)) : undefined;
    const repaired = (factor: number) => (reading: Vec3) => scale(axes ? rotate(axes, reading) : reading, factor);
    const [rate, acceleration] = [repaired(sign * rateUnit), repaired(forceSign * forceUnit)];
    const samples = {
      ...given,
      gyroscope: mapped(given.gyroscope, rate),
      accelerometer: mapped(given.accelerometer, acceleration),
    };
    const isGiven = Boolean(fits || axes);
    const rigFromImu: Pose = isGiven
      ? stated!
      : { quaternionWxyz: rotation, translation: stated?.translation ?? [0, 0, 0] };
    const { timeOffset } = fit;
    const imu = { samples, timeOffset, rigFromImu, prior: { timeOffset, rigFromImu, isGiven } };
    const bias = subtract(rate(fit.ofImu.mean), rotate(conjugate(rigFromImu.quaternionWxyz), fit.ofRig.mean));
    const notes: string[] = [];
    if (axes)
      notes.push(
        `The IMU's x, y and z, as the rig has them, are the gyroscope's ${axesText(axes, sign)}. The axes were exchanged; check the order of the columns.`,
      );
    else if (sign < 0)
      notes.push(
        "The gyroscope's axes are left-handed. They were negated; check the order and the signs of the columns.",
      );
    if (stated && !isGiven)
      notes.push(
        `The IMU is turned by ${degrees(angleBetween(stated.quaternionWxyz, rotation)).toFixed(0)}° from the rig's imu frame. The mount that the images show was used; check that the transform is not inverted.`,
      );
    if (forceSign !== sign)
      notes.push('The accelerometer has the opposite sign: at rest it must read 9.81 m/s² upwards. It was negated.');
    const linear = linearStart(imu, bias, pieces);
    return linear && { ...linear, imu, notes };
  };
  // A path of unknown scale fits the negated accelerometer as well, but mirrored through a point.
  const [usual, negated] = [sign, -sign].map((forceSign) =>
    rotations
      .flatMap((rotation) => attempt(rotation, forceSign) ?? [])
      .filter(({ significance }) => significance > -START.significance)
      .sort((a, b) => a.cost - b.cost)
      .at(0),
  );
  const best = negated && (!usual || negated.cost < usual.cost / 2 - START.significance ** 2) ? negated : usual;
  if (!best) return TOO_SHORT;
  const { imu, gravity, states, placements, misfit, notes } = best;
  if (misfit > START.mostMisfit || Math.abs(norm(gravity) / STANDARD_GRAVITY - 1) > START.gravityTolerance)
    return mismatch(
      "the gyroscope turns as the images do, but the accelerometer does not move as they do. Check that its columns have the gyroscope's axes",
    );
  repairs.push(...notes);
  return { model: { ...imu, worldFromLevel: levelOf(gravity), unitsPerMetre: 1, states }, placements };
}

const findingOf = (message: string): Finding => ({ code: 'imu-mismatch', cameras: [], message });

/** None, with a finding or a warning, where the IMU cannot be used. */
export function initialize(
  reporter: ImuReporter,
  samples: ImuSamples,
  rig: Rig,
  pieces: readonly Piece[],
): InertialStart | undefined {
  const repairs: string[] = [];
  const live = liveSamples(samples);
  const dead = samples.times.length - live.times.length;
  if (dead > 0)
    reporter.warn(`${dead} of the IMU's samples are zeros or repeat the one before, and are taken as missing`);
  const started = start(live, rig, pieces, repairs);
  if (!('reason' in started)) {
    for (const repair of repairs) reporter.report(findingOf(repair));
    const outside = pieces.flatMap(({ poses }) => poses).filter(({ time }) => !covers(started.model, time)).length;
    if (outside > 0)
      reporter.warn(
        `the IMU's samples do not reach ${outside} of the frames, which rest on their images alone and have no velocity`,
      );
    return started;
  }
  if (started.isMismatch) reporter.report(findingOf(`The IMU is not used, since ${started.reason}.`));
  else reporter.warn(`the IMU is not used, since ${started.reason}`);
  return undefined;
}

/** Once the offset is adjusted, and has this deviation. */
export function reportClock(reporter: ImuReporter, rig: Rig, timeOffset: number, deviation: number): void {
  const ahead = statedOffset(rig) - timeOffset;
  if (!(Math.abs(ahead) > Math.max(INERTIAL.clockTolerance, START.significance * deviation))) return;
  const amount = Math.abs(ahead) < 1 ? `${(1000 * Math.abs(ahead)).toFixed(1)} ms` : `${Math.abs(ahead).toFixed(4)} s`;
  reporter.report(
    findingOf(
      `The IMU's clock is ${amount} ${ahead > 0 ? 'ahead of' : 'behind'} the first camera's. That was allowed for; add ${ahead.toFixed(4)} s to each camera's time shift.`,
    ),
  );
}

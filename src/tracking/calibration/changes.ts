/**
 * A lens or mount that changes during a recording.
 *
 * 1. Give each of a few stretches its own rotations and focal lengths, and adjust them: changes d, with the covariance C.
 * 2. Fit d as one constant for each term, plus a step of one camera's rotation or focal length at one boundary. For the
 *    step's design matrix B, and P = C⁻¹ without the constants, it is (BᵀP B)⁻¹ BᵀP d. The likeliest step is kept.
 * 3. Repeat within the two stretches around that boundary, until it lies between neighbouring frames.
 */
import { assess } from '../../adjust/assess.js';
import type { Problem } from '../../adjust/problem.js';
import { distortionOf, lensParams, pinholeOf } from '../../adjust/rig-blocks.js';
import { stepPose } from '../../geometry/pose.js';
import { cameraAt, type CameraChange, type Rig, type RigCamera } from '../../geometry/rig.js';
import { factorCholesky, invertCholesky, solveCholesky } from '../../numeric/cholesky.js';
import { sum } from '../../numeric/statistics.js';
import type { TrackingContext } from '../frame.js';
import { adjustAt, termCovariance } from './calibrate.js';
import { CALIBRATION } from './options.js';
import { changesOf, freeParts, partsOf } from './parts.js';

const { changes: OPTIONS } = CALIBRATION;

export interface Change {
  camera: number;
  quantity: keyof typeof OPTIONS.least;
  /** The time of the first frame that has it. */
  from: number;
  /** A rotation vector in the rig's axes, or the logarithm of the focal length's factor. */
  step: number[];
  /** Its squared size in deviations. */
  evidence: number;
}

/** Frames in the order of time, and how to make a problem that has some of each stretch of them. */
export interface Timeline<Item extends { time: number }> {
  items: readonly Item[];
  problemOf(rig: Rig, stretches: readonly (readonly Item[])[]): Promise<Problem>;
  /** As `calibrate` takes them. */
  lossScales: readonly number[];
}

/** So many stretches of about equal length. */
export function stretchesOf<Item>(items: readonly Item[], most: number): Item[][] {
  const count = Math.min(most, items.length);
  const edge = (at: number): number => Math.round((at * items.length) / count);
  return Array.from({ length: count }, (_, at) => items.slice(edge(at), edge(at + 1)));
}

/** The camera, with values of its own from each of these times on. */
function splitAt(camera: RigCamera, times: readonly number[]): RigCamera & { changes: CameraChange[] } {
  const all = [...new Set([...times, ...(camera.changes ?? []).map(({ from }) => from)])].sort((a, b) => a - b);
  const changes = all.map((from) => {
    const { params, rigFromCamera } = cameraAt(camera, from);
    return { from, params, rigFromCamera };
  });
  return { ...camera, changes };
}

export function withChange(rig: Rig, { camera, quantity, from, step }: Change): Rig {
  const split = splitAt(rig.cameras[camera], [from]);
  const changes = split.changes.map((change) => {
    if (change.from < from) return change;
    if (quantity === 'rotation')
      return { ...change, rigFromCamera: stepPose(change.rigFromCamera, [0, 0, 0, ...step]) };
    const lens = { ...split, params: change.params };
    const pinhole = pinholeOf(lens);
    return { ...change, params: lensParams(lens, pinhole.with(0, pinhole[0] + step[0]), distortionOf(lens)) };
  });
  return { ...rig, cameras: rig.cameras.with(camera, { ...split, changes }) };
}

/** Steps 1 and 2: each step that the stretches could show, the likeliest first. */
async function stepsAmong<Item extends { time: number }>(
  context: Pick<TrackingContext, 'step'>,
  rig: Rig,
  { problemOf, lossScales }: Timeline<Item>,
  stretches: readonly (readonly Item[])[],
): Promise<Change[]> {
  const times = stretches.slice(1).map(([{ time }]) => time);
  const problem = await problemOf({ ...rig, cameras: rig.cameras.map((camera) => splitAt(camera, times)) }, stretches);
  const parts = partsOf(problem.rig, rig, 0).filter(({ quantity }) => quantity in OPTIONS.least);
  const before = parts.map(changesOf);
  problem.factors.push(...freeParts(parts, () => 'wrong'));
  await adjustAt(context, problem, lossScales);
  const assessment = assess(problem, { clusterings: ['region'] });
  if (!assessment) return [];
  const terms = parts.flatMap((part, at) =>
    changesOf(part).map((change, k) => {
      const { unknown, wrong } = part.terms[k];
      return { ...part, unknown, unit: wrong, change: change - before[at][k] + assessment.stepOf(part.block)[unknown] };
    }),
  );
  const size = terms.length;
  const covariance = Float64Array.from(termCovariance(assessment, parts), (x, at) => {
    const [a, b] = [terms[Math.floor(at / size)], terms[at % size]];
    return x + (a.camera === b.camera && a.unknown === b.unknown ? a.unit * b.unit : 0);
  });
  if (!factorCholesky(covariance, size)) return [];
  const precision = new Float64Array(size * size);
  invertCholesky(covariance, size, precision);
  const pulls = terms.map((_, i) => sum(terms.map(({ change }, j) => precision[i * size + j] * change)));

  const [square, freedom] = [sum(terms.map(({ change }, at) => change * pulls[at])), size * (1 - 1 / stretches.length)];
  const candidates = parts.filter(({ from }) => times.includes(from));
  const steps = candidates.flatMap(({ camera, quantity, from, terms: own }): Change[] => {
    const columns = own.map(({ unknown }) =>
      [...terms.keys()].filter(
        (at) => terms[at].camera === camera && terms[at].unknown === unknown && terms[at].from >= from,
      ),
    );
    const information = Float64Array.from(
      columns.flatMap((a) => columns.map((b) => sum(a.flatMap((i) => b.map((j) => precision[i * size + j]))))),
    );
    const pull = columns.map((column) => sum(column.map((at) => pulls[at])));
    const step = Float64Array.from(pull);
    if (!factorCholesky(information, own.length)) return [];
    solveCholesky(information, own.length, step);
    // What the model leaves out makes the stretches differ in other ways too, and the step must stand out from those.
    const explained = sum(pull.map((x, k) => x * step[k]));
    const evidence = explained / Math.max(1, (square - explained) / Math.max(1, freedom - own.length));
    return [{ camera, quantity: quantity as Change['quantity'], from, step: [...step], evidence }];
  });
  return steps.sort((a, b) => b.evidence - a.evidence);
}

/** Step 3, for a change that starts at one of the items `first` to `last`. The first item is before it. */
export async function locateChange<Item extends { time: number }>(
  context: Pick<TrackingContext, 'step'>,
  rig: Rig,
  timeline: Timeline<Item>,
  change: Change,
  [first, last]: readonly [number, number],
): Promise<Change> {
  const { items } = timeline;
  if (first >= last) return change;
  const inner = stretchesOf(items.slice(first, last), OPTIONS.stretches);
  const stretches = [items.slice(0, first), ...inner, items.slice(last)];
  const steps = await stepsAmong(context, rig, timeline, stretches);
  const best = steps.find(({ camera, quantity }) => camera === change.camera && quantity === change.quantity);
  if (!best || inner.length === last - first) return best ?? change;
  const [from, to] = spanOf(items, stretches, best);
  return locateChange(context, rig, timeline, best, [Math.max(first, from), Math.min(last, to)]);
}

/** A step that lies within a stretch shows at one of its two ends. */
function spanOf<Item extends { time: number }>(
  items: readonly Item[],
  stretches: readonly (readonly Item[])[],
  { from }: Change,
): [number, number] {
  const at = stretches.findIndex(([{ time }]) => time === from);
  return [items.indexOf(stretches[at - 1][0]) + 1, items.indexOf(stretches[at].at(-1)!)];
}

/** The likeliest change that `rig` does not have yet, if it is beyond doubt. */
export async function findChange<Item extends { time: number }>(
  context: Pick<TrackingContext, 'step'>,
  rig: Rig,
  timeline: Timeline<Item>,
): Promise<Change | undefined> {
  const isClear = ({ evidence, step, quantity }: Change): boolean =>
    evidence > OPTIONS.deviations ** 2 && Math.hypot(...step) > OPTIONS.least[quantity];
  const stretches = stretchesOf(timeline.items, OPTIONS.stretches);
  const best = stretches.length > 1 ? (await stepsAmong(context, rig, timeline, stretches)).find(isClear) : undefined;
  const located = best && (await locateChange(context, rig, timeline, best, spanOf(timeline.items, stretches, best)));
  const at = timeline.items.findIndex(({ time }) => time === located?.from);
  return Math.min(at, timeline.items.length - at) >= OPTIONS.fewestKeyframes && isClear(located!) ? located : undefined;
}

// What a corrected rig means for the run: why the given one was off, and how the user is told.
import { lensOf } from '../../../geometry/camera/camera.js';
import type { Rig, RigCamera } from '../../../geometry/rig.js';
import { angleBetween, degrees } from '../../../geometry/rotation.js';
import { norm, subtract } from '../../../geometry/vector.js';
import type { Finding } from '../../../results/trajectory.js';
import type { TrackingContext } from '../../frame.js';
import type { Sample, Verdict } from '../sample.js';
import { RigWatch } from '../watch/rig-watch.js';
import { CALIBRATION_CHECKS } from './options.js';

const { leastError } = CALIBRATION_CHECKS.smallErrors;

export interface Correction {
  rig: Rig;
  /** The support of the rig as given and as corrected, and what it counts. */
  supports: [given: number, corrected: number];
  kind: string;
  /** Whether the frames determine it. */
  isSure: boolean;
  roughness?: number;
}

function changeInWords(given: RigCamera, fitted: RigCamera): string {
  const [before, after] = [lensOf(given), lensOf(fitted)];
  const turn = degrees(angleBetween(given.rigFromCamera.quaternionWxyz, fitted.rigFromCamera.quaternionWxyz));
  const shift = 1000 * norm(subtract(given.rigFromCamera.translation, fitted.rigFromCamera.translation));
  const zoom = 100 * Math.max(Math.abs(after.fx / before.fx - 1), Math.abs(after.fy / before.fy - 1));
  const centre = Math.hypot(after.cx - before.cx, after.cy - before.cy);
  const changes = [
    turn >= 0.005 && `${turn.toFixed(2)}° in rotation`,
    shift >= 0.5 && `${shift.toFixed(0)} mm in position`,
    zoom >= 0.05 && `${zoom.toFixed(1)}% in focal length`,
    centre >= 0.5 && `${centre.toFixed(0)} pixels in principal point`,
  ];
  return `camera ${JSON.stringify(given.name)} is off by ${changes.filter(Boolean).join(', ')}`;
}

/** If the first frames do not fit the corrected rig, a camera has been knocked since. */
async function wasKnocked(context: TrackingContext, { count, read }: Sample, corrected: Rig): Promise<boolean> {
  for await (const { faults } of new RigWatch(context, corrected, { count, read }).ahead()([0]))
    if (faults?.some(({ angle }) => angle !== undefined)) return true;
  return false;
}

/** In the corrected rig, camera `anchor` keeps its pose. `errors` is the angle by which each camera's rays move. */
export async function verdictOn(
  context: TrackingContext,
  sample: Sample,
  { rig, supports, kind, isSure, roughness }: Correction,
  anchor: number,
  errors: readonly number[],
): Promise<Verdict> {
  const { rig: given } = sample;
  const off = [...errors.keys()].filter((camera) => errors[camera] >= leastError);
  const evidence =
    `${off.map((camera) => changeInWords(given.cameras[camera], rig.cameras[camera])).join('; ')} ` +
    `(${supports[1].toFixed(0)} ${kind} fit the corrected rig, and ${supports[0].toFixed(0)} the given one)`;
  const outcome = isSure
    ? `The run goes on with the corrected rig, in which camera ${JSON.stringify(given.cameras[anchor].name)} keeps its pose. ` +
      (roughness
        ? 'Only rotations can be corrected with no map, so the scale is less sure. The rig is in rig-used.json; calibrate again, or run against a map'
        : 'It is in rig-used.json: give that as --rig, or calibrate again')
    : 'These frames are too few to correct it: give more of them, or calibrate again';
  const isKnock = isSure && (await wasKnocked(context, sample, rig));
  const cause = isKnock
    ? 'The calibration fits the first frames, but a camera has been knocked since'
    : "The calibration is inexact, as a drawing's or another unit's would be";
  // Where all the others seem to have turned, the one that keeps its pose may have instead.
  const knock = isKnock && off.length === given.cameras.length - 1 ? Math.max(...errors) : 0;
  const doubt = knock
    ? ` If it was ${JSON.stringify(given.cameras[anchor].name)} that was knocked, the poses have turned with it.`
    : '';
  const finding: Finding = {
    code: given.cameras.length > 1 ? 'rig-mismatch' : 'lens-mismatch',
    cameras: off.map((camera) => given.cameras[camera].name),
    message: `${cause}: ${evidence}. ${outcome}.${doubt}`,
  };
  return isSure
    ? { findings: [finding], rig, knock, ...(roughness && { roughness }) }
    : { findings: [finding], withholds: true };
}

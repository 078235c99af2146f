/** What a calibration's larger corrections say of the inputs. */
import { lensOf } from '../../geometry/camera/camera.js';
import { compareLenses } from '../../geometry/camera/compare-lenses.js';
import { cameraAt, longestBaseline, type Rig, type RigCamera } from '../../geometry/rig.js';
import { angleBetween, degrees, multiplyQuaternions, quaternionFromRotationVector } from '../../geometry/rotation.js';
import { distance } from '../../geometry/vector.js';
import type { Finding } from '../../results/trajectory.js';
import type { Calibration } from './calibrate.js';
import { CALIBRATION } from './options.js';

const { findings: LIMITS } = CALIBRATION;
const USED = 'The run goes on with the corrected values, which are in rig-used.json';

/** The angle by which a camera's view has turned, and that which no turn explains. Moving the principal point turns it too. */
export function rayChange(before: RigCamera, after: RigCamera): { turn: number; bend: number } {
  const { rotation, bend } = compareLenses(before, after);
  const turned = multiplyQuaternions(after.rigFromCamera.quaternionWxyz, quaternionFromRotationVector(rotation));
  return { turn: angleBetween(before.rigFromCamera.quaternionWxyz, turned), bend };
}

const shiftOf = (before: RigCamera, after: RigCamera): number =>
  distance(before.rigFromCamera.translation, after.rigFromCamera.translation);

function mountInWords(before: RigCamera, after: RigCamera): string {
  const [turn, millimetres] = [degrees(rayChange(before, after).turn), 1000 * shiftOf(before, after)];
  return `${turn.toFixed(2)}°${millimetres >= 1 ? ` and ${millimetres.toFixed(0)} mm` : ''}`;
}

export function lensInWords(before: RigCamera, after: RigCamera): string {
  const [old, now] = [lensOf(before), lensOf(after)];
  const [zoom, centre] = [now.focal / old.focal, Math.hypot(now.cx - old.cx, now.cy - old.cy)];
  const termsOf = ({ params }: RigCamera, cy: number): string =>
    params
      .slice(params.indexOf(cy) + 1)
      .filter(Boolean)
      .join();
  const parts = [
    Math.abs(zoom - 1) >= 0.001 && `${zoom.toFixed(3)} times the focal length`,
    centre >= 1 && `its principal point moved by ${centre.toFixed(0)} pixels`,
    termsOf(before, old.cy) !== termsOf(after, now.cy) && 'another distortion',
  ];
  return parts.filter(Boolean).join(', ');
}

/** `nameAt` gives the name of the first frame from a time on. A guessed rig has no given values to be wrong. */
export function calibrationFindings(
  given: Rig,
  { rig, period }: Pick<Calibration, 'rig' | 'period'>,
  nameAt: (time: number) => string,
): Finding[] {
  const findings: Finding[] = [];
  /** One finding for all the cameras that `describe` has words for. */
  const report = (
    code: Finding['code'],
    describe: (before: RigCamera, after: RigCamera) => string | false,
    message: (evidence: string) => string,
  ): void => {
    const off = rig.cameras.flatMap((camera, at) => {
      const words = !given.isGuessed && describe(given.cameras[at], camera);
      return words ? { name: camera.name, words: `camera ${JSON.stringify(camera.name)} ${words}` } : [];
    });
    const evidence = off.map(({ words }) => words).join('; ');
    if (off.length > 0) findings.push({ code, cameras: off.map(({ name }) => name), message: message(evidence) });
  };

  const isAlone = rig.cameras.length === 1;
  report(
    'lens-mismatch',
    (before, after) => {
      const { bend, turn } = rayChange(before, after);
      const isOff = bend >= LIMITS.bend || (isAlone && Math.hypot(bend, turn) >= LIMITS.angle);
      return isOff && `has ${lensInWords(before, after)}`;
    },
    (evidence) =>
      `The lens is not the calibration's: ${evidence}. The images may have been cropped, resized or undistorted, or the ` +
      `calibration is of another lens. ${USED}: give that as --rig, or calibrate the images as they are.`,
  );
  report(
    'rig-mismatch',
    (before, after) => {
      const isMoved = shiftOf(before, after) > LIMITS.shareOfBaseline * longestBaseline(given);
      return (
        !isAlone &&
        (rayChange(before, after).turn >= LIMITS.angle || isMoved) &&
        `is off by ${mountInWords(before, after)}`
      );
    },
    (evidence) =>
      `The calibration is inexact, as a drawing's or another unit's would be: ${evidence}. ${USED}: give that as --rig, or calibrate again.`,
  );
  report(
    'out-of-step',
    ({ timeShift: before = 0 }, { timeShift: after = 0 }) => {
      const frames = (after - before) / period;
      const when = `${Math.abs(frames).toFixed(2)} of a frame ${frames > 0 ? 'later' : 'earlier'}`;
      return Math.abs(frames) >= LIMITS.shareOfPeriod && `takes its images ${when} than their times say`;
    },
    (evidence) =>
      `The cameras have no common trigger: ${evidence}. The run solves each image at its own time, with the timeShift that ` +
      'is in rig-used.json. Give that as --rig, or give each image its time.',
  );

  for (const camera of rig.cameras) {
    camera.changes?.forEach(({ from }, at, changes) => {
      const [before, after] = [changes[at - 1]?.from ?? -Infinity, from].map((time) => cameraAt(camera, time));
      const { turn, bend } = rayChange(before, after);
      const start = `From frame ${JSON.stringify(nameAt(from))} on, camera ${JSON.stringify(camera.name)}`;
      const outcome = 'Those frames are solved with the new values, which are in rig-used.json';
      findings.push({
        code: bend > turn ? 'lens-mismatch' : 'rig-mismatch',
        cameras: [camera.name],
        message:
          bend > turn
            ? `${start} has ${lensInWords(before, after)}: its focus or zoom has changed. ${outcome}. Lock both while recording.`
            : `${start} is turned against the others by ${mountInWords(before, after)}: a camera was knocked, or is loose. ${outcome}. Check the mounts.`,
      });
    });
  }
  return findings;
}

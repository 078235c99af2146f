import { refuse } from '../../io/input-error.js';
import { checkOutputFile, inputPaths } from './check-outputs.js';
import type { RunInputs } from './run-options.js';
import type { Settings } from './settings.js';

export const needsLines = ({ use, solver }: Pick<Settings, 'use' | 'solver'>): boolean =>
  use === 'lines' || (solver !== 'hybrid' && solver !== '3p');

/** Refuses inputs and settings that cannot make a run together, before any file is read. */
export function checkInputs(inputs: RunInputs, { associate, use, solver, imuTopic, export: formats }: Settings): void {
  const { rig, images, masks, points, lines, mapImages, map, matches, saveMap } = inputs;
  if (rig === '') refuse('--rig', 'it is empty', 'Give a calibration, such as rig.json, or leave it out.');
  if (rig === undefined && !images && (matches ?? points ?? map) !== undefined)
    refuse('--rig', 'missing, and there are no images to calibrate from', 'Give a calibration, such as rig.json.');
  if (use !== 'both' && solver !== 'hybrid' && solver !== (use === 'points' ? '3p' : '3l')) {
    refuse('--solver', `${solver} needs features that --use ${use} leaves out`, 'Use --solver hybrid, or --use both.');
  }
  if (inputs.imu === undefined && (inputs.imuNoise ?? imuTopic) !== null)
    refuse(imuTopic === null ? '--imu-noise' : '--imu-topic', 'this needs an IMU', 'Give its samples with --imu.');
  if (inputs.imu === undefined && formats.includes('imu'))
    refuse('--export', 'imu needs an IMU', 'Give its samples with --imu.');
  if (saveMap && (matches || !images))
    refuse('--save-map', 'a map is made of images, and this run has none', 'Give --images, or leave it out.');
  if (inputs.control !== undefined && (matches || !images))
    refuse('--control', 'its points are marked in images, and this run has none', 'Give --images, or leave it out.');
  if (saveMap) checkOutputFile(saveMap, 'map', '--save-map', inputPaths(inputs));
  if (matches) {
    if (images || points || lines || mapImages || map)
      refuse('--matches', 'it takes the place of images and map', 'Give either --matches, or --images and a map.');
    if (masks)
      refuse('--masks', 'it does not apply to --matches', 'Leave it out, and leave out the matches that it hides.');
    return;
  }
  if (!images && associate === 'pixels')
    refuse('--images', 'matching from pixels needs the frames', 'Give their folder.');
  if (map) {
    if (points || lines || mapImages)
      refuse('--map', 'it takes the place of --points, --lines and --map-images', 'Give either it or them.');
    return;
  }
  if (lines && !points)
    refuse(
      '--lines',
      'a line map names no images of its own',
      'Give the point map that it was built from with --points.',
    );
  if (!points) {
    if (!images)
      refuse('--images', 'there is nothing to work on', 'Give the frames, a map with --points, or your own --matches.');
    if (mapImages || associate === 'tracks')
      refuse(
        mapImages ? '--map-images' : '--associate',
        'this needs a map',
        'Give it with --points, or leave this out for odometry.',
      );
    if (use === 'lines') refuse('--use', 'odometry needs points to start from', 'Use both, or give a map.');
    return;
  }
  if (!lines && needsLines({ use, solver }) && (!images || associate === 'tracks')) {
    refuse(
      '--lines',
      `${use === 'lines' ? '--use lines' : `--solver ${solver}`} needs a line map, or images to make one from`,
      "Give Line3D++'s text file, or --images and --associate pixels.",
    );
  }
}

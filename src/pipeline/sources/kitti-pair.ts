// KITTI's calibration has two stereo pairs, a grey and a colour one. Folders called left and right hold one of them.
import type { Calibration } from '../../ingest/calibration/calibration.js';
import { withCameras, withNames } from '../../ingest/calibration/complete.js';
import { kindOf } from '../../ingest/frames/folder.js';
import { findLayout } from '../../ingest/frames/layout.js';
import { loadSharp } from '../../ingest/images/image.js';

const SIDES = ['left', 'right'];
const SAMPLE_SIDE = 32;

/** Grey images are often stored with three channels, so the pixels decide. An unreadable image counts as grey. */
async function hasColour(path: string): Promise<boolean> {
  const sample = loadSharp()(path).resize(SAMPLE_SIDE, SAMPLE_SIDE).removeAlpha().toColourspace('srgb').raw();
  const rgb = await sample.toBuffer().catch(() => Buffer.alloc(0));
  return rgb.some((value, at) => value !== rgb[at - (at % 3)]);
}

/** The pair whose images these are, named left and right; the calibration as it is, in any other case. */
export async function withKittiPair(
  calibration: Calibration,
  folder: string,
  warn: (message: string) => void,
): Promise<Calibration> {
  const names = calibration.cameras.map(({ name }) => name);
  const isKitti = calibration.format.startsWith('kitti') && /^(image_0?[0-3],?){4}$/.test(names.join());
  if (!isKitti || kindOf(folder) !== 'folder' || findLayout(folder, names)) return calibration;
  const layout = findLayout(folder, SIDES);
  if (!layout || layout.isByOrder) return calibration;

  const isColour = await hasColour(layout.cameras.find((images) => images !== undefined)!.files[0].path);
  const [grey, colour] = [names.slice(0, 2), names.slice(2)];
  const [pair, other] = isColour ? [colour, grey] : [grey, colour];
  warn(
    `${calibration.file}: left and right are taken for ${pair.join(' and ')}, as their images are ${isColour ? 'in colour' : 'grey'}; for the other pair give --cameras ${other.join()}.`,
  );
  return withNames(withCameras(calibration, pair), new Map(pair.map((name, at) => [name, SIDES[at]])));
}

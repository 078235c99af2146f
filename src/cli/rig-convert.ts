import { InvalidArgumentError, Option, type Command } from 'commander';
import type { ImageSize } from '../geometry/camera/camera.js';
import { InputError } from '../io/input-error.js';
import { numberOrNull } from '../io/numbers.js';
import type { LoadRigOptions } from '../pipeline/sources/load-rig.js';
import { listValue, pathValue } from './flag-values.js';
import { labelledRows, printRows } from './terminal.js';

type ConvertFlags = Omit<LoadRigOptions, 'warn' | 'note'> & { out?: string };

/** A larger number is more likely a width or a percentage. */
const LARGEST_FACTOR = 16;

const EXAMPLES = `
Examples:
  rigpath rig convert camchain.yaml --out rig.json
  rigpath rig convert intrinsics.yml extrinsics.yml --unit mm --size 1280x720 --out rig.json
  rigpath rig convert left.yaml right.yaml --rectified --resize 0.5 --out rig.json
  rigpath rig convert front.yaml rear.yaml --extrinsics mounts.csv --out rig.json

A table of extrinsics (x forward, y left, z up; yaw turns left, pitch down):
  name,  x_mm, y_mm, z_mm, roll_deg, pitch_deg, yaw_deg
  front,  250,    0,   80,        0,         0,       0
  rear,  -250,    0,   80,        0,        10,     180`;

function sizeValue(value: string): ImageSize {
  const match = /^([1-9]\d{0,5})\s*[x×]\s*([1-9]\d{0,5})$/i.exec(value.trim());
  if (!match) throw new InvalidArgumentError('Give the width and height in pixels, as in 1280x720.');
  return { width: Number(match[1]), height: Number(match[2]) };
}

function resizeValue(value: string): ImageSize | number {
  if (/[x×]/i.test(value)) return sizeValue(value);
  const [above, below = 1, ...more] = value.split('/').map((part) => numberOrNull(part.trim()) ?? NaN);
  const factor = above / below;
  if (factor > 0 && factor <= LARGEST_FACTOR && more.length === 0) return factor;
  throw new InvalidArgumentError(
    `Give the new size, as in 640x360, or a factor up to ${LARGEST_FACTOR}, as in 0.5 or 1/3.`,
  );
}

async function convert(paths: string[], { out, ...flags }: ConvertFlags): Promise<void> {
  if (out === undefined)
    throw new InputError({ file: '--out', problem: 'missing', cure: 'Name the file to write: --out rig.json.' });
  const { convertRig, rigSummary } = await import('../pipeline/commands/convert-rig.js');
  const warn = (message: string): void => printRows([`warning: ${message}`], process.stderr);
  const notes: [string, string][] = [];
  const rig = await convertRig(paths, out, { ...flags, warn, note: (text) => notes.push(['Note', text]) });
  printRows(labelledRows([...rigSummary(rig), ...notes, ['Written', out]]));
}

export function addConvertCommand(rig: Command): void {
  rig
    .command('convert')
    .description("write a rig.json from other tools' calibrations, and show its baselines and angles")
    .argument(
      '<paths...>',
      'files or folders of Bouguet, Kalibr, EuRoC, Basalt, KITTI, OpenCV, ROS, ORB-SLAM or COLMAP',
    )
    .option('--out <file>', 'the rig.json to write (required)', pathValue)
    .addOption(new Option('--unit <unit>', "of the files' lengths").choices(['m', 'cm', 'mm', 'in']))
    .option('--size <WxH>', 'of the images, where the files lack it', sizeValue)
    .option('--resize <WxH>', 'the images were resized after calibration: to this size, or by a factor', resizeValue)
    .option('--rectified', 'the images are the rectified ones that the calibration describes')
    .option('--images <dir>', 'take missing sizes from these frames, and keep only their cameras', pathValue)
    .option('--names <names>', 'new names for all cameras, or for those of --cameras, in order', listValue)
    .option('--cameras <names>', 'keep only these cameras', listValue)
    .option('--fisheye', "OpenCV's or Bouguet's four coefficients are a fisheye's k1 to k4")
    .option('--extrinsics <file>', 'a table of positions and angles, as from a CAD drawing', pathValue)
    .addOption(
      new Option('--axes <axes>', "the table's: x forward and z up, or x right and z forward").choices([
        'body',
        'camera',
      ]),
    )
    .addOption(new Option('--angles <unit>', "of the table's angles").choices(['deg', 'rad']))
    .addHelpText('after', EXAMPLES)
    .action(convert);
}

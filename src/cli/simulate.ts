import { InvalidArgumentError, Option, type Command } from 'commander';
import type { SimulateOptions } from '../simulate/recipe.js';
import type { RigChange } from '../simulate/rig-errors.js';
import { numberList, numberOrText, pathValue } from './flag-values.js';
import { labelledRows, printRows } from './terminal.js';

interface SimulateFlags extends Omit<SimulateOptions, 'rig' | 'imu'> {
  rig?: string;
  focalError?: number;
  centreError?: number;
  distortionError?: number;
  rotationError?: number;
  positionError?: number;
  zoom?: RigChange[];
  knock?: RigChange[];
  imu?: boolean;
  imuRate?: number;
  imuNoiseScale?: number;
  imuOffset?: number;
  quiet?: boolean;
}

/** Reads `camera,frame,size…`, with the sizes under these keys. The simulator checks the values. */
const changeValue =
  (example: string, ...keys: (keyof RigChange)[]) =>
  (text: string, earlier: RigChange[] = []): RigChange[] => {
    const [camera, ...numbers] = text.split(',');
    const [frame, ...sizes] = numbers.map(numberOrText);
    if (sizes.length < 1 || sizes.length > keys.length)
      throw new InvalidArgumentError(`Give a camera, a frame and a size, such as ${example}.`);
    return [
      ...earlier,
      { camera: camera.trim(), frame, ...Object.fromEntries(sizes.map((size, at) => [keys[at], size])) } as RigChange,
    ];
  };

function optionsOf(flags: SimulateFlags): SimulateOptions {
  const { focalError: focal, centreError: centre, distortionError: distortion, zoom = [], knock = [] } = flags;
  return {
    ...flags,
    rig: undefined,
    errors: { focal, centre, distortion, rotation: flags.rotationError, position: flags.positionError },
    changes: [...zoom, ...knock],
    imu: flags.imu ? { rate: flags.imuRate, noiseScale: flags.imuNoiseScale, offset: flags.imuOffset } : undefined,
  };
}

async function simulate(flags: SimulateFlags): Promise<void> {
  const { rig, quiet = false } = flags;
  const options = optionsOf(flags);
  const { readRig } = await import('../ingest/calibration/read-rig.js');
  const { simulateSequence } = await import('../simulate/simulate-sequence.js');
  const { supervise } = await import('./supervise.js');
  const result = await supervise(quiet, ({ signal, onProgress, onWarning: warn }) =>
    simulateSequence({ ...options, rig: rig === undefined ? undefined : readRig(rig, { warn }), signal, onProgress }),
  );
  if (result) printRows(labelledRows([[result.reused ? 'Already there' : 'Simulated', options.out]]));
}

const imuOption = (flags: string, description: string): Option =>
  new Option(flags, description).argParser(numberOrText).implies({ imu: true });

export function addSimulateCommand(program: Command): void {
  program
    .command('simulate')
    .description('render a simulated street sequence with its true path and two maps')
    .requiredOption('--out <dir>', 'where the sequence goes', pathValue)
    .option('--seed <n>', 'decides the street, the walk and the noise (default: 1)', numberOrText)
    .option('--frames <n>', 'how many frames (default: those of 202 m, or of the laps; 200 in the hand)', numberOrText)
    .option('--rate <hz>', 'frames a second, at about a metre a second (default: 1; 20 in the hand)', numberOrText)
    .option('--loop <metres>', 'make the street a closed route of this length', numberOrText)
    .option('--laps <n>', 'times round the loop, in place of --frames (default: 1)', numberOrText)
    .option(
      '--day <changes>',
      'walk on another day than the survey: any of night,shadows,changed,aside',
      (text, earlier: string[] = []) => [...earlier, ...text.split(',').map((change) => change.trim())],
    )
    .option('--rig <file>', 'your own rig (default: three cameras 45° apart)', pathValue)
    .option('--stereo', 'in place of --rig: a stereo pair, 0.25 m apart')
    .option('--width <pixels>', 'in place of --rig: the width of the images (default: 1024)', numberOrText)
    .option('--no-maps', 'leave out the maps, and give the true path in metres with z up')
    .option('--hand-held', 'turn and change speed as a rig in the hand does')
    .option('--time-shifts <seconds>', 'how late each camera exposes, such as 0,0.01,0.04', numberList)
    .option('--stamps', 'name each image by its own true time, in nanoseconds')
    .option(
      '--readout <seconds>',
      'a rolling shutter: the time from first row to last, for all cameras or each',
      numberList,
    )
    .option('--focal-error <share>', "put rig.json's focal lengths off by this share", numberOrText)
    .option('--centre-error <pixels>', 'put its principal points off', numberOrText)
    .option('--distortion-error <size>', 'put its first radial terms off', numberOrText)
    .option('--rotation-error <degrees>', "turn its mounts, but for the first camera's", numberOrText)
    .option('--position-error <metres>', "move its mounts, but for the first camera's", numberOrText)
    .option(
      '--zoom <camera,frame,share>',
      'change a focal length from that frame on',
      changeValue('front,50,0.02', 'zoom'),
    )
    .option(
      '--knock <camera,frame,degrees[,metres]>',
      'knock a camera from that frame on',
      changeValue('right,50,1.5', 'degrees', 'metres'),
    )
    .option('--imu', 'also write imu.csv and imu.yaml')
    .addOption(imuOption('--imu-rate <hz>', "the IMU's samples a second (default: 200)"))
    .addOption(imuOption('--imu-noise-scale <factor>', 'a factor on its noise and biases; 0 for none (default: 1)'))
    .addOption(imuOption('--imu-offset <seconds>', "how far its clock is ahead of the cameras' (default: 0)"))
    .option('--workers <n>', 'rendering threads (default: one for each core)', numberOrText)
    .option('--quiet', 'no progress')
    .action(simulate);
}

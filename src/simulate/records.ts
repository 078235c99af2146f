/** A sequence's files other than images and maps: what a user would have, and the truth. */
import { formatTum } from '../export/trajectory/text-formats.js';
import type { Rig } from '../geometry/rig.js';
import { rotate } from '../geometry/rotation.js';
import type { Vec3 } from '../geometry/vector.js';
import { formatJson } from '../io/json.js';
import { exposureTime, frameTime, trueTimeShift } from './clocks.js';
import { carriedBy, formatImuCsv, formatImuYaml, GRAVITY, sampleImu, velocityAt, type ImuOptions } from './imu.js';
import { MAP_NOISE } from './maps/build-map.js';
import { poseInMap, type MapFrame } from './maps/map-frame.js';
import { fitNvmLens } from './maps/nvm-lens.js';
import type { Motion } from './motion.js';
import type { Recipe } from './recipe.js';
import { changedCameras, miscalibrated } from './rig-errors.js';
import { BARE_STRETCH } from './scene/route.js';
import type { SequenceFolder } from './sequence-folder.js';

/** Seconds of samples before the first exposure and after the last. */
const IMU_MARGIN = 0.5;

function truthOf(recipe: Recipe, frame: MapFrame): object {
  const {
    seed,
    frames,
    firstFrame,
    rig,
    rate,
    loop,
    day,
    handHeld,
    shutters,
    stamps,
    errors,
    changes,
    maps = true,
  } = recipe;
  const first = Math.max(Math.ceil((BARE_STRETCH.from - firstFrame) * (rate ?? 1)), 0);
  const last = Math.min(Math.floor((BARE_STRETCH.to - firstFrame) * (rate ?? 1)), frames - 1);
  return {
    simulated: true,
    seed,
    frames,
    firstFrame,
    ...(rate && { rate }),
    ...(loop && { loop }),
    ...(day && { day }),
    ...frame,
    bareStretch: first <= last && !loop ? { firstFrame: first, lastFrame: last } : null,
    ...(maps && {
      mapNoise: MAP_NOISE,
      nvmLensErrorPixels: Math.max(...rig.cameras.map((camera) => fitNvmLens(camera).worstError)),
    }),
    handHeld,
    stamps,
    shutters: shutters?.map((shutter, at) => ({ camera: rig.cameras[at].name, ...shutter })),
    errors,
    changes:
      changes &&
      changedCameras(rig, changes, seed).map(({ frame, camera: { name, params, rigFromCamera } }) => ({
        camera: name,
        frame,
        params,
        rigFromCamera,
      })),
  };
}

/** Before any change. */
const trueRig = (recipe: Recipe): Rig => ({
  ...recipe.rig,
  cameras: recipe.rig.cameras.map((camera, at) => ({
    ...camera,
    timeShift: trueTimeShift(recipe, at),
    readout: recipe.shutters?.[at].readout ?? 0,
  })),
});

/** Returns the IMU's truth, in metres along the reference's axes. */
function writeImu(
  folder: SequenceFolder,
  recipe: Recipe,
  imu: ImuOptions,
  motion: Motion,
  { mapFromWorld }: MapFrame,
): object {
  const { rig, frames, seed } = recipe;
  const imuMotion = carriedBy(motion, rig.frames!.imu);
  const ends = rig.cameras.flatMap((_, at) => [exposureTime(recipe, 0, at), exposureTime(recipe, frames - 1, at)]);
  const samples = sampleImu(imuMotion, Math.min(...ends) - IMU_MARGIN, Math.max(...ends) + IMU_MARGIN, imu, seed);
  folder.write('imu.csv', formatImuCsv(samples, imu));
  folder.write('imu.yaml', formatImuYaml(imu));
  const inMap = (vector: Vec3): Vec3 => rotate(mapFromWorld.quaternionWxyz, vector);
  const states = Array.from({ length: frames }, (_, frame) => {
    const time = exposureTime(recipe, frame, 0);
    const { gyroscopeBias, accelerometerBias } = samples[Math.round((time - samples[0].time) * imu.rate)];
    const [velocity, imuVelocity] = [motion, imuMotion].map((each) => inMap(velocityAt(each, time)));
    return { time: frameTime(recipe, frame), velocity, imuVelocity, gyroscopeBias, accelerometerBias };
  });
  return { ...imu, gravity: inMap(GRAVITY), states };
}

export function writeRecords(folder: SequenceFolder, recipe: Recipe, motion: Motion, frame: MapFrame): void {
  const { seed, frames, rig, rate, shutters, stamps, errors, changes, imu } = recipe;
  const path = Array.from({ length: frames }, (_, at) => ({
    time: frameTime(recipe, at),
    worldFromRig: poseInMap(frame, motion(exposureTime(recipe, at, 0))),
  }));
  if ((rate || imu) && !stamps) folder.write('images/times.txt', path.map(({ time }) => `${time}\n`).join(''));
  folder.write('reference.tum', formatTum(path));
  folder.write('rig.json', formatJson(errors ? miscalibrated(rig, errors, seed) : rig));
  if (shutters || errors || changes || imu) folder.write('true-rig.json', formatJson(trueRig(recipe)));
  folder.write(
    'truth.json',
    formatJson({ ...truthOf(recipe, frame), imu: imu && writeImu(folder, recipe, imu, motion, frame) }),
  );
}

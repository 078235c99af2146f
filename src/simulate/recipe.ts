/** From the simulator's options to a recipe that has been checked. */
import type { Rig } from '../geometry/rig.js';
import { InputError } from '../io/input-error.js';
import { simulatedPair, simulatedRig } from './default-rig.js';
import { IMU_MOUNT, type ImuOptions } from './imu.js';
import { seededMapFrame } from './maps/map-frame.js';
import { indexOfTerm, type LensTerm, type RigChange, type RigErrors } from './rig-errors.js';
import { FULL_METRES } from './scene/route.js';

export interface SimulateOptions {
  out: string;
  /** Default 1. */
  seed?: number;
  /** By default as many as 202 m take, or the laps of a loop; 200 in the hand. */
  frames?: number;
  /** Frames a second. The rig goes about a metre a second. Default 1, or 20 in the hand. */
  rate?: number;
  /** Makes the street a closed route of this many metres. */
  loop?: number;
  /** Times round the loop, in place of `frames`. Default 1. */
  laps?: number;
  /** How the walk's day differs from the survey's. */
  day?: readonly DayChange[];
  /** How many metres along the street the sequence starts. Its frames are still named and timed from 0. */
  firstFrame?: number;
  /** Carried with its z axis ahead and its y axis down. */
  rig?: Rig;
  /** In place of `rig`: a stereo pair, and not three cameras. */
  stereo?: boolean;
  /** In place of `rig`: the images' width. Default 1024. */
  width?: number;
  /** Adds the turning and the changes of speed of a rig that is carried in the hand. */
  handHeld?: boolean;
  /** For each camera, the seconds by which it exposes later than rig.json says. */
  timeShifts?: readonly number[];
  /** Seconds from the first row to the last, for all cameras or for each. rig.json is not told. */
  readout?: readonly number[];
  /** Names each image by its own true time, in nanoseconds. */
  stamps?: boolean;
  /** How far rig.json is from the rig that takes the images. */
  errors?: RigErrors;
  changes?: readonly RigChange[];
  /** By default 200 samples a second, the usual noise and no offset. */
  imu?: Partial<ImuOptions>;
  /** False leaves out the maps, and gives the reference in metres with z up. */
  maps?: boolean;
  /** By default the seed's own, from 0.53 to 1.9 and never near 1; or 1 with no maps. */
  metresPerMapUnit?: number;
  workers?: number;
  signal?: AbortSignal;
  onProgress?: (progress: { stage: string; done: number; total: number }) => void;
}

/** How the walk's day can differ from the survey's. */
export const DAY_CHANGES = ['night', 'shadows', 'changed', 'aside'] as const;
export type DayChange = (typeof DAY_CHANGES)[number];

/** Everything that decides a simulated sequence's bytes. What is not asked for is absent, so it leaves the hash alone. */
export interface Recipe {
  seed: number;
  frames: number;
  firstFrame: number;
  /** Frames a second, of a walk at a metre a second. Absent for 1. */
  rate?: number;
  /** The length of a closed route. */
  loop?: number;
  rig: Rig;
  metresPerMapUnit: number;
  /** In the order of `DAY_CHANGES`. Absent for none. */
  day?: readonly DayChange[];
  handHeld?: true;
  /** For each camera, the seconds from a frame's time to its middle row, and from its first row to its last. */
  shutters?: readonly { delay: number; readout: number }[];
  stamps?: true;
  errors?: RigErrors;
  changes?: readonly RigChange[];
  imu?: ImuOptions;
  maps?: false;
}

const MOST_FRAMES = 10_000;
const MOST_METRES = 2000;
/** Four legs, with room for buildings inside them. */
const SHORTEST_LOOP = 120;
/** In seconds. The street goes on for 32 m beyond the walk's ends. */
const LONGEST_SHIFT = 20;
const LONGEST_READOUT = 0.1;
const MOST_IMU_SAMPLES = 1_000_000;
const HAND_HELD = { rate: 20, frames: 200 };
const LARGEST_ERRORS: Required<RigErrors> = { focal: 0.9, centre: 1000, distortion: 1, rotation: 180, position: 10 };

function demand(isMet: boolean, file: string, value: unknown, wanted: string): void {
  if (!isMet)
    throw new InputError({
      file,
      problem: `${JSON.stringify(String(value))} cannot be simulated`,
      cure: `Give ${wanted}.`,
    });
}

const demandWhole = (name: string, value: number, least: number, most: number): void =>
  demand(
    Number.isInteger(value) && value >= least && value <= most,
    name,
    value,
    `a whole number from ${least} to ${most}`,
  );

const demandWithin = (name: string, value: number, least: number, most: number, what = 'a number'): void =>
  demand(Number.isFinite(value) && value >= least && value <= most, name, value, `${what} from ${least} to ${most}`);

function checkWalk(recipe: Recipe, given: SimulateOptions): void {
  const { seed, frames, firstFrame, rig, metresPerMapUnit, rate = 1, loop } = recipe;
  demandWhole('seed', seed, 0, Number.MAX_SAFE_INTEGER);
  for (const change of given.day ?? [])
    demand(DAY_CHANGES.includes(change), 'day', change, `any of ${DAY_CHANGES.join(', ')}, with commas between`);
  demand(rate >= 0.1 && rate <= 1000, 'rate', rate, 'a number from 0.1 to 1000');
  if (loop !== undefined) demandWhole('loop', loop, SHORTEST_LOOP, MOST_METRES);
  if (given.laps !== undefined) {
    demand(
      loop !== undefined && given.frames === undefined,
      'laps',
      given.laps,
      'laps with a loop, and without frames',
    );
    demand(frames >= 1 && frames <= MOST_FRAMES, 'laps', given.laps, `laps that take from 1 to ${MOST_FRAMES} frames`);
  }
  demandWhole('frames', frames, 1, loop ? MOST_FRAMES : Math.min(MOST_FRAMES, Math.floor(MOST_METRES * rate)));
  demandWhole('firstFrame', firstFrame, 0, loop ?? Math.floor(MOST_METRES - frames / rate));
  demandWhole('workers', given.workers ?? 1, 1, 1024);
  demand(
    metresPerMapUnit > 0 && metresPerMapUnit < Infinity,
    'metresPerMapUnit',
    metresPerMapUnit,
    'a positive number',
  );
  demand(rig.cameras.length > 0, 'rig', 'no camera', 'a rig with at least one camera');
  rig.cameras.forEach(({ name, width, height }, index) => {
    const isFirst = rig.cameras.findIndex((other) => other.name === name) === index;
    demand(
      isFirst && !/^\.*$|[/\\\p{Cc}]/u.test(name),
      'rig',
      name,
      'each camera a name of its own that can be a folder',
    );
    for (const side of [width, height]) demandWhole(`the size of camera ${name}`, side, 16, 6000);
  });
}

function checkRigErrors({ rig, frames, errors = {}, changes = [] }: Recipe): void {
  const demandTerm = (cameras: Rig['cameras'], term: LensTerm, name: string): void => {
    for (const camera of cameras)
      demand(
        indexOfTerm(camera, term) >= 0,
        name,
        camera.model,
        `camera ${camera.name} a model with a ${term} term, such as RADIAL`,
      );
  };
  for (const [kind, most] of Object.entries(LARGEST_ERRORS))
    demandWithin(`${kind} error`, errors[kind as keyof RigErrors] ?? 0, 0, most);
  for (const term of ['focal', 'centre', 'distortion'] as const)
    if (errors[term]) demandTerm(rig.cameras, term, `${term} error`);
  for (const { camera, frame, zoom = 0, degrees = 0, metres = 0 } of changes) {
    const named = rig.cameras.filter(({ name }) => name === camera);
    demand(
      named.length > 0,
      'the camera of a change',
      camera,
      `one of ${rig.cameras.map(({ name }) => name).join(', ')}`,
    );
    demandWhole('the frame of a change', frame, 0, frames - 1);
    demandWithin('zoom', zoom, -0.9, 9, 'a share of the focal length');
    demandWithin('knock', degrees, 0, LARGEST_ERRORS.rotation, 'degrees');
    demandWithin('knock', metres, 0, 1, 'metres');
    if (zoom) demandTerm(named, 'focal', 'zoom');
  }
}

function checkImu({ rate, noiseScale, offset }: ImuOptions, seconds: number): void {
  demandWithin('imu rate', rate, 1, Math.min(10_000, Math.floor(MOST_IMU_SAMPLES / seconds)), 'samples a second');
  demandWithin('imu noise scale', noiseScale, 0, 1000);
  demandWithin('imu offset', offset, -1e6, 1e6, 'seconds');
}

function rigOf({ rig, stereo, width, imu }: SimulateOptions): Rig {
  demand(
    !rig || (!stereo && width === undefined),
    'rig',
    stereo ? 'stereo' : 'width',
    'either a rig, or stereo and width',
  );
  if (width !== undefined) demandWhole('width', width, 22, 6000);
  const chosen = rig ?? (stereo ? simulatedPair(width) : simulatedRig(width));
  return imu ? { ...chosen, frames: { imu: IMU_MOUNT, ...chosen.frames } } : chosen;
}

/** A rig's own `timeShift` and `readout` are true of it, unless the options say more. */
function shuttersOf({ cameras }: Rig, { timeShifts, readout }: SimulateOptions): Recipe['shutters'] {
  const each = `one for each of ${cameras.map(({ name }) => name).join(', ')}, with commas between`;
  demand(!timeShifts || timeShifts.length === cameras.length, 'time shifts', timeShifts, each);
  demand(
    !readout || [1, cameras.length].includes(readout.length),
    'readout',
    readout,
    `one for all cameras, or ${each}`,
  );
  const shutters = cameras.map((camera, at) => {
    const shifts = [camera.timeShift ?? 0, timeShifts?.[at] ?? 0];
    for (const shift of shifts) demandWithin('time shift', shift, -LONGEST_SHIFT, LONGEST_SHIFT, 'seconds');
    const shutter = { delay: shifts[0] + shifts[1], readout: readout?.[at] ?? readout?.[0] ?? camera.readout ?? 0 };
    demandWithin('readout', shutter.readout, -LONGEST_READOUT, LONGEST_READOUT, 'seconds');
    return shutter;
  });
  return timeShifts || readout || shutters.some((shutter) => shutter.delay || shutter.readout) ? shutters : undefined;
}

export function recipeOf(options: SimulateOptions): Recipe {
  const { seed = 1, firstFrame = 0, loop, laps = 1, handHeld, errors, changes, imu, maps = true } = options;
  const { rate = handHeld ? HAND_HELD.rate : undefined } = options;
  const { frames = handHeld && !loop ? HAND_HELD.frames : Math.round(laps * (loop ?? FULL_METRES) * (rate ?? 1)) } =
    options;
  const { metresPerMapUnit = maps ? seededMapFrame(seed).metresPerMapUnit : 1 } = options;
  const rig = rigOf(options);
  const recipe: Recipe = {
    seed,
    frames,
    firstFrame,
    rig,
    rate,
    loop,
    metresPerMapUnit,
    day: options.day?.length ? DAY_CHANGES.filter((change) => options.day!.includes(change)) : undefined,
    handHeld: handHeld || undefined,
    shutters: shuttersOf(rig, options),
    stamps: options.stamps || undefined,
    errors: Object.values(errors ?? {}).some((size) => size !== undefined) ? errors : undefined,
    changes: changes?.length ? changes : undefined,
    imu: imu && { rate: imu.rate ?? 200, noiseScale: imu.noiseScale ?? 1, offset: imu.offset ?? 0 },
    maps: maps ? undefined : false,
  };
  checkWalk(recipe, options);
  checkRigErrors(recipe);
  if (recipe.imu) checkImu(recipe.imu, frames / (rate ?? 1) + 2 * LONGEST_SHIFT);
  return recipe;
}

/**
 * The simulator: a rig's images along a street, with the true path and two maps. A seed decides every byte.
 *
 * 1. Build a street of textured faces, with one bare passage that has edges but few corners (scene/).
 * 2. Walk the rig down it, and a surveyor's camera on another line (walk.ts, shots.ts).
 * 3. Render each image through its lens, with exposure drift, blur and noise (render/, kernels/render).
 * 4. Choose landmarks among the corners and edges that the images show, add noise and wrong matches, and write them as
 *    VisualSFM and Line3D++ would (maps/, with its thresholds in options.ts).
 *
 *     await simulateSequence({ out: 'sequence', seed: 1, frames: 20 });
 *
 * The default has the counts of the path in Miraldo, Dias and Ramalingam, "A Minimal Closed-Form Solution for
 * Multi-Perspective Pose Estimation using Points and Lines", ECCV 2018: 3 cameras, 606 images, 2,230 points and 5,814
 * lines. It is simulated, not their data.
 */
import { availableParallelism } from 'node:os';
import { formatLine3dpp } from '../export/line3dpp.js';
import { formatNvm } from '../export/nvm.js';
import { formatTum } from '../export/trajectory/text-formats.js';
import type { Rig } from '../geometry/rig.js';
import { InputError } from '../io/input-error.js';
import { formatJson } from '../io/json.js';
import { mixSeeds, Random } from '../numeric/random.js';
import { simulatedRig } from './default-rig.js';
import { buildMap, MAP_NOISE, type MappedImage } from './maps/build-map.js';
import { poseInMap, seededMapFrame, type MapFrame } from './maps/map-frame.js';
import { fitNvmLens } from './maps/nvm-lens.js';
import { renderShots } from './render-shots.js';
import { BARE_STRETCH, FULL_METRES } from './scene/route.js';
import { buildStreet, type Street } from './scene/street.js';
import { SequenceFolder } from './sequence-folder.js';
import { DAY_CHANGES, framePoses, metresAt, surveyShots, walkShots, type DayChange, type Recipe } from './shots.js';

export interface SimulateOptions {
  out: string;
  /** Default 1. */
  seed?: number;
  /** By default as many as 202 m take, or the laps of a loop. */
  frames?: number;
  /** Frames a second. The rig goes about a metre a second. Default 1. */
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
  /** By default the seed's own, from 0.53 to 1.9 and never near 1. */
  metresPerMapUnit?: number;
  workers?: number;
  signal?: AbortSignal;
  onProgress?: (progress: { stage: string; done: number; total: number }) => void;
}

/** Raise this with any change to the output, so that older sequences are not reused. */
const SIMULATOR_VERSION = 3;
const MOST_FRAMES = 10_000;
const MOST_METRES = 2000;
/** Four legs, with room for buildings inside them. */
const SHORTEST_LOOP = 120;
/** The paper's path, in 202 frames. */
const PAPER = { points: 2230, lines: 5814, pointsPerImage: 50, linesPerImage: 130 };
/** The survey's landmarks for each of its images, against the walk's 3.7 points and 9.6 lines. */
const SURVEY_DENSITY = { points: 7, lines: 17 };

function checkOptions(recipe: Recipe, given: SimulateOptions, workers: number): void {
  const { seed, frames, firstFrame, rig, metresPerMapUnit, rate = 1, loop } = recipe;
  const demand = (isMet: boolean, file: string, value: unknown, wanted: string): void => {
    if (!isMet)
      throw new InputError({
        file,
        problem: `${JSON.stringify(String(value))} cannot be simulated`,
        cure: `Give ${wanted}.`,
      });
  };
  const demandWhole = (name: string, value: number, least: number, most: number): void =>
    demand(
      Number.isInteger(value) && value >= least && value <= most,
      name,
      value,
      `a whole number from ${least} to ${most}`,
    );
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
  demandWhole('workers', workers, 1, 1024);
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

function truthOf({ seed, frames, firstFrame, rig, rate, loop, day }: Recipe, frame: MapFrame): object {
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
    mapNoise: MAP_NOISE,
    nvmLensErrorPixels: Math.max(...rig.cameras.map((camera) => fitNvmLens(camera).worstError)),
  };
}

function writeMaps(
  folder: SequenceFolder,
  streets: readonly [walk: Street, survey: Street],
  recipe: Recipe,
  frame: MapFrame,
  walk: MappedImage[],
  survey: MappedImage[],
): void {
  const share = Math.min(recipe.frames / (recipe.rate ?? 1), recipe.loop ?? Infinity) / FULL_METRES;
  const passes = [
    { name: 'map-all', images: walk, points: share * PAPER.points, lines: share * PAPER.lines },
    {
      name: 'map-survey',
      images: survey,
      points: survey.length * SURVEY_DENSITY.points,
      lines: survey.length * SURVEY_DENSITY.lines,
    },
  ];
  passes.forEach(({ name, images, points, lines }, index) => {
    const quotas = {
      points: { landmarks: points, perImage: PAPER.pointsPerImage },
      lines: { landmarks: lines, perImage: PAPER.linesPerImage },
    };
    const map = buildMap(streets[index], images, quotas, frame, new Random(mixSeeds(recipe.seed, 7, index)));
    folder.write(`${name}/points.nvm`, formatNvm(map.images, map.points));
    folder.write(`${name}/lines.txt`, formatLine3dpp(map.lines));
  });
}

/** Writes a walk down the seed's street, its true path and two maps to `out`, whole or not at all. */
export async function simulateSequence(options: SimulateOptions): Promise<{ reused: boolean }> {
  const { seed = 1, firstFrame = 0, rig = simulatedRig(), rate, loop, laps = 1, signal, onProgress } = options;
  const { frames = Math.round(laps * (loop ?? FULL_METRES) * (rate ?? 1)) } = options;
  const { workers = Math.min(availableParallelism(), 8) } = options;
  const frame = seededMapFrame(seed, options.metresPerMapUnit);
  const day = options.day?.length ? DAY_CHANGES.filter((change) => options.day!.includes(change)) : undefined;
  const recipe = { seed, frames, firstFrame, rig, rate, loop, metresPerMapUnit: frame.metresPerMapUnit, day };
  checkOptions(recipe, options, workers);
  signal?.throwIfAborted();
  const folder = new SequenceFolder(options.out, { ...recipe, version: SIMULATOR_VERSION });
  if (folder.isFinished()) return { reused: true };

  const street = buildStreet(seed, metresAt(recipe, frames), loop);
  const walked = day?.includes('changed') ? buildStreet(seed, metresAt(recipe, frames), loop, true) : street;
  const walk = walkShots(street.route, recipe).map((shot) => ({ ...shot, scene: walked }));
  const shots = [...walk, ...surveyShots(street.route, recipe)];
  const images = new Array<MappedImage>(shots.length);
  let done = 0;
  const report = (): void => onProgress?.({ stage: 'simulating', done, total: shots.length });
  try {
    report();
    await renderShots({ scene: street, shots }, { workers, signal }, ({ index, jpeg, observations }) => {
      folder.write(`${shots[index].folder}/${shots[index].name}`, jpeg);
      images[index] = { ...shots[index], observations };
      done++;
      report();
    });
    writeMaps(folder, [walked, street], recipe, frame, images.slice(0, walk.length), images.slice(walk.length));
    const path = framePoses(street.route, recipe).map((pose, at) => ({
      time: at / (rate ?? 1),
      worldFromRig: poseInMap(frame, pose),
    }));
    if (rate) folder.write('images/times.txt', path.map(({ time }) => `${time}\n`).join(''));
    folder.write('reference.tum', formatTum(path));
    folder.write('rig.json', formatJson(rig));
    folder.write('truth.json', formatJson(truthOf(recipe, frame)));
    signal?.throwIfAborted();
    folder.publish();
  } finally {
    folder.discardDraft();
  }
  return { reused: false };
}

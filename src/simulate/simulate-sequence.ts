/**
 * The simulator: a rig's images along a street, with the true path and two maps. A seed decides every byte.
 *
 * 1. Build a street of textured faces, with one bare passage that has edges but few corners (scene/).
 * 2. Walk the rig down it, and a surveyor's camera on another line (walk.ts, motion.ts, shots.ts).
 * 3. Render each image through its lens, with exposure drift, blur and noise (render/, kernels/render).
 * 4. Choose landmarks among the corners and edges that the images show, add noise and wrong matches, and write them as
 *    VisualSFM and Line3D++ would (maps/, with its thresholds in options.ts).
 * 5. Write the rig as calibrated, an IMU's samples, and the truth of both (records.ts).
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
import { IDENTITY_POSE } from '../geometry/pose.js';
import { mixSeeds, Random } from '../numeric/random.js';
import { buildMap, type MappedImage } from './maps/build-map.js';
import { seededMapFrame, type MapFrame } from './maps/map-frame.js';
import { motionOf } from './motion.js';
import { recipeOf, type Recipe, type SimulateOptions } from './recipe.js';
import { writeRecords } from './records.js';
import { renderShots } from './render-shots.js';
import { FULL_METRES } from './scene/route.js';
import { buildStreet, type Street } from './scene/street.js';
import { SequenceFolder } from './sequence-folder.js';
import { metresAt, surveyShots, walkShots } from './shots.js';

/** Raise this with any change to the output, so that older sequences are not reused. */
const SIMULATOR_VERSION = 3;
/** The paper's path, in 202 frames. */
const PAPER = { points: 2230, lines: 5814, pointsPerImage: 50, linesPerImage: 130 };
/** The survey's landmarks for each of its images, against the walk's 3.7 points and 9.6 lines. */
const SURVEY_DENSITY = { points: 7, lines: 17 };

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
  const { workers = Math.min(availableParallelism(), 8), signal, onProgress } = options;
  const recipe = recipeOf(options);
  const { seed, frames, loop, day, metresPerMapUnit, maps = true } = recipe;
  const frame = maps ? seededMapFrame(seed, metresPerMapUnit) : { mapFromWorld: IDENTITY_POSE, metresPerMapUnit };
  signal?.throwIfAborted();
  const folder = new SequenceFolder(options.out, { ...recipe, version: SIMULATOR_VERSION });
  if (folder.isFinished()) return { reused: true };

  const street = buildStreet(seed, metresAt(recipe, frames), loop);
  const walked = day?.includes('changed') ? buildStreet(seed, metresAt(recipe, frames), loop, true) : street;
  const motion = motionOf(street.route, recipe);
  const walk = walkShots(motion, recipe).map((shot) => ({ ...shot, scene: walked }));
  const shots = maps ? [...walk, ...surveyShots(street.route, recipe)] : walk;
  const images = new Array<MappedImage>(shots.length);
  let done = 0;
  const report = (): void => onProgress?.({ stage: 'simulating', done, total: shots.length });
  try {
    report();
    await renderShots(
      { scene: street, shots, findsObservations: maps },
      { workers, signal },
      ({ index, jpeg, observations }) => {
        folder.write(`${shots[index].folder}/${shots[index].name}`, jpeg);
        if (observations) images[index] = { ...shots[index], observations };
        done++;
        report();
      },
    );
    if (maps)
      writeMaps(folder, [walked, street], recipe, frame, images.slice(0, walk.length), images.slice(walk.length));
    writeRecords(folder, recipe, motion, frame);
    signal?.throwIfAborted();
    folder.publish();
  } finally {
    folder.discardDraft();
  }
  return { reused: false };
}

// What lines are worth: our line maps beside Line3D++'s, and poses with and without lines as the images get worse.
import { mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import { dirname, join, relative } from 'node:path';
import sharp, { type Sharp } from 'sharp';
import { lensOf } from '../dist/geometry/camera/camera.js';
import { planesOf } from '../dist/geometry/interpretation-plane.js';
import { angleBetween, radians } from '../dist/geometry/rotation.js';
import { transformPoint } from '../dist/geometry/pose.js';
import { planeError } from '../dist/geometry/line-triangulation.js';
import { distance, vec3At } from '../dist/geometry/vector.js';
import { pairByTime } from '../dist/evaluate/pairing.js';
import { readRig } from '../dist/index.js';
import { listFrames } from '../dist/ingest/frames/frames.js';
import { readPoses } from '../dist/ingest/trajectories/read-poses.js';
import { readPreparedMap } from '../dist/map/file/prepared-map.js';
import { lineExtent, viewObservations } from '../dist/map/observations.js';
import { Random } from '../dist/numeric/random.js';
import { median, sum } from '../dist/numeric/statistics.js';
import type { Trajectory } from '../dist/results/trajectory.js';
import { timeCommand } from './command.js';
import { imagesOf, temporaryFolder } from './dataset.js';
import { printTable } from './measure.js';
import { realSet, type RealSet, type RealSetFlags } from './real-sets.js';

/** A pose is within these limits of the reference, or gross beyond five times either. */
const WITHIN = { position: 0.1, rotation: radians(0.5) };

function builtMap(flags: string[]): string {
  const folder = temporaryFolder();
  timeCommand(folder, ['map', 'build', ...flags, '--out', join(folder, 'map.rigmap')]);
  return join(folder, 'map.rigmap');
}

/** The frames that are localized and within, of all; any gross ones; and the median error in thousandths of a unit. */
function scoreOf(set: RealSet, flags: string[]): string {
  const out = temporaryFolder();
  // Odometry would fill in for the frames that the map loses.
  writeFileSync(join(out, 'config.json'), JSON.stringify({ odometry: { bridgeGaps: false } }));
  timeCommand(out, ['run', ...set.queries, ...flags, '--config', join(out, 'config.json'), '--out', out], {
    allowed: [0, 3],
  });
  const { frames } = JSON.parse(readFileSync(join(out, 'trajectory.json'), 'utf8')) as Trajectory;
  const [estimate, reference] = [join(out, 'trajectory.json'), set.inside('reference.tum')].map(readPoses);
  const errors = pairByTime(estimate.poses, reference.poses, 0.01).map(({ estimate: a, reference: b }) => ({
    position: distance(a.translation, b.translation),
    rotation: angleBetween(a.quaternionWxyz, b.quaternionWxyz),
  }));
  const inside = (times: number): number =>
    errors.filter(
      ({ position, rotation }) => position <= times * WITHIN.position && rotation <= times * WITHIN.rotation,
    ).length;
  const gross = errors.length - inside(5);
  const error = errors.length > 0 ? `, ${(1000 * median(errors.map(({ position }) => position))).toFixed(1)}` : '';
  return `${inside(1)} of ${frames.length}${error}${gross > 0 ? `, ${gross} gross` : ''}`;
}

/** Of the lines as the map stores them, against the segments that it stores. */
function lineCells(file: string): string[] {
  const { sparse, landmarks } = readPreparedMap(file);
  const { count, segments, segmentStart } = sparse.lines;
  const cameras = new Map(landmarks.views.map(({ name, camera }) => [name, camera]));
  const viewsOf = Array.from({ length: count }, () => new Set<number>());
  const errors = sparse.views.flatMap(({ name, cameraFromWorld }, view) => {
    const lens = lensOf(cameras.get(name)!);
    return viewObservations(sparse, view, lens).lines.flatMap(({ landmark, startPixel, endPixel }) => {
      const [plane] = planesOf([...startPixel, ...endPixel], lens);
      const [start, end] = lineExtent(sparse, landmark).map((point) => transformPoint(cameraFromWorld, point));
      viewsOf[landmark].add(view);
      return plane ? planeError({ origin: [0, 0, 0], plane, noise: 1 / lens.focal }, [start, end]) : [];
    });
  });
  const lengths = viewsOf.flatMap((views, line) =>
    Array.from({ length: views.size < 3 ? 0 : segmentStart[line + 1] - segmentStart[line] }, (_, part) => {
      const at = 2 * (segmentStart[line] + part);
      return distance(vec3At(segments, at), vec3At(segments, at + 1));
    }),
  );
  return [`${count}`, sum(lengths).toFixed(0), `${median(errors).toFixed(2)} px`];
}

export function benchLineMaps(flags: RealSetFlags): void {
  const rows = flags.sets.flatMap((name) => {
    const set = realSet(name, flags);
    return Object.entries({ 'Line3D++': set.lines, rigpath: [] }).map(([maker, lines]) => {
      const map = builtMap([...set.points, ...lines]);
      return [
        name,
        maker,
        ...lineCells(map),
        scoreOf(set, ['--images', set.inside('images'), '--map', map, '--use', 'lines']),
      ];
    });
  });
  printTable('Line maps of the same images and poses; errors in thousandths of a map unit', [
    ['', '', 'lines', 'length in 3 views', 'median reprojection', '--use lines: within, median'],
    ...rows,
  ]);
}

/** A twentieth of the light, with the sensor's noise, and brightened again as a camera's gain would. */
async function dark(image: Sharp, random: Random): Promise<Sharp> {
  const { data, info } = await image.raw().toBuffer({ resolveWithObject: true });
  const grey = Uint8ClampedArray.from(data, (value) => value + 20 * 1.5 * random.normal());
  return sharp(grey, { raw: info });
}

/** Sideways, over a fiftieth of the image's width, as in a quick turn. */
async function smeared(image: Sharp): Promise<Sharp> {
  const width = 2 * Math.round((await image.metadata()).width / 100) + 1;
  const row = (value: number): number[] => new Array<number>(width).fill(value);
  return image.convolve({ width, height: 3, kernel: [...row(0), ...row(1), ...row(0)] });
}

const CONDITIONS: Record<string, (image: Sharp, random: Random) => Sharp | Promise<Sharp>> = {
  'as taken': (image) => image,
  'out of focus': (image) => image.blur(4),
  smeared,
  dark,
};

async function spoiledImages(set: RealSet, spoil: (typeof CONDITIONS)[string]): Promise<string> {
  const [from, to, random] = [set.inside('images'), temporaryFolder(), new Random(1)];
  const { frames } = listFrames(from, readRig(set.inside('rig.json')));
  for (const { path } of imagesOf(frames)) {
    const file = join(to, relative(from, path));
    mkdirSync(dirname(file), { recursive: true });
    await (await spoil(sharp(path).greyscale(), random)).jpeg({ quality: 92 }).toFile(file);
  }
  writeFileSync(join(to, 'times.txt'), frames.map(({ time }) => `${time}\n`).join(''));
  return to;
}

export async function benchLinesCount(flags: RealSetFlags): Promise<void> {
  const uses = ['points', 'lines', 'both'];
  for (const name of flags.sets) {
    const set = realSet(name, flags);
    const map = builtMap(set.points);
    const rows: string[][] = [];
    for (const [condition, spoil] of Object.entries(CONDITIONS)) {
      const images = await spoiledImages(set, spoil);
      rows.push([condition, ...uses.map((use) => scoreOf(set, ['--images', images, '--map', map, '--use', use]))]);
    }
    printTable(`${name}: frames within, and the median error in thousandths of a map unit`, [['', ...uses], ...rows]);
  }
}

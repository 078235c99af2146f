import { existsSync, mkdirSync, mkdtempSync, readFileSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join, resolve } from 'node:path';
import type { Rig } from '../dist/geometry/rig.js';
import { listFrames, type FrameFiles } from '../dist/ingest/frames/frames.js';
import { readRig } from '../dist/ingest/calibration/read-rig.js';
import { isPosed, type Trajectory } from '../dist/results/trajectory.js';
import { timeCommand, type Usage } from './command.js';

const SIMULATED_FRAMES = 16;

export interface Run extends Usage {
  /** trajectory.json as written. */
  text: string;
  trajectory: Trajectory;
  stageSeconds: Record<string, number>;
}

export interface MapFiles {
  points: string;
  lines: string;
  images: string;
}

export const posedCell = ({ trajectory: { frames } }: Run): string =>
  `${frames.filter(isPosed).length} of ${frames.length}`;

let temporaryRoot: string | undefined;
process.on('exit', () => temporaryRoot && rmSync(temporaryRoot, { recursive: true, force: true }));

/** Removed at exit. */
export function temporaryFolder(): string {
  temporaryRoot ??= mkdtempSync(join(tmpdir(), 'rigpath-bench-'));
  return mkdtempSync(join(temporaryRoot, 'work-'));
}

/** A sequence with its survey map, and folders to work in. */
export class Dataset {
  readonly name: string;
  readonly rig: Rig;
  readonly frames: FrameFiles[];
  readonly mapFiles: MapFiles;
  private readonly work = temporaryFolder();
  private readonly kept: string;
  private readonly folder: string;

  constructor(folder?: string, scratch?: string) {
    this.kept = resolve(scratch ?? this.work);
    mkdirSync(this.kept, { recursive: true });
    this.name = folder ?? 'a simulated sequence';
    this.folder = resolve(folder ?? join(this.kept, 'simulated'));
    if (!folder) timeCommand(this.work, ['simulate', '--out', this.folder, '--frames', `${SIMULATED_FRAMES}`]);
    this.rig = readRig(join(this.folder, 'rig.json'));
    this.frames = listFrames(join(this.folder, 'images'), this.rig).frames;
    const survey = (name: string): string => join(this.folder, 'map-survey', name);
    const points = existsSync(survey('points')) ? survey('points') : survey('points.nvm');
    this.mapFiles = { points, lines: survey('lines.txt'), images: survey('images') };
  }

  inside(name: string): string {
    return join(this.folder, name);
  }

  /** Of a simulated sequence's reference. */
  metresPerMapUnit(): number {
    return (JSON.parse(readFileSync(this.inside('truth.json'), 'utf8')) as Trajectory).metresPerMapUnit;
  }

  newFolder(): string {
    return mkdtempSync(join(this.work, 'part-'));
  }

  buildMap({ points, lines, images }: MapFiles, out: string): Usage {
    return timeCommand(this.work, [
      'map',
      'build',
      '--out',
      out,
      '--points',
      points,
      '--lines',
      lines,
      '--map-images',
      images,
    ]);
  }

  /** The prepared map's file, built on first use. */
  preparedMap(): string {
    const file = join(this.kept, 'map.rigmap');
    if (!existsSync(file)) this.buildMap(this.mapFiles, file);
    return file;
  }

  /** The whole command, with default settings but for `flags`. An empty `map` is odometry. */
  run({ map = this.preparedMap(), images = join(this.folder, 'images'), flags = [] as string[] } = {}): Run {
    const out = this.newFolder();
    const rig = join(this.folder, 'rig.json');
    const usage = timeCommand(this.work, [
      'run',
      '--rig',
      rig,
      '--images',
      images,
      ...(map ? ['--map', map] : []),
      '--out',
      out,
      ...flags,
    ]);
    const [text, timings] = ['trajectory.json', 'timings.json'].map((name) => readFileSync(join(out, name), 'utf8'));
    rmSync(out, { recursive: true });
    const { stageSeconds } = JSON.parse(timings) as Pick<Run, 'stageSeconds'>;
    return { ...usage, text, trajectory: JSON.parse(text) as Trajectory, stageSeconds };
  }
}

export const imagesOf = (frames: readonly FrameFiles[]): { path: string; camera: number; frame: number }[] =>
  frames.flatMap(({ images }, frame) => images.flatMap((path, camera) => (path ? [{ path, camera, frame }] : [])));

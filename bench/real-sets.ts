// Whole runs on the real data sets, from pixels against their survey maps.
import { existsSync } from 'node:fs';
import { resolve } from 'node:path';
import { refuse } from '../dist/io/input-error.js';

export interface RealSetFlags {
  realData: string;
  sets: string[];
  frames?: string;
}

/** The frames that each set's survey map never saw. */
const QUERIES: Record<string, string> = {
  'street-turn': '1::3',
  'street-canyon': '1::3',
  'south-building': '1::2',
  'kitti-drive': '::',
};
export const REAL_SETS = Object.keys(QUERIES);

export interface RealSet {
  inside(...parts: string[]): string;
  /** Flags of `rigpath run`: for the queries, for the survey's points and images, and for Line3D++'s lines. */
  queries: string[];
  points: string[];
  lines: string[];
}

export function realSet(name: string, { realData, frames }: RealSetFlags): RealSet {
  const inside = (...parts: string[]): string => resolve(realData, name, ...parts);
  if (!existsSync(inside()))
    refuse(inside(), 'this data set is missing', 'Give the folder that holds it with --real-data.');
  const inSurvey = (part: string, otherwise: string): string =>
    existsSync(inside('map-survey', part)) ? inside('map-survey', part) : otherwise;
  return {
    inside,
    queries: ['--rig', inside('rig.json'), '--associate', 'pixels', '--frames', frames ?? QUERIES[name]],
    points: [
      '--points',
      inSurvey('points', inside('map-survey', 'points.nvm')),
      '--map-images',
      inSurvey('images', inside('images')),
    ],
    lines: ['--lines', inside('map-survey', 'lines.txt')],
  };
}

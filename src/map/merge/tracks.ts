import { vec3At, type Vec3 } from '../../geometry/vector.js';
import type { LandmarkLayer, LandmarkMap } from '../landmark-map.js';

export const KINDS = ['points', 'lines'] as const;
export type Kind = (typeof KINDS)[number];

/** A landmark of the base map and one of the added map that are taken for the same. */
export interface Pair {
  base: number;
  added: number;
}

/** A point or a line's two ends, with its observations and their views. */
export interface Track {
  ends: Vec3[];
  rows: number[];
  views: number[];
}

export type TrackedMap = LandmarkMap & { tracks: Record<Kind, Track[]> };

function tracksOf({ coordinates, landmarks, viewStart }: LandmarkLayer, ends: number): Track[] {
  const tracks = Array.from({ length: coordinates.length / (3 * ends) }, (_, at): Track => {
    return {
      ends: Array.from({ length: ends }, (_, end) => vec3At(coordinates, ends * at + end)),
      rows: [],
      views: [],
    };
  });
  for (let view = 0; view + 1 < viewStart.length; view++)
    for (let row = viewStart[view]; row < viewStart[view + 1]; row++) {
      tracks[landmarks[row]].rows.push(row);
      tracks[landmarks[row]].views.push(view);
    }
  return tracks;
}

export const withTracks = (map: LandmarkMap): TrackedMap => ({
  ...map,
  tracks: { points: tracksOf(map.points, 1), lines: tracksOf(map.lines, 2) },
});

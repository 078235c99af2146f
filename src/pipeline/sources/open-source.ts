import type { RunContext } from '../context.js';
import type { RunInputs } from '../options/run-options.js';
import { planFrames } from './frame-plan.js';
import { frameReader } from './frame-reader.js';
import type { FrameSource } from './frame-source.js';
import { loadMap, type LoadedMap } from './load-map.js';
import { mapSource } from './map-source.js';
import { matchesSource } from './matches-source.js';

/** The run's frames as a context's rig sees them. With `thumbnails`, some carry pictures for the report. */
export type SourceOpener = (context: RunContext) => Promise<FrameSource>;

export const hasMap = ({ matches, points, map }: RunInputs): boolean => (matches ?? points ?? map) !== undefined;

/** The frames' images, with no regard to a map. */
export async function framesAlone(context: RunContext, thumbnails = false): Promise<FrameSource> {
  const planned = planFrames(context, undefined);
  const read = frameReader(context, planned, thumbnails);
  return { count: planned.length, planned, read, files: planned.map(({ images }) => images) };
}

/** Loads any map once, however often the frames are opened with a corrected rig. */
export function sourceOpener(thumbnails: boolean, load: (context: RunContext) => LoadedMap = loadMap): SourceOpener {
  let map: LoadedMap | undefined;
  return async (context) => {
    const { inputs } = context;
    if (inputs.matches) return matchesSource(context, inputs.matches);
    if (hasMap(inputs)) return mapSource(context, (map ??= load(context)), thumbnails);
    return framesAlone(context, thumbnails);
  };
}

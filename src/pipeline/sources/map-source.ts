import { scaleCamera } from '../../geometry/camera/camera.js';
import { compareLenses } from '../../geometry/camera/compare-lenses.js';
import type { FrameMatches } from '../../geometry/matches.js';
import type { Rig, RigCamera } from '../../geometry/rig.js';
import { InputError } from '../../io/input-error.js';
import { determinedPoints } from '../../map/determined-points.js';
import { colmapCamera, storedViewSize, viewCamera } from '../../map/observations.js';
import { UNOBSERVED_SCALE, type SparseMap } from '../../map/sparse-map.js';
import { framesInMap } from '../../map/view-names.js';
import { evenSample } from '../../numeric/sampling.js';
import { storedMatches } from '../../tracking/association/stored-tracks.js';
import { MAP_CALIBRATION } from '../../tracking/calibration/map/options.js';
import { MapLocator } from '../../tracking/localization/map-locator.js';
import { scaleFromStoredPoses } from '../../tracking/scale/scale.js';
import type { RunContext } from '../context.js';
import { planFrames, type PlannedFrame } from './frame-plan.js';
import { frameReader, pixelPaths, readCloser } from './frame-reader.js';
import { usedMatches, type FrameSource } from './frame-source.js';
import type { LoadedMap } from './load-map.js';

/** A map with more lenses than this has fitted each image's own. */
const MOST_LENSES = 64;

/** Stored observations are pixels of the map's image, so they fit only a camera of the same size. */
function checkViewSizes(
  { rig, inputs, reductions }: RunContext,
  map: SparseMap,
  frames: readonly PlannedFrame[],
): void {
  for (const { views } of frames) {
    views.forEach((view, camera) => {
      const size = view === undefined ? null : storedViewSize(map, view);
      const { name } = rig.cameras[camera];
      const { width, height } = reductions.of({ name });
      if (!size || (size.width === width && size.height === height)) return;
      throw new InputError({
        file: inputs.rig ?? inputs.images!,
        place: `camera ${JSON.stringify(name)}`,
        problem: `it is ${width} × ${height}, but its images in the map are ${size.width} × ${size.height}`,
        cure: 'Use a calibration for the size that the map was built at, or --associate pixels.',
      });
    });
  }
}

/** A stored camera may be of the same images at another size. */
function camerasOfMap({ cameras }: Rig, map: SparseMap): string[] {
  const distinct = new Map(map.views.map(({ intrinsics }, view) => [JSON.stringify(intrinsics), view]));
  const isOf = (camera: RigCamera, view: number): boolean => {
    const { intrinsics } = map.views[view];
    const stored = intrinsics.kind === 'nvm' ? viewCamera(map, view, camera) : colmapCamera(intrinsics);
    if (!stored) return false;
    const { bend, rotation } = compareLenses(camera, scaleCamera(stored, camera.width / stored.width, camera));
    return Math.hypot(bend, ...rotation) < MAP_CALIBRATION.refining.sameLens;
  };
  const views = evenSample([...distinct.values()], MOST_LENSES);
  return cameras.filter((camera) => views.some((view) => isOf(camera, view))).map(({ name }) => name);
}

/** Frames whose matches come from a map: from its tracks, or from their pixels. */
export async function mapSource(context: RunContext, loaded: LoadedMap, thumbnails: boolean): Promise<FrameSource> {
  const { rig } = context;
  const map = loaded.sparse;
  const named = planFrames(context, map);
  checkViewSizes(context, map, named);
  const wrong = await loaded.wrongFrames(named);
  const frames = named.map((frame) => ({
    ...frame,
    views: frame.views.map((view) => (view !== undefined && wrong.views.has(view) ? undefined : view)),
  }));
  const framesWithTracks = frames.filter(({ views }) => views.some((view) => view !== undefined)).length;

  const needsPixels = frames.some((frame) => pixelPaths(context, frame).some(Boolean));
  const prepared = needsPixels ? await loaded.prepared() : undefined;
  const landmarks = prepared?.landmarks;
  // Where the frames are also the map's images, preparing the map has reported the same files.
  const mismatch = context.findings.find(({ code }) => code === 'map-mismatch') ?? wrong.finding;
  if (mismatch) context.report(mismatch);
  const locator = landmarks && new MapLocator(landmarks, rig, 'surveyed');
  const shotByRig = framesInMap(
    map,
    rig.cameras.map(({ name }) => name),
  );
  const storedScale = scaleFromStoredPoses(
    rig,
    shotByRig.map(({ views }) =>
      views.map((view) => (view === undefined ? undefined : map.views[view].cameraFromWorld)),
    ),
  );

  const rigOfFiles = context.reductions.restoreRig(rig);
  const tracksOf = ({ views }: PlannedFrame): FrameMatches =>
    usedMatches(storedMatches(map, rigOfFiles, views), context.settings.use);
  const asPixels = frames.map((frame) => ({ ...frame, views: rig.cameras.map(() => undefined) }));
  const mayLook = context.inputs.images && context.settings.associate !== 'tracks';
  const hasPoints = context.settings.use !== 'lines' && landmarks && landmarks.points.landmarks.length > 0;
  const reading = landmarks ? context.forMap(landmarks) : context;
  const drawn = prepared?.sparse ?? map;
  return {
    readPixels: mayLook ? frameReader(reading, asPixels, false) : undefined,
    readCloser: hasPoints ? (position, images) => readCloser(context, frames[position], images) : undefined,
    count: frames.length,
    planned: frames,
    read: frameReader(reading, frames, thumbnails, tracksOf),
    locator,
    framesWithTracks,
    withheld: framesWithTracks === 0 && landmarks?.views.length === 0 ? mismatch : undefined,
    outline: { ...determinedPoints(drawn), segments: drawn.lines.segments },
    camerasOfMap: () => camerasOfMap(rigOfFiles, map),
    storedScale: map.notes.includes(UNOBSERVED_SCALE) ? null : storedScale,
    knownScale: loaded.metresPerMapUnit,
    scaleUncertainty: loaded.scaleUncertainty,
  };
}

import { readFileSync, realpathSync, statSync } from 'node:fs';
import { relative } from 'node:path';
import type { RigCamera } from '../../geometry/rig.js';
import { compareNatural, kindOf, someOf } from '../../ingest/frames/folder.js';
import type { ListedFrames } from '../../ingest/frames/frames.js';
import { withOffsets, type FrameFiles } from '../../ingest/frames/pairing.js';
import type { Recording } from '../../ingest/frames/recording.js';
import { sliceFrames } from '../../ingest/frames/slice.js';
import { onDisk } from '../../io/file-names.js';
import { InputError, refuse } from '../../io/input-error.js';
import { matchesFingerprint } from '../../map/file/fingerprint.js';
import { hasPoints, type SparseMap } from '../../map/sparse-map.js';
import { framesInMap, viewFinder } from '../../map/view-names.js';
import type { RunContext } from '../context.js';
import { needsLines } from '../options/check-inputs.js';
import { viewImages } from './map-images.js';

/** Where each camera's matches will come from: a view of the map, or else the image's pixels. */
export interface PlannedFrame extends FrameFiles {
  /** The frame's position before `--frames` applies. */
  index: number;
  views: (number | undefined)[];
}

function isSameImage(a: string, b: string | undefined): boolean {
  if (b === undefined || a === b) return true;
  if (kindOf(a) !== 'file' || kindOf(b) !== 'file') return false;
  const [first, second] = [onDisk(a), onDisk(b)];
  if (realpathSync.native(first, 'latin1') === realpathSync.native(second, 'latin1')) return true;
  return statSync(first).size === statSync(second).size && readFileSync(first).equals(readFileSync(second));
}

const shiftedListing = ({ givenRig, timeShifts }: RunContext, { listed }: Recording): ListedFrames | undefined =>
  timeShifts && listed.shifted?.(givenRig.cameras.map(({ name }) => timeShifts.get(name)));

/** What listing the frames showed. It is said once the cameras' clocks are known, since they change the pairing. */
export function warnOfListing(context: RunContext): void {
  const { recording } = context;
  if (!recording) return;
  const { warnings, listed } = recording;
  const own = warnings.filter((warning) => !listed.warnings.includes(warning));
  for (const warning of [...own, ...(shiftedListing(context, recording) ?? listed).warnings]) context.warn(warning);
}

/** The recording's frames, paired by any shifts that the checks have found. */
function pairedFrames(context: RunContext, recording: Recording): FrameFiles[] {
  const { listed, frames } = recording;
  const shifted = shiftedListing(context, recording);
  if (!shifted) return frames;
  if (frames === listed.frames) return shifted.frames;
  // The frames have been given other times since they were listed.
  const times = new Map(frames.map(({ name, time }) => [name, time]));
  return shifted.frames.map((frame) => ({ ...frame, time: times.get(frame.name) ?? frame.time }));
}

/** The frames by the cameras of the run's rig. One that the checks have left out still has its part in the recording. */
function inRigOrder({ rig, givenRig, timeShifts }: RunContext, frames: readonly FrameFiles[]): FrameFiles[] {
  const columns = rig.cameras.map(({ name }) => givenRig.cameras.findIndex((camera) => camera.name === name));
  const shiftOf = ({ name, timeShift = 0 }: RigCamera): number => timeShifts?.get(name) ?? timeShift;
  // Without the first camera, the frames are still on its clock.
  const lead = shiftOf(givenRig.cameras[columns[0]]) - shiftOf(givenRig.cameras[0]);
  return frames
    .filter(({ images }) => columns.length === images.length || [0, ...columns].some((column) => images[column]))
    .map((frame) =>
      withOffsets(
        { ...frame, images: columns.map((column) => frame.images[column]) },
        columns.map((column) => (frame.offsets?.[column] ?? 0) + lead),
      ),
    );
}

function recordedFrames(
  context: RunContext,
  listed: Recording,
  map: SparseMap | undefined,
): Omit<PlannedFrame, 'index'>[] {
  const { rig, settings, inputs } = context;
  const frames = inRigOrder(context, pairedFrames(context, listed));
  // Points and lines that we reconstruct are found in an image by its pixels.
  const hasTracks = map && (needsLines(settings) ? map.lines.count > 0 : hasPoints(map));
  if (!map || settings.associate === 'pixels' || (settings.associate === 'auto' && !hasTracks))
    return frames.map((frame) => ({ ...frame, views: rig.cameras.map(() => undefined) }));

  const findView = viewFinder(map);
  // Recordings often reuse file names.
  // Where the map's own images or their fingerprints are at hand, a name alone proves nothing.
  const mapFiles = settings.associate === 'auto' && inputs.mapImages ? viewImages(context, map, inputs.mapImages) : [];
  const isImageOf = (view: number, path: string): boolean =>
    inputs.map === undefined
      ? isSameImage(path, mapFiles[view])
      : matchesFingerprint(path, map.views[view].fingerprint);
  return frames.map((frame) => ({
    ...frame,
    views: rig.cameras.map(({ name }, camera) => {
      const path = frame.images[camera];
      const relativePath = path && relative(listed.path, path);
      const view = findView({
        cameraName: name,
        frameName: frame.name,
        relativePath,
        onlyCamera: rig.cameras.length === 1,
      });
      if (view === undefined || settings.associate === 'tracks') return view;
      return path !== undefined && isImageOf(view, path) ? view : undefined;
    }),
  }));
}

function framesNamedByMap({ rig }: RunContext, map: SparseMap): Omit<PlannedFrame, 'index'>[] {
  const cameraNames = rig.cameras.map(({ name }) => name);
  const frames = framesInMap(map, cameraNames).sort((a, b) => compareNatural(a.name, b.name));
  return frames.map((frame, time) => ({ ...frame, time, images: cameraNames.map(() => undefined) }));
}

function warnOfAbsentViews(context: RunContext, frames: readonly PlannedFrame[]): void {
  const { cameras } = context.rig;
  const absent = frames.flatMap(({ name, views }) =>
    cameras.flatMap((camera, index) => (views[index] === undefined ? [`${camera.name}/${name}`] : [])),
  );
  if (absent.length === 0) return;
  const count = `${absent.length} of the ${frames.length * cameras.length} images`;
  context.warn(`the map has no tracks for ${count} (${someOf(absent)}), so their frames go without them`);
}

function pairedAgain({ rig, pairing }: RunContext, frames: PlannedFrame[]): PlannedFrame[] {
  if (!pairing) return frames;
  return frames.map((frame, position) => {
    const sources = rig.cameras.map(({ name }) => frames[pairing.get(name)?.[position] ?? position]);
    const images = sources.map((source, camera) => source?.images[camera]);
    const views = sources.map((source, camera) => source?.views[camera]);
    // An image that slipped has another frame's stamp, so only its offset from that frame holds.
    return withOffsets(
      { ...frame, images, views },
      sources.map((source, camera) => source?.offsets?.[camera] ?? 0),
    );
  });
}

/** The selected frames, in order. */
export function planFrames(context: RunContext, map: SparseMap | undefined): PlannedFrame[] {
  const { inputs, settings, rig, recording } = context;
  const all = recording ? recordedFrames(context, recording, map) : map ? framesNamedByMap(context, map) : [];
  const needsTracks = settings.associate === 'tracks' || !inputs.images;
  if (map && needsTracks && !hasPoints(map) && map.lines.count === 0)
    refuse(
      inputs.points ?? inputs.map!,
      'it holds poses and no tracks',
      'Give --images, and leave out --associate tracks.',
    );
  if (map && needsTracks && all.every(({ views }) => views.every((view) => view === undefined))) {
    throw new InputError({
      file: inputs.points ?? inputs.map ?? '--points',
      problem: `no image of the map (the first is ${JSON.stringify(map.views[0]?.name)}) is named as one of the rig's, like "${rig.cameras[0].name}/${all[0]?.name ?? '000000'}.jpg"`,
      cure: 'For images that the map never saw, give --images and use --associate pixels.',
    });
  }
  const selected = selectFrames(
    all.map((frame, index) => ({ ...frame, index })),
    settings.frames,
  );
  if (map && needsTracks) warnOfAbsentViews(context, selected);
  return pairedAgain(context, selected);
}

export function selectFrames<Item>(all: readonly Item[], slice: string): Item[] {
  const selected = sliceFrames(all, slice);
  if (selected.length > 0) return selected;
  const problem = `${JSON.stringify(slice)} selects none of the ${all.length} frames`;
  throw new InputError({ file: '--frames', problem, cure: 'Frames count from 0; widen the slice.' });
}

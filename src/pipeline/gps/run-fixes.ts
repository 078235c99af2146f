import { GEOREFERENCE } from '../../adjust/georeference/options.js';
import { exifTime, withExifTimes, type ExifTime } from '../../ingest/frames/exif-times.js';
import type { FrameFiles } from '../../ingest/frames/pairing.js';
import type { Recording } from '../../ingest/frames/recording.js';
import { exifPosition } from '../../ingest/gps/exif.js';
import { readFixes, type Fix } from '../../ingest/gps/fixes.js';
import { exifTags } from '../../ingest/images/exif-tags.js';
import { refuse } from '../../io/input-error.js';
import type { RunContext } from '../context.js';
import { planFrames, type PlannedFrame } from '../sources/frame-plan.js';

async function fixesInImages(context: RunContext): Promise<Fix[]> {
  const { recording, inputs } = context;
  if (!recording || recording.isPacked)
    refuse('--gps', 'exif needs frames that are image files', 'Give a folder of photographs, or a file of fixes.');
  const frames = planFrames(context, undefined);
  const load = async ({ time, images }: PlannedFrame): Promise<Fix[]> => {
    for (const path of images) {
      const position = path && (await exifPosition(path));
      if (position) return [{ ...position, time }];
    }
    return [];
  };
  const fixes: Fix[] = [];
  let done = 0;
  for await (const found of context.loadAhead(frames, load)) {
    fixes.push(...found);
    await context.step("reading the images' positions", ++done, frames.length);
  }
  if (fixes.length < GEOREFERENCE.fewestFixes)
    refuse(
      inputs.images!,
      `only ${fixes.length} of the ${frames.length} frames have a position in their EXIF`,
      'Give the images as the camera wrote them, or a file of fixes.',
    );
  return fixes.sort((a, b) => a.time - b.time);
}

const areTimeless = (recording?: Recording): recording is Recording =>
  recording?.frames.every(({ time }, position) => time === position) ?? false;

/** Photographs with no other times get those of their EXIF, unless the fixes too are numbered by frame. */
async function timePhotographs(context: RunContext, fixes: readonly Fix[]): Promise<void> {
  const { recording } = context;
  if (!areTimeless(recording) || recording.isPacked) return;
  const { path, frames } = recording;
  if (fixes[0].time < frames.length && fixes.every(({ time }) => Number.isInteger(time))) return;
  const load = ({ images }: FrameFiles): Promise<ExifTime | undefined> =>
    exifTags(images.find(Boolean)!).then(exifTime);
  const times: (ExifTime | undefined)[] = [];
  for await (const time of context.loadAhead(frames, load))
    await context.step("reading the images' times", times.push(time), frames.length);
  const track = [fixes[0].time, fixes.at(-1)!.time] as const;
  recording.frames = withExifTimes(path, frames, times, track, (message) => context.warn(message)) ?? frames;
}

/** The fixes of `--gps`, on the frames' clock. Those of another time altogether are refused, before any long work. */
export async function fixesOfRun(context: RunContext, source: string): Promise<Fix[]> {
  const { gpsClockOffset, gpsTopic } = context.settings;
  if (source === 'exif' && gpsTopic !== null) refuse('--gps-topic', 'EXIF has no topics', 'Leave it out.');
  if (source === 'exif') return fixesInImages(context);
  const read = await readFixes(source, { topic: gpsTopic ?? undefined, warn: (message) => context.warn(message) });
  const fixes = read.map((fix) => ({ ...fix, time: fix.time + gpsClockOffset }));
  await timePhotographs(context, fixes);
  const times = context.recording ? planFrames(context, undefined).map(({ time }) => time) : [];
  const [start, end] = [
    times.reduce((a, b) => Math.min(a, b), Infinity),
    times.reduce((a, b) => Math.max(a, b), -Infinity),
  ];
  const during = fixes.filter(({ time }) => time >= start - 1e-3 && time <= end + 1e-3).length;
  if (times.length > 0 && during < GEOREFERENCE.fewestFixes) {
    const [first, last] = [fixes[0].time, fixes.at(-1)!.time];
    const offset = Number((gpsClockOffset + start - first).toFixed(3));
    refuse(
      source,
      `its fixes run from time ${first} to ${last}, and only ${during} fall among the frames, from ${start} to ${end}`,
      `Give the frames their times in a times.txt, or give --gps-clock-offset, which is ${offset} if both start together.`,
    );
  }
  if (areTimeless(context.recording) && fixes.some(({ time }) => !Number.isInteger(time)))
    refuse(
      source,
      'its fixes are timed in seconds, and the frames have no times',
      'Give them in a times.txt beside the images, a row a frame.',
    );
  return fixes;
}

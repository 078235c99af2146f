// Each camera's images on its own clock, for the search for time shifts.
import type { Sample } from '../../tracking/checks/sample.js';
import type { RunContext } from '../context.js';
import type { PlannedFrame } from './frame-plan.js';
import { keypointReader } from './frame-reader.js';

/** Undefined where the images have no files or pixels to pair, or one image holds them all. */
export function cameraClocks(context: RunContext, planned: readonly PlannedFrame[] = []): Sample['clocks'] {
  const { rig, givenRig, recording, settings } = context;
  const shots = recording?.listed.shots;
  if (!shots || planned.length === 0 || settings.associate === 'tracks') return undefined;
  const own = rig.cameras.map(({ name }) => shots[givenRig.cameras.findIndex((camera) => camera.name === name)]);
  const series = own.map((ofCamera, camera) => {
    const read = keypointReader(context, camera);
    return {
      times: ofCamera.map(({ time }) => time),
      read: (positions: readonly number[]) => read(positions.map((at) => ofCamera[at].path)),
    };
  });
  const paths = new Set(planned.map(({ images }) => images[0]));
  const selected = own[0].filter(({ path }) => paths.has(path));
  const spanned = selected.length > 0 ? selected : own[0];
  return spanned.length > 0 ? { series, span: [spanned[0].time, spanned.at(-1)!.time] } : undefined;
}

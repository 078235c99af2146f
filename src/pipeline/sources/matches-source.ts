import { readJoinedCalibration } from '../../ingest/calibration/read-rig.js';
import { countMatchFrames, readMatchesWithout } from '../../ingest/matches.js';
import { InputError } from '../../io/input-error.js';
import type { Frame } from '../../tracking/frame.js';
import type { RunContext } from '../context.js';
import { selectFrames } from './frame-plan.js';
import { usedMatches, type FrameSource } from './frame-source.js';

/** Frames from the user's own matches, streamed from the file. */
export function matchesSource({ rig, settings, inputs }: RunContext, path: string): FrameSource {
  const rows = Array.from({ length: countMatchFrames(path) }, (_, row) => row);
  if (rows.length === 0)
    throw new InputError({
      file: path,
      problem: 'it holds no frames',
      cure: 'Write one JSON object a row, for each frame.',
    });
  const selected = selectFrames(rows, settings.frames);

  // A camera of the calibration may have been left out by --cameras or by a check. Any other name is a mistake.
  let calibrated: string[] | undefined;
  const isLeftOut = (camera: string): boolean =>
    (calibrated ??= readJoinedCalibration([inputs.rig!], {}).cameras.map(({ name }) => name)).includes(camera);

  function* read(positions: readonly number[]): Generator<Frame> {
    const order = positions.map((position) => selected[position]);
    const wanted = new Set(order);
    // Holds frames that the file gives before their turn, as it does for a reversed slice.
    const early = new Map<number, Frame>();
    let [index, next] = [0, 0];
    for (const { name, time, matches } of readMatchesWithout(path, rig, isLeftOut)) {
      if (wanted.has(index))
        early.set(index, { index, name, time, images: [], given: usedMatches(matches, settings.use) });
      index++;
      for (let frame; (frame = early.get(order[next])); early.delete(order[next++])) yield frame;
      if (next === order.length) return;
    }
  }
  return { count: selected.length, read };
}

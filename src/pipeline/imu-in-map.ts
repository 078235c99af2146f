// `--imu` against a map. Every frame waits in the spill until all are solved, since the IMU is calibrated on the whole path.
import { DOWN, type ImuSamples } from '../geometry/imu.js';
import { scaleRig } from '../geometry/rig.js';
import { rotate } from '../geometry/rotation.js';
import { withoutFeatures, type TrackedFrame } from '../tracking/frame.js';
import { fuseInMap } from '../tracking/inertial/in-map.js';
import { withImu, type VisualFrame } from '../tracking/inertial/smoother.js';
import type { RunContext } from './context.js';
import type { SolvedPath } from './sources/frame-source.js';

/** The path as it was, with a finding or a warning, where the IMU cannot be used. */
export async function withImuInMap(context: RunContext, path: SolvedPath, samples: ImuSamples): Promise<SolvedPath> {
  const [held, solved]: [(() => TrackedFrame)[], VisualFrame[]] = [[], []];
  for await (const { frame, estimate } of path.frames) {
    held.push(context.spill.put({ frame: withoutFeatures(frame), estimate }));
    const seen = estimate.found ? { worldFromRig: estimate.worldFromRig, covariance: estimate.covariance } : undefined;
    solved.push({ time: frame.time, seen });
  }
  await context.step('fusing the IMU', 0, held.length);
  const rig = path.latestRig?.() ?? path.rig ?? context.rig;
  const fused = fuseInMap(context, samples, rig, solved, path.mapScale);
  async function* frames(): AsyncGenerator<TrackedFrame> {
    for (const [position, read] of held.entries()) {
      const { frame, estimate } = read();
      yield { frame, estimate: withImu(estimate, fused?.fusedAt(position)) };
      await context.step('fusing the IMU', position + 1, held.length);
    }
  }
  if ((fused ?? path).mapScale.source === 'unobservable' && context.inputs.gps === undefined)
    context.warn("the map's scale cannot be observed, and is taken as 1 m a unit; give it with --map-scale");
  if (!fused) return { ...path, frames: frames() };
  const { model, mapScale } = fused;
  // A guessed rig has no length but the map's.
  const metric = rig.isGuessed ? scaleRig(rig, mapScale.metresPerMapUnit / path.mapScale.metresPerMapUnit) : rig;
  return {
    ...path,
    rig: { ...metric, frames: { ...rig.frames, imu: model.rigFromImu } },
    latestRig: undefined,
    mapScale,
    gravity: rotate(model.worldFromLevel, DOWN),
    imu: { samples: model.samples, timeOffset: model.timeOffset },
    frames: frames(),
  };
}

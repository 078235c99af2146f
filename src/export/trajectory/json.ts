import type { FeatureCounts } from '../../geometry/matches.js';
import type { ListedTrajectory } from '../../results/frame-table.js';
import { isPosed, type FrameResult } from '../../results/trajectory.js';

const counts = ({ points, lines }: FeatureCounts): FeatureCounts => ({ points, lines });

/** Rebuilt key by key, so that the bytes do not depend on how the frame was put together. */
function ordered(frame: FrameResult): object {
  const { name, time, status } = frame;
  const support = { inliers: counts(frame.inliers), matches: counts(frame.matches) };
  if (!isPosed(frame))
    return {
      name,
      time,
      status,
      worldFromRig: null,
      reason: frame.reason,
      ...support,
      covariance: null,
      piece: frame.piece,
    };
  const { quaternionWxyz, translation } = frame.worldFromRig;
  const { velocity, reprojectionError, covariance } = frame;
  const worldFromRig = { quaternionWxyz, translation };
  return { name, time, status, worldFromRig, velocity, ...support, reprojectionError, covariance };
}

/** One frame a row, so that the file can be searched and compared with line tools. */
export function* formatTrajectoryJson(trajectory: ListedTrajectory): Generator<string> {
  const {
    formatVersion,
    metresPerMapUnit,
    units,
    findings = [],
    origin,
    coordinateSystem,
    control,
    frames,
  } = trajectory;
  const { source, relativeUncertainty } = trajectory.mapScale;
  const header = {
    formatVersion,
    metresPerMapUnit,
    mapScale: { source, relativeUncertainty },
    units,
    findings,
    ...(origin && { origin }),
    ...(coordinateSystem && { coordinateSystem }),
    ...(control && { control }),
  };
  yield '{\n';
  for (const [key, value] of Object.entries(header)) yield `  "${key}": ${JSON.stringify(value)},\n`;
  yield '  "frames": [';
  let count = 0;
  for (const frame of frames) yield `${count++ ? ',' : ''}\n    ${JSON.stringify(ordered(frame))}`;
  yield '\n  ]\n}\n';
}

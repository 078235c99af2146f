// A pose has two errors: its own against the landmarks around it, and the one that it shares with them.
import { addCovariances, type InheritedCovariance } from '../../map/uncertainty.js';
import type { FrameEstimate, TrackedFrame } from '../../tracking/frame.js';

export interface PlacedFrame extends TrackedFrame {
  /** The covariance of the second, from the map or the fixes. It is kept apart, since a map grows by the first alone. */
  shared?: number[];
}

export async function* inheriting(
  sharedAt: InheritedCovariance | undefined,
  frames: AsyncIterable<TrackedFrame>,
): AsyncGenerator<PlacedFrame> {
  for await (const { frame, estimate } of frames)
    yield { frame, estimate, shared: estimate.found ? sharedAt?.(estimate.worldFromRig.translation) : undefined };
}

/** The estimate as it is reported, with both. */
export const inWorld = ({ estimate, shared }: PlacedFrame): FrameEstimate =>
  estimate.found && shared ? { ...estimate, covariance: addCovariances(estimate.covariance, shared) } : estimate;

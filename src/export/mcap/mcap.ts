/** trajectory.mcap: the rig, the map and the whole path at the first frame's time, and then each frame at its own. */
import { cameraAt, scaleRig, type Rig, type RigCamera } from '../../geometry/rig.js';
import { InputError } from '../../io/input-error.js';
import type { MapOutline } from '../../results/frame-detail.js';
import type { ListedTrajectory } from '../../results/frame-table.js';
import { isPosed, type PosedFrame } from '../../results/trajectory.js';
import { placerOf } from '../earth/places.js';
import { splitSeconds, timeRange } from '../times.js';
import { unitsPerMetre } from '../world.js';
import { calibrationOf } from './calibration.js';
import { formatContainer, type Message } from './container.js';
import { Scene } from './scene.js';
import { cameraFrame, poseOf, RIG_FRAME, transformOf, WORLD_FRAME, type Timestamp } from './values.js';

const LOG_LEVEL = { info: 2, warning: 3 };
const COVARIANCE_APPROXIMATED = 1;
/** Foxglove's seconds are 32 bits without a sign. */
const SECONDS_LIMIT = 2 ** 32;

/** Makes the messages of one instant. */
class Instant {
  readonly timestamp: Timestamp;

  constructor(seconds: number) {
    const [sec, digits] = splitSeconds(seconds);
    this.timestamp = { sec, nsec: Number(digits.padEnd(9, '0')) };
  }

  message(topic: string, schema: Message['schema'], body: object): Message {
    const { sec, nsec } = this.timestamp;
    return { topic, schema, time: BigInt(sec) * 1_000_000_000n + BigInt(nsec), body };
  }

  inFrame(topic: string, schema: Message['schema'], frame: string, body: object): Message {
    return this.message(topic, schema, { timestamp: this.timestamp, frame_id: frame, ...body });
  }

  log(topic: string, level: keyof typeof LOG_LEVEL, name: string, message: string): Message {
    return this.message(topic, 'Log', {
      timestamp: this.timestamp,
      level: LOG_LEVEL[level],
      message,
      name,
      file: '',
      line: 0,
    });
  }
}

const mountOf = ({ name, rigFromCamera }: RigCamera, { timestamp }: Instant): object =>
  transformOf(timestamp, RIG_FRAME, cameraFrame(name), rigFromCamera);

function lensMessage(camera: RigCamera, now: Instant): Message {
  const [{ name, model }, calibration] = [camera, calibrationOf(camera)];
  return calibration
    ? now.inFrame(`/cameras/${name}/calibration`, 'CameraCalibration', cameraFrame(name), calibration)
    : now.log('/notes', 'warning', name, `No calibration: no model of Foxglove's fits this ${model} lens`);
}

/** A camera that changes is not static: each frame has its mount. */
function* rigMessages({ cameras }: Rig, start: Instant): Generator<Message> {
  const transforms = cameras.flatMap((camera) => (camera.changes ? [] : mountOf(camera, start)));
  yield start.message('/tf_static', 'FrameTransforms', { transforms });
  for (const camera of cameras) yield lensMessage(camera, start);
}

function* sceneMessages(trajectory: ListedTrajectory, map: MapOutline, start: Instant): Generator<Message> {
  const scene = new Scene(trajectory, map, start.timestamp);
  if (map.points.length) yield start.message('/map/points', 'PointCloud', scene.points());
  if (map.segments.length) yield start.message('/map/lines', 'SceneUpdate', scene.lines());
  yield start.message('/path', 'SceneUpdate', scene.path());
}

/** In m². Its axes are east, north and up at the world's origin, so it is only close to that at the rig. */
function covarianceOf({ covariance }: PosedFrame, trajectory: ListedTrajectory): object {
  const block = [0, 1, 2].flatMap((row) => covariance.slice(6 * row, 6 * row + 3));
  return {
    position_covariance: block.map((value) => value / unitsPerMetre(trajectory) ** 2),
    position_covariance_type: COVARIANCE_APPROXIMATED,
  };
}

function* frameMessages(trajectory: ListedTrajectory, { cameras }: Rig, zero: number): Generator<Message> {
  const placeOf = placerOf(trajectory);
  const changing = cameras.filter(({ changes }) => changes);
  let last = changing;
  for (const frame of trajectory.frames) {
    const now = new Instant(frame.time - zero);
    const states = changing.map((camera) => cameraAt(camera, frame.time));
    for (const [at, state] of states.entries()) if (state.params !== last[at].params) yield lensMessage(state, now);
    last = states;
    if (!isPosed(frame)) {
      yield now.log('/frames', 'warning', frame.name, `lost: ${frame.reason}`);
      continue;
    }
    yield now.log('/frames', 'info', frame.name, frame.status);
    const transforms = [
      transformOf(now.timestamp, WORLD_FRAME, RIG_FRAME, frame.worldFromRig),
      ...states.map((state) => mountOf(state, now)),
    ];
    yield now.message('/tf', 'FrameTransforms', { transforms });
    yield now.inFrame('/pose', 'PoseInFrame', WORLD_FRAME, { pose: poseOf(frame.worldFromRig) });
    const place = placeOf(frame);
    if (place) yield now.inFrame('/fix', 'LocationFix', RIG_FRAME, { ...place, ...covarianceOf(frame, trajectory) });
  }
}

function* messagesOf(trajectory: ListedTrajectory, rig: Rig, map: MapOutline): Generator<Message> {
  if (trajectory.frames.length === 0) return;
  const { earliest, latest } = timeRange(trajectory.frames);
  const zero = earliest < 0 || latest >= SECONDS_LIMIT ? earliest : 0;
  if (latest - zero >= SECONDS_LIMIT) {
    const problem = `the frames' times span ${latest - zero} seconds, which is more than it can hold`;
    throw new InputError({
      file: 'the MCAP export',
      problem,
      cure: 'Give the times in seconds, or leave out that export.',
    });
  }
  const start = new Instant(earliest - zero);
  if (zero) yield start.log('/notes', 'warning', 'times', `Times count from the earliest frame's, ${zero} s`);
  const scaled = scaleRig(rig, unitsPerMetre(trajectory));
  yield* rigMessages(scaled, start);
  yield* sceneMessages(trajectory, map, start);
  yield* frameMessages(trajectory, scaled, zero);
}

/** In the trajectory's units. `rig` is in metres, and `map` in its own units. */
export const formatMcap = (trajectory: ListedTrajectory, rig: Rig, map: MapOutline): AsyncIterable<Uint8Array> =>
  formatContainer(messagesOf(trajectory, rig, map));

// The rig that a recording describes: lenses from camera_info, and places from tf or from a stereo pair's P.
import type { ImageSize } from '../../geometry/camera/camera.js';
import { compose, IDENTITY_POSE, invert, type Pose } from '../../geometry/pose.js';
import { distance, norm } from '../../geometry/vector.js';
import { InputError, passOver, refuse } from '../../io/input-error.js';
import { checkCameraCount, type Calibration, type PartialCamera } from '../calibration/calibration.js';
import { withCameras } from '../calibration/complete.js';
import { joinCalibrations } from '../calibration/join.js';
import { readCadFile, readCalibrations } from '../calibration/read-calibration.js';
import type { RigHints } from '../calibration/read-rig.js';
import { someOf } from '../frames/folder.js';
import { lensOfInfo, type RecordedLens } from './camera-info.js';
import {
  bestTopic,
  cameraPathOf,
  describeImageTopics,
  isRectified,
  recordedCameras,
  withoutTransport,
} from './camera-topics.js';
import { imageSizeOf } from './image-reader.js';
import { isMessageRecording } from './kind.js';
import type { CameraInfo } from './messages.js';
import {
  isNamedLink,
  isNamedOptical,
  isUpright,
  isUprightLink,
  LINK_FROM_OPTICAL,
  opticalFrameOf,
  SAME_CENTRE,
} from './optical-frame.js';
import { IMAGE_TYPES, indexRecording, type IndexOptions, type RecordingIndex, type Topic } from './recording-index.js';
import type { PlacedFrame } from './tf-tree.js';

interface Described extends RecordedLens {
  name: string;
  path: string[];
  topic?: string;
  info: CameraInfo;
  /** The frame_id that is followed, and the optical frame that it stands for, if tf has one. */
  stated: string;
  frame: string;
  isRectified: boolean;
  /** Where the topics leave open whether the images are the raw ones: the lens that they have if not. */
  ifRectified?: RecordedLens;
}

type RecordedHints = RigHints & IndexOptions;

/** The camera_info beside the images or under them; or else the only one of their frame_id. */
function infoTopicOf({ topics }: RecordingIndex, path: string[], images: Topic): Topic | undefined {
  const infos = topics.filter(({ info }) => info);
  const beside = infos.filter(({ topic }) => cameraPathOf(topic).join('/') === path.join('/'));
  const under = infos.find(({ topic }) => topic === `${withoutTransport(images.topic)}/camera_info`);
  const isClaimed = (info: Topic): boolean =>
    topics.some(({ topic, sample }) => sample && cameraPathOf(topic).join('/') === cameraPathOf(info.topic).join('/'));
  const inFrame = infos.filter(
    (topic) => topic.info!.frame && topic.info!.frame === images.sample!.frame && !isClaimed(topic),
  );
  const fitting = beside.find((topic) => isRectified(topic) === isRectified(images)) ?? beside[0];
  return under ?? fitting ?? (inFrame.length === 1 ? inFrame[0] : undefined);
}

function rectifiedLens(file: string, topic: string, info: CameraInfo, size?: ImageSize): RecordedLens | undefined {
  try {
    return lensOfInfo(file, topic, info, true, size);
  } catch (error) {
    return passOver(error);
  }
}

async function describeCameras(
  index: RecordingIndex,
  placed: ReadonlyMap<string, PlacedFrame>,
  hints: RecordedHints,
  remarks: string[],
): Promise<Described[]> {
  const { path: file } = index;
  const hasImages = index.topics.some(({ type }) => IMAGE_TYPES.includes(type));
  // A recording of camera_info alone is a calibration too.
  const cameras = recordedCameras(index, !hasImages);
  const described: Described[] = [];
  const faults: InputError[] = [];
  for (const { name, path, topics } of cameras) {
    const images = hasImages ? bestTopic(topics, hints.rectified) : undefined;
    const isWanted = hints.cameras?.includes(name) ?? true;
    try {
      const source = images ? infoTopicOf(index, path, images) : topics[0];
      if (!source?.info) refuse(file, `${topics[0].topic} has no camera_info`, "Give --rig the cameras' calibration.");
      const { info } = source;
      const rectified = Boolean(hints.rectified || (images && isRectified(images)));
      const size = images && (await imageSizeOf(file, images));
      const lens = lensOfInfo(file, source.topic, info, rectified, size);
      const isOpen = images && !rectified && !topics.some(isRectified);
      const ifRectified = isOpen ? rectifiedLens(file, source.topic, info, size) : undefined;
      // The second camera of a pair may state the first's frame in its camera_info, and its own in its images.
      const frames = [info.frame, images?.sample!.frame ?? ''];
      const stated = (isOffset(lens) ? frames.reverse() : frames).find((frame) => placed.has(frame)) ?? info.frame;
      const frame = opticalFrameOf(stated, path, index.tf);
      described.push({
        ...lens,
        name,
        path,
        topic: images?.topic,
        info,
        stated,
        frame,
        isRectified: rectified,
        ifRectified,
      });
      if (source.hasInfoChanged && isWanted)
        remarks.push(`${file}: ${source.topic} changes during the recording, and only its first calibration is used.`);
    } catch (error) {
      if (!(error instanceof InputError) || (hints.cameras && isWanted)) throw error;
      faults.push(error);
      if (isWanted)
        remarks.push(`${file}: ${name} is left out: ${error.place ? `${error.place}: ` : ''}${error.problem}.`);
    }
  }
  if (described.length > 0) return described;
  if (faults.length > 0) throw faults[0];
  return refuse(file, `it describes no camera: ${describeImageTopics(index)}`, "Give --rig the cameras' calibration.");
}

const isOffset = ({ pairFromRaw }: RecordedLens): boolean => norm(pairFromRaw.translation) > 0;

/** The camera from which this one's P counts. Rectification gives a pair the same fy and cy. */
function firstOfPair(
  camera: Described,
  cameras: readonly Described[],
  placed: ReadonlyMap<string, PlacedFrame>,
): Described | undefined {
  if (!isOffset(camera)) return undefined;
  const isAlike = ({ info }: Described): boolean =>
    [5, info.P[7] === camera.info.P[7] ? 6 : 2].every((at) => Math.abs(info.P[at] - camera.info.P[at]) < 0.01);
  const origins = cameras.filter((other) => !isOffset(other));
  const isInFrame = ({ frame }: Described): boolean => frame !== '' && frame === camera.frame;
  const isSibling = ({ path }: Described): boolean =>
    path.slice(0, -1).join('/') === camera.path.slice(0, -1).join('/');
  const alike = origins.filter(isAlike);
  const choices = [alike.filter(isInFrame), origins.filter(isInFrame), alike.filter(isSibling), alike];
  // Cameras that tf puts in one frame are copies of one, so any will do.
  if (placed.has(camera.frame)) choices.splice(2, 0, origins.filter(isInFrame).slice(0, 1));
  return choices.find(({ length }) => length === 1)?.[0];
}

/** Where the raw camera is. One that tf does not know is the root of a tree of its own. */
function placeOf(
  camera: Described,
  cameras: readonly Described[],
  placed: ReadonlyMap<string, PlacedFrame>,
): PlacedFrame {
  const known = placed.get(camera.frame) ?? { root: `\0${camera.name}`, rootFromFrame: IDENTITY_POSE };
  const own = isUprightLink(camera.frame, known)
    ? { ...known, rootFromFrame: compose(known.rootFromFrame, LINK_FROM_OPTICAL) }
    : known;
  const first = firstOfPair(camera, cameras, placed);
  if (!first) return own;
  const { root, rootFromFrame } = placeOf(first, cameras, placed);
  // Both of a pair often carry the first's frame_id; and between rectified images, P is exact by construction.
  if (root === own.root && first.frame !== camera.frame && !camera.isRectified) return own;
  return { root, rootFromFrame: compose(compose(rootFromFrame, invert(first.pairFromRaw)), camera.pairFromRaw) };
}

const isSameCamera = (a: Described & PlacedFrame, b: Described & PlacedFrame): boolean =>
  a.frame === b.frame &&
  a.root === b.root &&
  distance(a.rootFromFrame.translation, b.rootFromFrame.translation) < SAME_CENTRE;

const rawFromImage = ({ isRectified, pairFromRaw }: Described): Pose =>
  isRectified ? invert({ ...IDENTITY_POSE, quaternionWxyz: pairFromRaw.quaternionWxyz }) : IDENTITY_POSE;

/** What is missing or in doubt about where the wanted cameras are. */
function placingRemarks(
  { path: file, tf }: RecordingIndex,
  wanted: readonly (Described & PlacedFrame)[],
  described: readonly Described[],
  root: string,
  hints: RigHints,
): string[] {
  const placed = tf.placed();
  const remarks: string[] = [];
  const apart = wanted.filter((camera) => camera.root !== root).map(({ name }) => name);
  if (apart.length > 0 && hints.extrinsics === undefined)
    remarks.push(
      `${file}: no fixed transform joins ${someOf(apart)} to the other cameras; record tf_static, or choose with --cameras.`,
    );
  for (const { name, stated, frame } of wanted)
    if (frame !== stated)
      remarks.push(
        `${file}: the frame_id of ${name} is the link ${stated}, and is taken for that link's optical frame, ${frame}.`,
      );
    else if (isUprightLink(frame, placed.get(frame)))
      remarks.push(
        `${file}: tf has no optical frame for the link ${frame}, so ${name} is taken to look along its x, with its z up.`,
      );
    else if (placed.has(frame) && isNamedLink(frame))
      remarks.push(`${file}: ${frame} is taken as an optical frame, with z ahead and y down, though not named as one.`);
    else if (isUpright(placed.get(frame)) && !isNamedOptical(frame))
      remarks.push(
        `${file}: by tf, ${name} looks upwards. If ${frame} is its link, with x ahead, add an optical frame or correct the rig that rig convert writes.`,
      );
  const unpaired = wanted.filter(
    (camera) => isOffset(camera) && camera.stated === camera.info.frame && !firstOfPair(camera, described, placed),
  );
  if (unpaired.length > 0 && wanted.length > 1 && apart.length === 0)
    remarks.push(
      `${file}: ${someOf(unpaired.map(({ name }) => name))} is the second of a pair whose first is not found, so its frame_id is taken as its own.`,
    );
  const restated = tf.restated.filter((frame) => placed.get(frame)?.root === root);
  if (restated.length > 0)
    remarks.push(`${file}: tf_static gives ${someOf(restated)} more than one place, and the last is used.`);
  return remarks;
}

/** The rig's frame is the root of the fixed transforms that join the most cameras; without any, the first camera's. */
export async function readRecordedCalibration(file: string, hints: RecordedHints = {}): Promise<Calibration> {
  const index = await indexRecording(file, hints);
  const [placed, remarks] = [index.tf.placed(), [...index.warnings]];
  const described = await describeCameras(index, placed, hints, remarks);
  checkCameraCount(described.length, file);
  const all = described.map((camera) => ({ ...camera, ...placeOf(camera, described, placed) }));
  // Counted twice, one camera's matches would pass for twice the evidence.
  const cameras = all.filter((camera) => {
    const twin = all.find((other) => isSameCamera(other, camera))!;
    if (twin === camera || hints.cameras) return true;
    remarks.push(
      `${file}: ${camera.name} is left out, as it has the frame of ${twin.name}; --cameras chooses between them.`,
    );
    return false;
  });
  const wanted = cameras.filter(({ name }) => hints.cameras?.includes(name) ?? true);
  const joined = (root: string): number => wanted.filter((camera) => camera.root === root).length;
  const { root } = cameras.reduce((best, camera) => (joined(camera.root) > joined(best.root) ? camera : best));

  remarks.push(...placingRemarks(index, wanted, described, root, hints));

  const frames = [...placed]
    .filter(([, frame]) => frame.root === root)
    .map(([name, frame]) => [name, frame.rootFromFrame]);
  const inRig = (camera: Described & PlacedFrame): PartialCamera => {
    const { name, lens, size, topic } = camera;
    const rigFromCamera = camera.root === root ? compose(camera.rootFromFrame, rawFromImage(camera)) : undefined;
    return { name, file, lens, size, topic, rigFromCamera };
  };
  const others = described.map((camera) =>
    camera.ifRectified ? { ...camera, ...camera.ifRectified, isRectified: true } : camera,
  );
  const rectified = cameras.map(({ name, ifRectified }) => {
    const camera = others.find((other) => other.name === name)!;
    const rawFromRectified = ifRectified ? rawFromImage(camera) : IDENTITY_POSE;
    return { ...inRig({ ...camera, ...placeOf(camera, others, placed) }), rawFromRectified };
  });
  return {
    format: 'recording',
    file,
    unit: 'm',
    cameras: cameras.map(inRig),
    ...(cameras.some(({ ifRectified }) => ifRectified) && { rectified }),
    ...(frames.length > 0 && { frames: Object.fromEntries(frames) }),
    remarks,
  };
}

/** As `readJoinedCalibration`, where some of the paths are recordings. */
export async function readWithRecordings(paths: readonly string[], hints: RecordedHints): Promise<Calibration> {
  const parts: Calibration[] = [];
  // `cameras` uses the new names, if there are any.
  const own = { ...hints, cameras: hints.names ? undefined : hints.cameras };
  // A recording's remarks name their file already, which joining would do again.
  const remarks: string[] = [];
  for (const path of paths) {
    const recorded = isMessageRecording(path) ? await readRecordedCalibration(path, own) : undefined;
    remarks.push(...(recorded?.remarks ?? []));
    parts.push(...(recorded ? [{ ...recorded, remarks: [] }] : readCalibrations(path, hints)));
  }
  if (hints.extrinsics !== undefined) parts.push(readCadFile(hints.extrinsics, hints));
  const joined = joinCalibrations(parts, hints.names);
  joined.remarks = [...remarks, ...(joined.remarks ?? [])];
  return hints.cameras ? withCameras(joined, hints.cameras) : joined;
}

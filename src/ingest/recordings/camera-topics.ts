// Which topics are cameras, what those are called, and which of them belongs to each camera of a rig.
import { refuse } from '../../io/input-error.js';
import { quoted } from '../../io/numbers.js';
import { someOf } from '../frames/folder.js';
import { matchByName, matchByOrder } from '../frames/match-cameras.js';
import { pixelLayoutOf } from './raw-image.js';
import { realSenseStream } from './realsense.js';
import { IMAGE_TYPES, type RecordingIndex, type Topic } from './recording-index.js';

/** One camera may be recorded several times over: raw and compressed, as taken and rectified. */
export interface RecordedCamera {
  name: string;
  /** What its topics have in common: `stereo`, `left`. */
  path: string[];
  topics: Topic[];
}

/** What an image topic's last part says of the image, as opposed to the camera. */
const IMAGE_WORD = /^(images?|img|raw|rect|rectified|undistorted|colou?r|mono|gr[ae]y|compressed)$/i;
const DEPTH_ENCODING = /^(16[us]c1|32[fs]c1|64fc1)|compressedDepth/i;
/** Of two copies of a camera, the better one is taken unless it has less than this share of the other's images. */
const NEARLY_ALL = 0.9;

export const encodingOf = ({ sample }: Topic): string =>
  !sample ? '' : 'format' in sample ? sample.format : sample.encoding;
/** image_transport publishes a topic's copies under it, each by the name of its plug-in. */
export const withoutTransport = (topic: string): string =>
  `/${topic}`.replace(/^\/+/, '/').replace(/(?<=.)\/(compressed|zstd|jpe?g|png|webp|avif)$/, '');
export const isRectified = ({ topic }: Topic): boolean => /[/_](rect|rectified|undistorted)([/_]|$)/i.test(topic);

/** Why an image topic is no camera; undefined if it is one. */
export function whyNoCamera(topic: Topic): string | undefined {
  const { sample } = topic;
  if (!sample)
    return topic.unreadable > 0 ? 'its messages are damaged' : `its messages are in ${quoted(topic.encoding)}`;
  const encoding = encodingOf(topic);
  const stream = realSenseStream(topic.topic);
  // The RealSense SDK calls its 16-bit infrared 16UC1, and its depth mono16.
  const isDepth = stream
    ? /(Depth|Confidence)_\d+$/.test(stream)
    : DEPTH_ENCODING.test(encoding) || (/^mono16/.test(encoding) && /depth|disparity/i.test(topic.topic));
  if (isDepth) return 'it holds depth';
  const isRead = 'format' in sample ? !/h\.?26[45]|hevc|av1|vp[89]/i.test(encoding) : pixelLayoutOf(encoding);
  return isRead ? undefined : `its encoding ${quoted(encoding)} is not read`;
}

/** `/stereo/left/image_raw/compressed`, `/stereo/image_left` and `/stereo/left/camera_info` all give `stereo`, `left`. */
export function cameraPathOf(topic: string): string[] {
  const stream = realSenseStream(topic);
  if (stream) return [stream];
  const parts = withoutTransport(topic).split('/').filter(Boolean);
  const words = (parts.pop() ?? '').replace(/camera_info/, 'image').split('_');
  const isOfImage = words.some((word) => /^(images?|img|raw|rect|compressed)$/i.test(word));
  const own = isOfImage ? words.filter((word) => !IMAGE_WORD.test(word)) : words;
  return own.length > 0 ? [...parts, own.join('_')] : parts;
}

/** Each is named by the parts of its path that not all share, or else by its last. `isByInfo` goes by camera_info. */
export function recordedCameras({ topics }: RecordingIndex, isByInfo = false): RecordedCamera[] {
  const groups = new Map<string, Topic[]>();
  for (const topic of topics.filter((topic) =>
    isByInfo ? topic.info : topic.images.length > 0 && !whyNoCamera(topic),
  )) {
    const key = cameraPathOf(topic.topic).join('/');
    if (!groups.get(key)?.push(topic)) groups.set(key, [topic]);
  }
  const paths = [...groups.keys()].map((key) => key.split('/'));
  const isShared = (part: string): boolean => paths.every((path) => path.includes(part));
  const named = (parts: string[]): string => parts.join('_').replace(/[^\p{L}\p{N}_-]/gu, '_') || 'camera';
  const choices = [
    paths.map((path) => named(path.every(isShared) ? path.slice(-1) : path.filter((part) => !isShared(part)))),
    paths.map(named),
  ];
  const names = choices.find((choice) => new Set(choice.map((name) => name.toLowerCase())).size === paths.length);
  return [...groups.values()].map((topics, at) => ({ name: names?.[at] ?? `cam${at}`, path: paths[at], topics }));
}

/** Rectified or not as asked, if there is such a one; then uncompressed before compressed. */
export function bestTopic(topics: readonly Topic[], rectified = false): Topic {
  const asked = topics.filter((topic) => isRectified(topic) === rectified);
  const fitting = asked.length > 0 ? asked : topics;
  const most = Math.max(...fitting.map(({ images }) => images.length));
  const whole = fitting.filter(({ images }) => images.length >= NEARLY_ALL * most);
  return whole.find(({ type }) => type === IMAGE_TYPES[0]) ?? whole[0];
}

export function describeImageTopics({ topics }: RecordingIndex): string {
  const images = topics.filter(({ type }) => IMAGE_TYPES.includes(type));
  if (images.length === 0) return 'it has no sensor_msgs/Image or CompressedImage messages';
  const described = images.map((topic) => topic.topic + (whyNoCamera(topic) ? ` (${whyNoCamera(topic)})` : ''));
  return `its image topics are ${described.slice(0, 8).join(', ')}${described.length > 8 ? ' and more' : ''}`;
}

export interface WantedCamera {
  name: string;
  /** As Kalibr's `rostopic` gives it. */
  topic?: string;
  /** Its lens's, once that is known. */
  model?: string;
}

/** A topic that the calibration names is a camera even in 16UC1, as thermal ones are. */
function statedTopic({ topics }: RecordingIndex, stated: string): Topic | undefined {
  const readable = topics.filter(
    (topic) => topic.images.length > 0 && (!whyNoCamera(topic) || pixelLayoutOf(encodingOf(topic))),
  );
  const copies = readable.filter(({ topic }) => withoutTransport(topic) === withoutTransport(stated));
  const exact = copies.find(({ topic }) => topic === stated && topic !== withoutTransport(topic));
  return exact ?? (copies.length > 0 ? bestTopic(copies) : undefined);
}

/** For each camera, its topic: the one it states; else by its name in a topic or a frame_id; else in order, with a warning. */
export function matchTopics(
  index: RecordingIndex,
  cameras: readonly WantedCamera[],
  rectified: boolean | undefined,
  warnings: string[],
): (Topic | undefined)[] {
  const all = recordedCameras(index);
  const picked = cameras.map(({ topic }) => (topic === undefined ? undefined : statedTopic(index, topic)));
  const twice = picked.find((topic, at) => topic && picked.indexOf(topic) < at);
  if (twice) refuse(index.path, `the calibration gives ${twice.topic} to two cameras`, 'Give each its own rostopic.');

  const frameOf = ({ topics }: RecordedCamera): string => topics[0].sample!.frame;
  const depth = Math.max(0, ...all.map(({ path }) => path.length));
  const labellings: ((camera: RecordedCamera) => string | undefined)[] = [
    ({ name }) => name,
    ({ path }) => path.join('_'),
    ({ path }) => path.join('/'),
    ...Array.from(
      { length: depth },
      (_, back) =>
        ({ path }: RecordedCamera) =>
          path.at(-1 - back),
    ),
    frameOf,
    (camera) => frameOf(camera).replace(/(_camera)?(_optical)?(_frame|_link)?$/, ''),
  ];
  for (const labelOf of labellings) {
    const open = [...cameras.keys()].filter((at) => !picked[at]);
    // A label that two cameras share tells nothing.
    const isOwn = (camera: RecordedCamera): boolean =>
      all.every((other) => other === camera || labelOf(other) !== labelOf(camera));
    const free = all.filter(
      (camera) => labelOf(camera) && isOwn(camera) && !camera.topics.some((topic) => picked.includes(topic)),
    );
    const picks = matchByName(
      index.path,
      open.map((at) => cameras[at].name),
      free.map((camera) => labelOf(camera)!),
    );
    picks.forEach((pick, at) => {
      if (pick === undefined) return;
      const [camera, topic] = [cameras[open[at]], bestTopic(free[pick].topics, rectified)];
      picked[open[at]] = topic;
      if (!camera.topic && isRectified(topic) && camera.model && !camera.model.endsWith('PINHOLE'))
        warnings.push(
          `${index.path}: ${topic.topic} is named as rectified, but the lens of ${camera.name} has distortion; see --rectified`,
        );
      if (camera.topic)
        warnings.push(`${index.path}: it has no ${camera.topic}, so ${topic.topic} is taken for ${camera.name}`);
    });
  }

  const names = cameras.map(({ name }) => name);
  if (picked.some(Boolean)) {
    const unused = all.filter(({ topics }) => !topics.some((topic) => picked.includes(topic)));
    if (unused.length > 0 && picked.includes(undefined))
      warnings.push(
        `${index.path}: ${someOf(unused.map(({ topics }) => topics[0].topic))} fit no camera of the rig, and go unused`,
      );
    return picked;
  }
  const order = matchByOrder(
    names,
    all.map(({ name }) => name),
  );
  if (!order)
    refuse(
      index.path,
      `no topic is named after a camera of the rig (${someOf(names)}); ${describeImageTopics(index)}`,
      all.length > 0
        ? `Name the rig's cameras after them (${someOf(all.map(({ name }) => name))}), or give each its rostopic.`
        : 'Give a recording of raw, JPEG or PNG images.',
    );
  const ordered = order.map((pick) => bestTopic(all[pick!].topics, rectified));
  const pairs = ordered.map(({ topic }, at) => `${topic} as ${names[at]}`).join(', ');
  warnings.push(`${index.path}: no topic is named after a camera, so they are taken in order: ${pairs}`);
  return ordered;
}

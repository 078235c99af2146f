/**
 * A recording: its frames, and the pixels of those images that are not files of their own.
 *
 * Every image goes by a path, which masks, maps and exports use. An image in a video, a bag or part of a file has the
 * path that it would have if it were unpacked, `<recording>/<camera>/000012.png`, and an `ImageAddress` behind it.
 *
 *     const recording = await Recording.open('stereo.mp4', rig.cameras, { warn });
 *     const image = await recording.pixels(recording.frames[12].images[0]);
 *     await recording.close();
 */
import { basename, dirname, join } from 'node:path';
import PQueue from 'p-queue';
import type { ImageSize } from '../../geometry/camera/camera.js';
import { InputError } from '../../io/input-error.js';
import { release } from '../../io/release.js';
import { colourOfGrey, readColourImage, type ColourImage } from '../images/colour-image.js';
import { partOf, type ImageAddress, type ImagePart } from '../images/image-address.js';
import { BrokenImageError, type DecodedImage } from '../images/image-file.js';
import { decodeForCamera, turnForCamera } from '../images/image.js';
import { isSameSize } from '../images/pixels.js';
import type { ImageMessage } from '../recordings/messages.js';
import { frameTimes, listVideoFrames } from '../video/frame-table.js';
import type { Video } from '../video/probe.js';
import { VideoReader, type VideoObservers } from '../video/video-reader.js';
import { secondsOfNanoseconds } from '../tables/time.js';
import { framesOfLayout, listFrames, type FrameFiles, type FrameOptions, type ListedFrames } from './frames.js';
import type { CameraImages, Layout } from './layout.js';
import { splitNotice, type Split } from './split.js';
import { findStorage, type Storage, type StorageOptions, type StoredCamera } from './storage.js';

export interface RecordingOptions extends FrameOptions, StorageOptions, VideoObservers {
  onVideo?: (done: number, total: number) => void;
  /** Calls `findTurns`. */
  findsTurns?: boolean;
}

/** One camera's images that are not files of their own. */
interface Stream {
  size: ImageSize;
  addressOf(fileName: string): ImageAddress;
  /** The whole frame at an address, lent until the next. */
  decode(address: ImageAddress): Promise<DecodedImage>;
  decodeColour(address: ImageAddress): Promise<ColourImage>;
  /** Of a topic: the image as it is stored, which any thread can decode. */
  message?(fileName: string): Promise<ImageMessage>;
  /** Streams that share their frames take turns. */
  turns: PQueue;
}

type Decoding = Pick<Stream, 'addressOf' | 'decode' | 'decodeColour'>;

const NAME_DIGITS = 6;

/** Decodes a file once for all its parts, which are asked for together. */
function lastImageDecoder(size: ImageSize): Stream['decode'] {
  let last: { file: string; image: DecodedImage } | undefined;
  return async ({ file }) => {
    if (last?.file === file) return last.image;
    const { image } = await decodeForCamera(file, size);
    if (!isSameSize(image, size)) {
      const problem = `the image is ${image.width} × ${image.height}, but the cameras together are ${size.width} × ${size.height}`;
      throw new InputError({ file, problem, cure: 'Give images of one size, or remove this one.' });
    }
    if (last) release(last.image.data);
    last = { file, image };
    return image;
  };
}

export class Recording {
  frames: FrameFiles[] = [];
  /** What listing the frames showed. */
  warnings: string[] = [];
  /** The frames and warnings that the pairing gave, and the means to pair them again. */
  listed: ListedFrames = { frames: [], warnings: [] };
  /** By the folder in their images' paths. */
  private readonly streams = new Map<string, Stream>();
  /** By an image's path, or by the folder in the paths of a video's. */
  private readonly turnsUpright = new Map<string, number>();
  private readonly names: readonly string[];
  private readonly readers: VideoReader[] = [];

  private constructor(
    readonly path: string,
    private readonly cameras: readonly StoredCamera[],
    private readonly options: RecordingOptions,
  ) {
    this.names = cameras.map(({ name }) => name);
  }

  /** `path` is a folder of any known layout, a video, or a recording of messages. Call `close` when done. */
  static async open(path: string, cameras: readonly StoredCamera[], options: RecordingOptions): Promise<Recording> {
    const recording = new Recording(path, cameras, {
      ...options,
      timeShifts: cameras.map((camera) => camera.timeShift),
    });
    const storage = await findStorage(path, cameras, options);
    const listed = storage ? await recording.list(storage) : listFrames(path, { cameras }, options);
    [recording.listed, recording.frames] = [listed, listed.frames];
    recording.warnings.push(...listed.warnings);
    if (options.findsTurns) await recording.findTurns();
    return recording;
  }

  /** Whether its images are other than files of their own. */
  get isPacked(): boolean {
    return this.streams.size > 0;
  }

  /** Undefined for an image that is a file of its own, as `sizeOf` and `pixels` are. */
  addressOf(path: string): ImageAddress | undefined {
    return this.streams.get(dirname(path))?.addressOf(basename(path));
  }

  sizeOf(path: string): ImageSize | undefined {
    return this.streams.get(dirname(path))?.size;
  }

  /** The EXIF orientation by which an image is turned from its stored pixels to its camera's; 1 where it is not. */
  turnOf(path: string): number {
    return this.turnsUpright.get(path) ?? this.turnsUpright.get(dirname(path)) ?? 1;
  }

  /** The image is the caller's own. Images come quickest in the order of their frames. */
  pixels(path: string): Promise<DecodedImage> | undefined {
    const stream = this.streams.get(dirname(path));
    const address = this.addressOf(path);
    return address && stream?.turns.add(async () => partOf(await stream.decode(address), address.part));
  }

  /** As `pixels`, in colour. */
  colours(path: string): Promise<ColourImage> | undefined {
    const stream = this.streams.get(dirname(path));
    const address = this.addressOf(path);
    return address && stream?.turns.add(async () => partOf(await stream.decodeColour(address), address.part, 3));
  }

  /** An image of a topic, not yet decoded, and the caller's own. Undefined for any other image. */
  message(path: string): Promise<ImageMessage> | undefined {
    const { message, turns } = this.streams.get(dirname(path)) ?? {};
    return message && turns?.add(() => message(basename(path)));
  }

  /** Settles once the images that have been asked for are delivered. */
  async delivered(): Promise<void> {
    for (const { turns } of this.streams.values()) await turns.onIdle();
  }

  /** No ffmpeg outlives this. */
  async close(): Promise<void> {
    await this.delivered();
    await Promise.all(this.readers.map((reader) => reader.close()));
  }

  /** Reads every image file's header, which `turnOf` needs. */
  async findTurns(): Promise<void> {
    if (this.isPacked) return;
    for (const { images } of this.frames)
      for (const [at, path] of images.entries()) {
        this.options.signal?.throwIfAborted();
        const turn = path === undefined ? 1 : await turnForCamera(path, { width: 0, height: 0, ...this.cameras[at] });
        if (turn !== 1) this.turnsUpright.set(path!, turn);
      }
  }

  private async list(storage: Storage): Promise<ListedFrames> {
    const { path, names, options } = this;
    if (storage.kind === 'topics') return this.listTopics(storage);
    if (storage.kind === 'split images') {
      const { layout, split } = storage;
      const folder = dirname(layout.cameras[0]!.files[0].path);
      const addressOf = (name: string): ImageAddress => ({ file: join(folder, name) });
      const decodeColour: Stream['decodeColour'] = ({ file }) => readColourImage(file, split.whole);
      return this.listSplit(layout, split, { addressOf, decode: lastImageDecoder(split.whole), decodeColour });
    }
    if (storage.kind === 'split video') {
      options.onVideo?.(0, 1);
      const { images, ...stream } = await this.openVideo(storage.video, names[0]);
      return this.listSplit({ cameras: [images], isByOrder: false, warnings: [] }, storage.split, stream);
    }
    const cameras: Layout['cameras'] = [];
    for (const [at, video] of storage.videos.entries()) {
      options.onVideo?.(at, names.length);
      const opened = video && (await this.openVideo(video, storage.layout.cameras[at]!.label));
      cameras.push(opened?.images);
      if (!opened) continue;
      const { images, ...stream } = opened;
      this.turnsUpright.set(join(path, images.label), video.turn);
      const size = { width: video.width, height: video.height };
      this.streams.set(join(path, images.label), { ...stream, size, turns: new PQueue({ concurrency: 1 }) });
    }
    return framesOfLayout(path, names, { ...storage.layout, cameras }, options);
  }

  private async listTopics({ topics, warnings }: Extract<Storage, { kind: 'topics' }>): Promise<ListedFrames> {
    const { path, names, options } = this;
    const { decodeMessage, decodeMessageColour } = await import('../recordings/decode-message.js');
    const { ImageReader } = await import('../recordings/image-reader.js');
    const { namedImages } = await import('../recordings/topic-frames.js');
    const [reader, turns] = [new ImageReader(), new PQueue({ concurrency: 1 })];
    const cameras = topics.map((found, at): CameraImages | undefined => {
      if (!found) return undefined;
      const { topic, size } = found;
      const folder = join(path, names[at]);
      const entries = namedImages(path, topic, warnings);
      const message = (name: string): Promise<ImageMessage> =>
        reader.read(topic, entries.get(basename(name, '.png'))!, join(folder, name));
      const addressOf = (name: string): ImageAddress => ({ file: join(folder, name) });
      const decode: Stream['decode'] = async ({ file }) => decodeMessage(file, await message(basename(file)));
      const decodeColour: Stream['decodeColour'] = async ({ file }) =>
        decodeMessageColour(file, await message(basename(file)));
      this.streams.set(folder, { size, addressOf, decode, decodeColour, message, turns });
      const files = Array.from(entries.keys(), (name) => ({ name, path: join(folder, `${name}.png`) }));
      return { label: names[at], folder, files, times: files.map(({ name }) => secondsOfNanoseconds(name)) };
    });
    return framesOfLayout(path, names, { cameras, isByOrder: false, warnings }, options);
  }

  private async openVideo(video: Video, label: string): Promise<Decoding & { images: CameraImages }> {
    const table = await listVideoFrames(video, this.options.signal);
    const reader = new VideoReader(video, table, this.options);
    // It is read once and forwards, so few of its frames are kept.
    const colourReader = new VideoReader({ ...video, inColour: true }, table, this.options, 0);
    this.readers.push(reader, colourReader);
    const frameFrom = async (from: VideoReader, { file, frame }: ImageAddress): Promise<DecodedImage> => {
      const image = await from.frame(frame!);
      if (!image) throw new BrokenImageError(file, new Error(`Frame ${frame} cannot be decoded`));
      return image;
    };
    if (video.isInDoubt)
      this.warnings.push(
        `${video.file}: its orientation tag keeps its size, so its pixels are used as stored. If the calibration is of the upright frames, turn the video upright first`,
      );
    const times = frameTimes(video, table, this.warnings);
    const files = times.map((_, frame) => {
      const name = String(frame).padStart(NAME_DIGITS, '0');
      return { name, path: join(this.path, label, `${name}.png`) };
    });
    return {
      images: { label, folder: video.file, files, times },
      addressOf: (name) => ({ file: video.file, frame: parseInt(name, 10) }),
      decode: (address) => frameFrom(reader, address),
      // A grey video may be deep, and is then stretched as for a run.
      decodeColour: async (address) =>
        video.pixelFormat.startsWith('gray')
          ? colourOfGrey(await frameFrom(reader, address))
          : frameFrom(colourReader, address),
    };
  }

  /** `layout` has one camera, whose images hold those of all. */
  private listSplit(layout: Layout, split: Split, { addressOf, ...decoders }: Decoding): ListedFrames {
    const { path, names, options } = this;
    const turns = new PQueue({ concurrency: 1 });
    for (const name of names) {
      const part: ImagePart = split.parts.get(name)!;
      const size = { width: part.width, height: part.height };
      this.streams.set(join(path, name), {
        size,
        addressOf: (file) => ({ ...addressOf(file), part }),
        ...decoders,
        turns,
      });
    }
    const { frames, warnings } = framesOfLayout(path, names.slice(0, 1), layout, options);
    for (const frame of frames) frame.images = names.map((name) => join(path, name, basename(frame.images[0]!)));
    return { frames, warnings: [splitNotice(layout.cameras[0]!.folder!, split), ...warnings] };
  }
}

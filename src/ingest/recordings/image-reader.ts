// Reads image messages again from their places, keeping a few unpacked chunks.
import type { ImageSize } from '../../geometry/camera/camera.js';
import { refuse } from '../../io/input-error.js';
import { release } from '../../io/release.js';
import { sum } from '../../numeric/statistics.js';
import { BrokenImageError } from '../images/image-file.js';
import { isZstdFrame, loadCodec, unpackChunk, unpackZstdFrame } from './compression.js';
import { passOverDamage, withFileBytes, type Chunk, type FileBytes } from './container.js';
import { sizeOfMessage } from './decode-message.js';
import { MessageCursor, type ImageMessage } from './messages.js';
import { COMPRESSED_IMAGE, type ImageEntry, type Topic } from './recording-index.js';
import { readSqliteMessage } from './ros2-sqlite.js';

/** A frame's images lie in neighbouring chunks, in any order. The newest chunk is kept whatever its size. */
const CACHE = { chunks: 4, bytes: 2 ** 26 } as const;
/** One damaged image should not stop a run, so a few are tried for a size. */
const IMAGES_TRIED = 3;

/** Its reads must take turns. It holds no file open between them. */
export class ImageReader {
  /** The least recently used comes first. */
  private readonly chunks = new Map<Chunk, Buffer>();

  /** The message's data is the caller's own. `path` names the image in an error. */
  async read({ type, encoding }: Topic, entry: ImageEntry, path: string): Promise<ImageMessage> {
    try {
      const stored = await withFileBytes(entry.file.path, (file) => this.bytesAt(file, entry));
      const bytes =
        encoding === 'cdr' && isZstdFrame(stored) ? unpackZstdFrame(await loadCodec('zstd'), stored) : stored;
      const cursor = new MessageCursor(bytes, encoding);
      cursor.header();
      const message = cursor.image(type === COMPRESSED_IMAGE);
      const data = new Uint8Array(message.data);
      if (bytes !== stored || !entry.chunk) release(bytes);
      return { ...message, data };
    } catch (cause) {
      passOverDamage(cause);
      throw new BrokenImageError(path, cause);
    }
  }

  private async bytesAt(file: FileBytes, entry: ImageEntry): Promise<Buffer> {
    const { chunks } = this;
    const { chunk, at, length } = entry;
    if (!chunk) return entry.file.format === 'sqlite' ? readSqliteMessage(file, entry) : file.read(at, length);
    const unpacked = chunks.get(chunk) ?? (await unpackChunk(file, chunk));
    chunks.delete(chunk);
    for (const [oldest, bytes] of chunks) {
      const held = sum([chunk, ...chunks.keys()].map(({ unpackedSize }) => unpackedSize));
      if (chunks.size < CACHE.chunks && held <= CACHE.bytes) break;
      chunks.delete(oldest);
      release(bytes);
    }
    chunks.set(chunk, unpacked);
    return unpacked.subarray(at, at + length);
  }
}

const sizes = new WeakMap<Topic, ImageSize>();

/** Of the topic's first readable image. */
export async function imageSizeOf(recording: string, topic: Topic): Promise<ImageSize> {
  const reader = new ImageReader();
  for (const entry of topic.images.slice(0, IMAGES_TRIED)) {
    try {
      if (!sizes.has(topic))
        sizes.set(topic, await sizeOfMessage(recording, await reader.read(topic, entry, recording)));
      return sizes.get(topic)!;
    } catch (error) {
      if (!(error instanceof BrokenImageError)) throw error;
    }
  }
  const problem = `the first images on ${topic.topic} are damaged, or neither raw pixels, JPEG nor PNG`;
  return refuse(recording, problem, 'Copy the recording again, or leave that camera out with --cameras.');
}

// One pass of ffmpeg through a video: raw frames on a pipe, each with its row of the log.
import type { DecodedImage } from '../images/image-file.js';
import { greyOfRgb } from '../images/image.js';
import { narrowTo8Bits } from '../images/pixels.js';
import { Ffmpeg, seekingTo, videoRefusal } from './ffmpeg.js';
import { loggedFrame, loggingFilter, type LoggedFrame } from './frame-log.js';
import type { Video } from './probe.js';

export interface Pass {
  /** Seconds to seek to. Without it, the pass starts at the beginning. */
  seek?: number;
  /** Before this stamp, only keyframes are sent. */
  firstStamp?: number;
  withChecksums: boolean;
  isOneThread: boolean;
}

/** A sensor's 10 to 14 bits may lie at the low end of these. */
const SIXTEEN_BITS = /(p16|48|64|ya16)[lb]e$/;

/** RGB and deep grey come as they are, to be made 8-bit grey exactly as image files are. */
function pipedFormat({ pixelFormat, inColour }: Video): { name: string; bytes: number } {
  if (inColour) return { name: 'rgb24', bytes: 3 };
  if (SIXTEEN_BITS.test(pixelFormat)) return { name: 'gray16le', bytes: 2 };
  if (/rgb|bgr|gbr|pal8/.test(pixelFormat)) return { name: 'rgb24', bytes: 3 };
  return /^gray\d/.test(pixelFormat) ? { name: 'gray16le', bytes: 2 } : { name: 'gray', bytes: 1 };
}

export class Decoder {
  readonly ffmpeg: Ffmpeg;
  private readonly chunks: AsyncIterator<Buffer>;
  private chunk: Buffer = Buffer.alloc(0);
  private readonly logged: LoggedFrame[] = [];
  private isLogEnded = false;
  private wake = (): void => {};
  private count = 0;
  private readonly bytes: Uint8Array;

  constructor(
    private readonly video: Video,
    { seek, firstStamp, withChecksums, isOneThread }: Pass,
    signal?: AbortSignal,
  ) {
    const format = pipedFormat(video);
    this.bytes = new Uint8Array(video.width * video.height * format.bytes);
    const selection = firstStamp === undefined ? '' : `select='key+gte(pts,${firstStamp})',`;
    // Converting would clip what lies below video's black level.
    const luma = !video.inColour && /^yuva?\d+p16/.test(video.pixelFormat) ? ',extractplanes=y' : '';
    // New stamps, so that the output has no reason to drop a frame that the log has counted.
    const filters = `${selection}${loggingFilter(withChecksums)},setpts=N/TB${luma}`;
    const raw = ['-pix_fmt', format.name, '-s', `${video.width}x${video.height}`];
    this.ffmpeg = new Ffmpeg({
      file: video.file,
      reading: [...video.reading, ...seekingTo(seek), ...(isOneThread ? ['-threads', '1'] : [])],
      writing: ['-vf', filters, ...video.pacing, ...raw, '-threads', '1', '-f', 'rawvideo', 'pipe:1'],
      signal,
      onLog: (row) => {
        const frame = loggedFrame(row);
        if (frame) this.logged.push(frame);
        this.wake();
      },
    });
    this.ffmpeg.onLogEnd(() => {
      this.isLogEnded = true;
      this.wake();
    });
    this.chunks = this.ffmpeg.output[Symbol.asyncIterator]();
  }

  /** The next frame, or undefined after the last. Follow it with `take`. */
  async next(): Promise<LoggedFrame | undefined> {
    while (this.logged.length === 0 && !this.isLogEnded) await new Promise<void>((wake) => (this.wake = wake));
    const frame = this.logged.shift();
    if (!frame) await this.ffmpeg.finish();
    else if (frame.count !== 0 && frame.count !== this.count) throw videoRefusal(this.video.file, 'it skipped a frame');
    else this.count = frame.count + 1;
    return frame;
  }

  /** Takes that frame's bytes off the pipe. */
  async take(): Promise<void> {
    const { bytes } = this;
    for (let filled = 0; filled < bytes.length;) {
      if (this.chunk.length === 0) {
        const { done, value } = await this.chunks.next();
        if (done) {
          await this.ffmpeg.finish();
          throw videoRefusal(this.video.file, this.ffmpeg.complaint || 'a frame was cut short');
        }
        this.chunk = value;
      }
      const copied = this.chunk.copy(bytes, filled);
      [filled, this.chunk] = [filled + copied, this.chunk.subarray(copied)];
    }
  }

  /** The frame last taken. */
  async image(): Promise<DecodedImage> {
    const { width, height } = this.video;
    const depth = this.bytes.length / (width * height);
    if (depth === 3 && !this.video.inColour) return greyOfRgb(this.bytes, { width, height });
    return {
      width,
      height,
      data: depth === 2 ? narrowTo8Bits(new Uint16Array(this.bytes.buffer)) : this.bytes.slice(),
    };
  }
}

/**
 * The message types that are read, in ROS 1's serialization or ROS 2's CDR. Their layouts are fixed, so a file's
 * own definitions are not needed: old .db3 files hold none. Every length is checked against the bytes that are there.
 */
import type { Pose } from '../../geometry/pose.js';
import { Damage } from './container.js';

export interface Header {
  /** Nanoseconds. */
  stamp: bigint;
  /** Without ROS 1's leading slash. */
  frame: string;
}

/** An image as a message holds it. */
export type ImageMessage = { data: Uint8Array } & ({ format: string } | RawLayout);

interface RawLayout {
  encoding: string;
  width: number;
  height: number;
  step: number;
  isBigEndian: boolean;
  /** The data is still compressed, as the zstd transport sends it. */
  isPacked?: boolean;
}

export interface CameraInfo {
  frame: string;
  width: number;
  height: number;
  model: string;
  D: number[];
  K: number[];
  R: number[];
  P: number[];
  binning: [x: number, y: number];
  roi: { left: number; top: number; width: number; height: number };
}

export interface Transform {
  parent: string;
  child: string;
  /** As given: it may be no rotation at all. */
  parentFromChild: Pose;
}

export interface NavSatFix extends Header {
  status: number;
  latitude: number;
  longitude: number;
  altitude: number;
  /** East, north, up; row by row, in square metres. */
  covariance: number[];
  covarianceType: number;
}

/** A sensor whose covariance starts with -1 is one that the message lacks. */
export interface ImuMessage extends Header {
  gyroscope?: number[];
  accelerometer?: number[];
}

/** CDR's first four bytes name its byte order, and alignment counts from their end. */
const ENCAPSULATION_BYTES = 4;

export class MessageCursor {
  private readonly view: DataView;
  private readonly isCdr: boolean;
  private readonly isLittle: boolean = true;
  /** XCDR2 aligns doubles to four bytes. */
  private readonly widestAlignment: number = 1;
  private at = 0;

  /** @internal */
  constructor(
    private readonly bytes: Buffer,
    encoding: string,
  ) {
    this.view = new DataView(bytes.buffer, bytes.byteOffset, bytes.length);
    this.isCdr = encoding === 'cdr';
    if (!this.isCdr) return;
    const kind = this.view.getUint16(this.take(ENCAPSULATION_BYTES));
    if (![0, 1, 6, 7, 16, 17].includes(kind)) throw new Damage('This is not plain CDR');
    [this.isLittle, this.widestAlignment] = [kind % 2 === 1, kind < 2 ? 8 : 4];
  }

  header(): Header {
    if (!this.isCdr) this.uint32();
    const [seconds, nanoseconds] = [this.uint32(), this.uint32()];
    return { stamp: BigInt(seconds) * 1_000_000_000n + BigInt(nanoseconds), frame: this.frame() };
  }

  /** What follows the header of an Image or a CompressedImage. `data` is a view, and empty without `hasData`. */
  image(isCompressed: boolean, hasData = true): ImageMessage {
    const data = (): Uint8Array => (hasData ? this.sequence() : new Uint8Array(0));
    if (isCompressed) {
      const format = this.text();
      return format === 'zstd' ? this.packedImage(hasData) : { format, data: data() };
    }
    const [height, width, encoding] = [this.uint32(), this.uint32(), this.text()];
    return { height, width, encoding, isBigEndian: this.uint8() !== 0, step: this.uint32(), data: data() };
  }

  cameraInfo(): CameraInfo {
    const { frame } = this.header();
    const [height, width, model] = [this.uint32(), this.uint32(), this.text()];
    const [D, K, R, P] = [this.doubles(this.uint32()), this.doubles(9), this.doubles(9), this.doubles(12)];
    const binning: [number, number] = [this.uint32() || 1, this.uint32() || 1];
    const roi = { left: this.uint32(), top: this.uint32(), height: this.uint32(), width: this.uint32() };
    return { frame, width, height, model, D, K, R, P, binning, roi };
  }

  transforms(): Transform[] {
    const transforms: Transform[] = [];
    for (let count = this.uint32(); count > 0; count--) {
      const [parent, child] = [this.header().frame, this.frame()];
      transforms.push({ parent, child, parentFromChild: this.transform() });
    }
    return transforms;
  }

  transform(): Pose {
    const [tx, ty, tz, x, y, z, w] = this.doubles(7);
    return { quaternionWxyz: [w, x, y, z], translation: [tx, ty, tz] };
  }

  navSatFix(): NavSatFix {
    const header = this.header();
    const status = this.view.getInt8(this.take(1));
    this.take(2, 2);
    const [latitude, longitude, altitude, ...covariance] = this.doubles(12);
    return { ...header, status, latitude, longitude, altitude, covariance, covarianceType: this.uint8() };
  }

  imu(): ImuMessage {
    const header = this.header();
    // The orientation and its covariance are a filter's, and no measurement.
    this.take(8 * 13, 8);
    const [gyroscope, accelerometer] = [this.doubles(12), this.doubles(12)].map((values) =>
      values[3] === -1 ? undefined : values.slice(0, 3),
    );
    return { ...header, gyroscope, accelerometer };
  }

  /** image_transport's zstd puts an Image's fields before its data, little-endian and unaligned. */
  private packedImage(hasData: boolean): ImageMessage {
    const end = this.uint32() + this.at;
    const word = (): number => this.view.getUint32(this.take(4), true);
    const [height, width, isBigEndian, step] = [word(), word(), this.uint8() !== 0, word()];
    const encoding = this.bytes.toString('latin1', this.take(word()), this.at);
    if (end < this.at) throw new Damage('The message ends early');
    const data = this.bytes.subarray(this.take(hasData ? end - this.at : 0), this.at);
    return { height, width, encoding, isBigEndian, step, isPacked: true, data };
  }

  /** Passes over `count` bytes, and gives where they start. */
  private take(count: number, alignment = 1): number {
    const unit = Math.min(alignment, this.widestAlignment);
    const start = this.at + ((ENCAPSULATION_BYTES - this.at) & (unit - 1));
    if (start + count > this.bytes.length) throw new Damage('The message ends early');
    this.at = start + count;
    return start;
  }

  private uint8(): number {
    return this.bytes[this.take(1)];
  }

  private uint32(): number {
    return this.view.getUint32(this.take(4, 4), this.isLittle);
  }

  private doubles(count: number): number[] {
    if (count === 0) return [];
    if (count > 64) throw new Damage('A list of numbers is too long');
    const start = this.take(8 * count, 8);
    return Array.from({ length: count }, (_, i) => this.view.getFloat64(start + 8 * i, this.isLittle));
  }

  private sequence(): Buffer {
    const start = this.take(this.uint32());
    return this.bytes.subarray(start, this.at);
  }

  private text(): string {
    return this.sequence().toString().replace(/\0$/, '');
  }

  private frame(): string {
    return this.text().replace(/^\/+/, '');
  }
}

/**
 * Images: from a file to 8-bit grey pixels. Baseline JPEG goes to our own decoder, which transforms only the luma
 * (jpeg-decode.ts, kernels/jpeg). PNM and BMP, which sharp lacks, have their own files. Everything else goes to sharp,
 * and so does any JPEG that our decoder declines. `npm run bench -- decoder` compares the two in a whole run.
 *
 *     const { image } = await decodeForCamera('left/000012.jpg', camera);
 *
 * A file that cannot be decoded throws `BrokenImageError`.
 */
import type { Sharp, SharpOptions } from 'sharp';
import type { ImageSize } from '../../geometry/camera/camera.js';
import { InputError, passOver } from '../../io/input-error.js';
import { isOutOfMemory } from '../../io/address-space.js';
import { loadPackage } from '../../io/load-package.js';
import { release } from '../../io/release.js';
import { bmpHeader, decodeBmp } from './bmp.js';
import { blameImage, BrokenImageError, checkPixelCount, readImageFile, type DecodedImage } from './image-file.js';
import { simpleHeader, sizeInHeader } from './image-header.js';
import { decodeBaselineLuma } from './jpeg-decode.js';
import { withLumaFirst } from './jpeg-luma.js';
import { endsInZeros, mendJpeg } from './jpeg-mend.js';
import { isSameSize, narrowTo8Bits, turnUpright, uprightSize } from './pixels.js';
import { decodePnm, pnmHeader } from './pnm.js';

export { BrokenImageError, type DecodedImage };

/** One damaged image should not stop a run, so a few are tried for a size. */
const IMAGES_TRIED = 3;

type OpenImage = (input: string | Uint8Array, options?: SharpOptions) => Sharp;
let opener: OpenImage | undefined;

/** Loaded on first use, because most runs need it on few threads or none. */
export function loadSharp(): OpenImage {
  if (opener) return opener;
  const sharp = loadPackage<typeof import('sharp').default>('sharp');
  // Each image is read once, and several at a time: libvips' cache and threads would only cost.
  sharp.cache(false);
  sharp.concurrency(1);
  // Its own limit on pixels would pass for damage; `checkPixelCount` comes before any decoding.
  return (opener = (input, options) => sharp(input, { ignoreIcc: true, limitInputPixels: false, ...options }));
}

async function decode8Bit(grey: Sharp): Promise<DecodedImage> {
  const { data, info } = await grey.raw().toBuffer({ resolveWithObject: true });
  return { width: info.width, height: info.height, data: new Uint8Array(data) };
}

/** The grey that a file of these 8-bit colours would give. */
export const greyOfRgb = (rgb: Uint8Array, size: ImageSize): Promise<DecodedImage> =>
  decode8Bit(loadSharp()(rgb, { raw: { ...size, channels: 3 } }).toColourspace('b-w'));

async function decode16Bit(image: Sharp): Promise<DecodedImage> {
  const grey = image.removeAlpha().toColourspace('grey16').extractChannel(0).raw({ depth: 'ushort' });
  const { data: bytes, info } = await grey.toBuffer({ resolveWithObject: true });
  const wide = new Uint16Array(bytes.buffer, bytes.byteOffset, info.width * info.height);
  return { width: info.width, height: info.height, data: narrowTo8Bits(wide) };
}

async function decodeBytes(bytes: Buffer): Promise<DecodedImage> {
  const baseline = decodeBaselineLuma(bytes);
  if (baseline) {
    release(bytes);
    return baseline;
  }
  const pnm = pnmHeader(bytes);
  if (pnm) return decodePnm(bytes, pnm);
  if (bmpHeader(bytes)) return decodeBmp(bytes);
  const open = loadSharp();
  const luma = withLumaFirst(bytes);
  if (luma) return decode8Bit(open(luma).extractChannel(0));
  const image = open(bytes);
  const isWide = (await image.metadata()).depth === 'ushort';
  return isWide ? decode16Bit(image) : decode8Bit(image.removeAlpha().toColourspace('b-w'));
}

/** The grey pixels of a file with these bytes, which it may use up. */
export async function decodeMending(bytes: Buffer): Promise<DecodedImage> {
  try {
    // A copy that stopped may be filled up with zeros, which a decoder takes for data.
    return await decodeBytes((endsInZeros(bytes) && mendJpeg(bytes)) || bytes);
  } catch (error) {
    const mended = !(error instanceof InputError || isOutOfMemory(error)) && mendJpeg(bytes);
    if (!mended) throw error;
    return decodeBytes(mended);
  }
}

/** Reports a decoding failure as a broken image. A failure to load sharp is thrown as it is. */
async function blamingFile<T>(path: string, read: () => Promise<T>): Promise<T> {
  try {
    return await read();
  } catch (cause) {
    if (cause instanceof InputError) throw cause;
    if (!opener) loadSharp();
    throw blameImage(path, cause instanceof RangeError ? new Error('Cut short', { cause }) : cause);
  }
}

async function decodeStored(path: string): Promise<{ image: DecodedImage; orientation: number }> {
  const bytes = readImageFile(path);
  return blamingFile(path, async () => {
    const header = simpleHeader(bytes) ?? (await loadSharp()(bytes).metadata());
    checkPixelCount(path, header);
    const { orientation = 1 } = header;
    return { image: await decodeMending(bytes), orientation: orientation >= 1 && orientation <= 8 ? orientation : 1 };
  });
}

/** The pixels as stored, whatever EXIF says. */
export async function decodeImage(path: string): Promise<DecodedImage> {
  return (await decodeStored(path)).image;
}

/**
 * A calibration may describe the stored pixels or the upright ones, and only its size tells which.
 * Gives the upright ones if they alone have that size. `isInDoubt` where they differ and both have it.
 */
export async function decodeForCamera(
  path: string,
  size: ImageSize,
): Promise<{ image: DecodedImage; isInDoubt: boolean }> {
  const { image, orientation } = await decodeStored(path);
  const uprightFits = orientation !== 1 && isSameSize(uprightSize(image, orientation), size);
  if (!uprightFits || isSameSize(image, size)) return { image, isInDoubt: uprightFits };
  const upright = turnUpright(image, orientation);
  release(image.data);
  return { image: upright, isInDoubt: false };
}

/** The orientation by which `decodeForCamera` turns the image: 1 where it does not, or the image is broken. */
export async function turnForCamera(path: string, size: ImageSize): Promise<number> {
  try {
    if (isSameSize(await imageSize(path), size)) return 1;
    const bytes = readImageFile(path);
    const header = simpleHeader(bytes) ?? (await blamingFile(path, () => loadSharp()(bytes).metadata()));
    const { orientation = 1 } = header;
    return orientation <= 8 && isSameSize(uprightSize(header, orientation), size) ? orientation : 1;
  } catch (error) {
    return passOver(error) ?? 1;
  }
}

/** The stored size, from the header. */
export async function imageSize(path: string): Promise<ImageSize> {
  const { width, height } =
    sizeInHeader(path) ??
    // As bytes, because libvips takes brackets in a path for options.
    (await blamingFile(path, () => loadSharp()(readImageFile(path)).metadata()));
  checkPixelCount(path, { width, height });
  return { width, height };
}

export async function firstReadableSize(paths: readonly string[]): Promise<ImageSize> {
  const [path, ...others] = paths.slice(0, IMAGES_TRIED);
  try {
    return await imageSize(path);
  } catch (error) {
    if (others.length === 0) throw error;
    return firstReadableSize(others);
  }
}

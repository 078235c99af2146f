import type { Exif } from 'exif-reader';
import { loadPackage } from '../../io/load-package.js';
import { readImageFile } from './image-file.js';
import { HEAD_BYTES } from './image-header.js';
import { loadSharp } from './image.js';
import { leadingText, Marker, markerSegments } from './jpeg-markers.js';

async function exifBytes(path: string): Promise<Buffer | undefined> {
  for (const { marker, body } of markerSegments(readImageFile(path, HEAD_BYTES)))
    if (marker === Marker.exif && leadingText(body, 5) === 'Exif\0') return Buffer.from(body);
  const whole = readImageFile(path);
  // EXIF is a TIFF structure, so a TIFF file is its own.
  return ['II*\0', 'MM\0*'].includes(leadingText(whole, 4)) ? whole : (await loadSharp()(whole).metadata()).exif;
}

/** Undefined for an image that has none, or that is broken: whoever decodes it reports that. */
export function exifTags(path: string): Promise<Exif | undefined> {
  const readExif = loadPackage<typeof import('exif-reader')>('exif-reader');
  return exifBytes(path)
    .then((bytes) => bytes && readExif(bytes))
    .catch(() => undefined);
}

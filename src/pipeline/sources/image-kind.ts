// Asks a sample of the images whether they are a calibration's raw ones or its rectified ones.
import type { ImageSize } from '../../geometry/camera/camera.js';
import type { PartialCamera } from '../../ingest/calibration/calibration.js';
import { EdgeBending } from '../../ingest/calibration/edge-bending.js';
import { Recording, type RecordingOptions } from '../../ingest/frames/recording.js';
import { decodeForCamera } from '../../ingest/images/image.js';
import { isSameSize } from '../../ingest/images/pixels.js';
import { passOver } from '../../io/input-error.js';
import { release } from '../../io/release.js';
import { evenSample } from '../../numeric/sampling.js';

/** A room shows its lens in a few images, and a street with trees in a few tens. */
const MOST_IMAGES = 32;
/** More evidence than this changes no choice. */
const AMPLE_LEAD = 5;

/** As `EdgeBending.lead`. Faults in the images are left to whoever reads them next. */
export async function leadOfRectified(
  path: string,
  raw: readonly (PartialCamera & ImageSize)[],
  options: Omit<RecordingOptions, 'warn'>,
): Promise<number> {
  const isBending = ({ lens }: PartialCamera): boolean => lens !== undefined && !lens.model.endsWith('PINHOLE');
  if (!raw.some(isBending)) return 0;
  const recording = await Recording.open(path, raw, { ...options, warn() {} });
  const bending = new EdgeBending();
  try {
    const frames = evenSample(recording.frames, Math.ceil(MOST_IMAGES / raw.filter(isBending).length));
    for (const { images } of frames) {
      for (const [at, camera] of raw.entries()) {
        const file = images[at];
        if (file === undefined || !isBending(camera)) continue;
        options.signal?.throwIfAborted();
        const decoded = recording.pixels(file) ?? decodeForCamera(file, camera).then(({ image }) => image);
        const image = await decoded.catch(passOver);
        if (image && isSameSize(image, camera)) bending.add(image, { ...camera, ...camera.lens! });
        if (image) release(image.data);
      }
      if (Math.abs(bending.lead) >= AMPLE_LEAD) break;
    }
  } finally {
    await recording.close();
  }
  return bending.lead;
}

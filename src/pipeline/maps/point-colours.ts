// A run sees its images in grey. They are read again in colour for a map that is saved, and for exports.
import type { ImageSize } from '../../geometry/camera/camera.js';
import { vec3At } from '../../geometry/vector.js';
import { colourAt, readColourImage, type ColourImage } from '../../ingest/images/colour-image.js';
import { BrokenImageError } from '../../ingest/images/image-file.js';
import { storedViewSize, viewObservations } from '../../map/observations.js';
import type { SparseMap } from '../../map/sparse-map.js';
import { GREY } from '../../results/frame-detail.js';
import type { WorkContext } from '../context.js';

type Context = Pick<WorkContext, 'recording' | 'step'>;

/** Undefined for a broken image, of which the run has warned. `size` is its camera's. */
export async function colourImage(
  { recording }: Context,
  path: string,
  size: ImageSize,
): Promise<ColourImage | undefined> {
  try {
    return await (recording?.colours(path) ?? readColourImage(path, size));
  } catch (error) {
    if (error instanceof BrokenImageError) return undefined;
    throw error;
  }
}

/** Gives each point that has no colour that of its pixel in the first view at hand that shows it. */
export async function withColours(
  context: Context,
  map: SparseMap,
  pathOf: (view: number) => string | undefined,
): Promise<SparseMap> {
  const colours = Uint8Array.from(map.colours);
  for (let view = 0; view < map.views.length; view++) {
    const [path, size] = [pathOf(view), storedViewSize(map, view)];
    if (!path || !size) continue;
    const bare = viewObservations(map, view, size).points.filter(({ landmark }) =>
      vec3At(colours, landmark).every((value) => value === GREY),
    );
    const image = bare.length > 0 && (await colourImage(context, path, size));
    if (!image) continue;
    for (const { landmark, pixel } of bare) colours.set(colourAt(image, pixel), 3 * landmark);
    await context.step('colouring the points', view + 1, map.views.length);
  }
  return { ...map, colours };
}

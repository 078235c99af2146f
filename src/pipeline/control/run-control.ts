// Reads `--control`, and finds each mark's image among the frames, before any long work.
import { relative } from 'node:path';
import { readControlPoints, type ControlFile, type ControlMark } from '../../ingest/control-points.js';
import { refuse } from '../../io/input-error.js';
import { quoted, rowError } from '../../io/numbers.js';
import { findViewImages } from '../../map/view-files.js';
import type { RunContext } from '../context.js';

export interface RunControl extends ControlFile {
  file: string;
  /** The marks on each image, by its path. `point` is a place in `points`. */
  marksOn: Map<string, (ControlMark & { point: number })[]>;
}

export function controlOfRun(context: RunContext, file: string, isOnEarth: boolean): RunControl {
  const { rig, reductions } = context;
  const { path: folder, frames } = context.recording!;
  const control = readControlPoints(file);
  for (const warning of control.warnings) context.warn(warning);
  const cameraOf = new Map(
    frames.flatMap(({ images }) => images.flatMap((path, camera) => (path ? [[path, camera] as const] : []))),
  );
  const paths = new Map([...cameraOf.keys()].map((path) => [relative(folder, path), path]));
  const names = [...new Set(control.points.flatMap(({ marks }) => marks.map(({ image }) => image)))];
  const found = findViewImages({ views: names.map((name) => ({ name })) }, folder, [...paths.keys()]);
  const pathOf = new Map(names.map((name, at) => [name, found[at] && paths.get(relative(folder, found[at]))]));

  const marksOn: RunControl['marksOn'] = new Map();
  control.points.forEach(({ marks }, point) => {
    for (const mark of marks) {
      const path = pathOf.get(mark.image);
      if (!path) continue;
      const [{ width, height }, [u, v]] = [reductions.of(rig.cameras[cameraOf.get(path)!]), mark.pixel];
      if (u < 0 || v < 0 || u > width || v > height)
        throw rowError(
          { file, row: mark.row },
          `the pixel ${u}, ${v} lies outside its image of ${width} × ${height}`,
          'Give u to the right and v downwards, from the top left corner of the image that the calibration describes.',
        );
      marksOn.set(path, [...(marksOn.get(path) ?? []), { ...mark, point }]);
    }
  });
  const missing = names.filter((name) => !pathOf.get(name));
  const naming = `Name an image by its path from --images, such as ${quoted([...paths.keys()][0])}.`;
  if (marksOn.size === 0)
    refuse(file, `none of its images, such as ${quoted(missing[0])}, is one of the frames`, naming);
  if (missing.length > 0)
    context.warn(
      `${file}: ${missing.length} of its images, such as ${quoted(missing[0])}, are not among the frames. ${naming}`,
    );
  const usable = control.points.filter(
    ({ marks }) => marks.filter(({ image }) => pathOf.get(image)).length >= 2,
  ).length;
  if (usable < (isOnEarth && control.system.earth ? 1 : 3))
    refuse(
      file,
      `only ${usable} of its points are marked in two images`,
      'Give three that do not lie on a line. With --gps and a projected system, one is enough.',
    );
  return { ...control, file, marksOn };
}

/**
 * Reads other tools' maps into one `SparseMap`: points from COLMAP or NVM, poses alone from a transforms.json, and
 * lines from Line3D++. The format is told from the contents.
 *
 * Where writers of a format disagree (NVM's origin and distortion, Line3D++'s image numbers), each
 * reading is tried by reprojecting the stored observations. The thresholds are in options.ts.
 *
 *     const map = readSparseMap({ points: 'sparse/0', lines: 'lines.txt' });
 *
 * Sources: Schönberger and Frahm, "Structure-from-Motion Revisited", CVPR 2016 (COLMAP); Hofer, Maurer and Bischof,
 * "Efficient 3D Scene Abstraction Using Line Segments", CVIU 2016 (Line3D++).
 */
import { InputError } from '../../io/input-error.js';
import { readHead } from '../../io/text.js';
import { noLines, noObservations, type PointMap, type SparseMap } from '../sparse-map.js';
import { readColmapBinary } from './colmap-binary.js';
import { findColmapFiles, isFolder } from './colmap-files.js';
import { otherModels } from './colmap-submodels.js';
import { readColmapText } from './colmap-text.js';
import { fieldRows, isContent } from './fields.js';
import { joinLines } from './join-lines.js';
import { lineRowShape, readLine3dppObj, readLine3dppStl, readLine3dppText, type LineFile } from './line3dpp.js';
import { readNvm } from './nvm.js';
import { findTransforms, imageFolderOf, parseTransforms } from './transforms-file.js';
import { readTransforms } from './transforms.js';

export interface MapPaths {
  /** An NVM file; a transforms.json or its folder; or a COLMAP model's folder, one above it, or one of its files. */
  points?: string;
  /** Line3D++'s text, OBJ or STL file. */
  lines?: string;
}

export interface MapDescription {
  format: string;
  counts: Record<string, number>;
  notes: string[];
}

type Source =
  | { holds: 'points'; format: string; read(): PointMap; imageFolder?(): string }
  | { holds: 'lines'; format: string; read(): LineFile };

/** Enough for a line that several thousand images saw. */
const HEAD_BYTES = 2 ** 18;

function hasSegmentRows(path: string): boolean {
  for (const { fields } of fieldRows(path)) {
    if (fields[0] === 'l') return true;
    if (fields[0] === 'f') break;
  }
  return false;
}

function identifyText(path: string): Source | null {
  const rows = readHead(path, HEAD_BYTES).split('\n').filter(isContent).slice(0, 2);
  if (rows.length === 0) return null;
  if (/^\s*NVM_V/.test(rows[0])) return { holds: 'points', format: 'nvm', read: () => readNvm(path) };
  const shapes = rows.map(lineRowShape);
  if (shapes[0] === 'observed' || !shapes.includes(null)) {
    return { holds: 'lines', format: 'line3dpp-text', read: () => readLine3dppText(path) };
  }
  if (/^\s*solid\b/.test(rows[0]) && /^\s*(facet|endsolid)\b/.test(rows[1] ?? '')) {
    return { holds: 'lines', format: 'line3dpp-stl', read: () => readLine3dppStl(path) };
  }
  if (/^\s*(v|o|g|mtllib)\s/.test(rows[0]) && hasSegmentRows(path)) {
    return { holds: 'lines', format: 'line3dpp-obj', read: () => readLine3dppObj(path) };
  }
  return null;
}

function identifyTransforms(path: string): Source | null {
  const file = findTransforms(path);
  if (file === undefined) return null;
  const imageFolder = (): string => imageFolderOf(file, parseTransforms(file));
  return { holds: 'points', format: 'nerfstudio', read: () => readTransforms(file), imageFolder };
}

function identify(path: string): Source | null {
  const text = isFolder(path) ? null : identifyText(path);
  if (text !== null) return text;
  const files = findColmapFiles(path);
  if (files === null) return identifyTransforms(path);
  const read = files.encoding === 'binary' ? readColmapBinary : readColmapText;
  return { holds: 'points', format: `colmap-${files.encoding}`, read: () => read(files) };
}

function readPoints(path: string): PointMap {
  const source = identify(path);
  if (source?.holds === 'points') return source.read();
  if (source) throw new InputError({ file: path, problem: 'this is a line map', cure: 'Give it with --lines.' });
  throw new InputError({
    file: path,
    problem: 'this is neither an NVM file nor a COLMAP model nor a transforms.json',
    cure: 'Give a file that starts with NVM_V3, a folder with cameras, images and points3D files, or JSON whose frames have a transform_matrix.',
  });
}

function readLines(path: string): LineFile {
  const source = identify(path);
  if (source?.holds === 'lines') return source.read();
  if (source) throw new InputError({ file: path, problem: 'this is a point map', cure: 'Give it with --points.' });
  // A file that is empty, or damaged in its first row, still goes to the reader, which can name the fault.
  const firstRow = readHead(path, HEAD_BYTES).split('\n').find(isContent);
  if (firstRow === undefined || /^\s*\d/.test(firstRow)) return readLine3dppText(path);
  throw new InputError({
    file: path,
    problem: 'this is not a Line3D++ line map',
    cure: 'Give the .txt, .obj or .stl file that Line3D++ wrote.',
  });
}

function noPoints(): PointMap {
  const pointObservations = noObservations(0);
  return { views: [], points: new Float64Array(), colours: new Uint8Array(), pointObservations, notes: [] };
}

/** Reads a point map, a line map or both. Lines alone have no views, and so no observations. */
export function readSparseMap({ points, lines }: MapPaths): SparseMap {
  const pointMap = points === undefined ? noPoints() : readPoints(points);
  if (lines !== undefined) return joinLines(pointMap, readLines(lines));
  return { ...pointMap, lines: noLines(), lineObservations: noObservations(pointMap.views.length) };
}

/** The folder of a map's images, if the map itself says where they are, as a transforms.json does. */
export function imagesBeside(pointsPath: string): string | undefined {
  const source = identify(pointsPath);
  return source?.holds === 'points' ? source.imageFolder?.() : undefined;
}

/** What a point or line map holds and how it was understood; null if the path is neither. */
export function describeMapFile(path: string): MapDescription | null {
  const source = identify(path);
  if (source === null) return null;
  const { format } = source;
  if (source.holds === 'points') {
    const { views, points, pointObservations, notes } = source.read();
    const counts = { images: views.length, points: points.length / 3, observations: pointObservations.landmark.length };
    const others = otherModels(path);
    return { format, counts, notes: others ? [`${others.note}.`, ...notes] : notes };
  }
  const { lines, observations } = source.read();
  const counts = { lines: lines.count, segments: lines.segments.length / 6, observations: observations.length };
  const images = new Set(observations.images.finish()).size;
  const note = images > 0 ? `The lines were seen in ${images} images of their point map.` : 'It holds no observations.';
  return { format, counts, notes: [note] };
}

import type { Rig } from '../geometry/rig.js';
import type { Spill } from '../io/spill.js';
import type { FrameDetail, MapOutline } from '../results/frame-detail.js';
import type { ListedTrajectory } from '../results/frame-table.js';
import { formatColmapBinary } from './colmap/binary.js';
import { asColmapCamera } from './colmap/camera.js';
import { RunModel } from './colmap/run-model.js';
import { formatGeoJson } from './earth/geojson.js';
import { formatGpx } from './earth/gpx.js';
import type { InertialPath } from './inertial/inertial-path.js';
import { formatMcap } from './mcap/mcap.js';
import { NerfstudioExport } from './nerfstudio/transforms.js';
import { EXPORT_OPTIONS } from './options.js';
import { PosedImages, type ImageOpener } from './posed-images.js';
import { GatheredLandmarks, thinMap } from './report/landmarks.js';
import type { TurnOf } from './stored-pixels.js';
import { formatLocalPly } from './trajectory/ply.js';
import { formatCsv, formatKitti, formatObj, formatTum } from './trajectory/text-formats.js';
import { farOffset } from './world.js';
import type { NamedFile } from './write-outputs.js';

export const EXTRA_FORMATS = ['kitti', 'csv', 'obj', 'colmap', 'geojson', 'gpx', 'nerfstudio', 'mcap', 'imu'] as const;
export type ExtraFormat = (typeof EXTRA_FORMATS)[number];
/** The formats that need the trajectory's `origin`. Without one, their files are valid and empty. */
export const EARTH_FORMATS: readonly ExtraFormat[] = ['geojson', 'gpx'];
/** The formats that describe the images' files, and so need to know how those are stored. */
export const IMAGE_FORMATS: readonly ExtraFormat[] = ['colmap', 'nerfstudio'];

/** A library may give a file's bytes only asynchronously. */
export type ExtraFile = NamedFile | { name: string; contents: AsyncIterable<Uint8Array> };

/** The files in the form that can be written in one synchronous step. */
export const gatherFiles = (files: readonly ExtraFile[], spill: Spill): Promise<NamedFile[]> =>
  Promise.all(
    files.map(async ({ name, contents }) => ({
      name,
      contents:
        typeof contents !== 'string' && Symbol.asyncIterator in contents ? await spill.gather(contents) : contents,
    })),
  );

/** Where the files go, for a format that points at the run's images. */
export interface Destination {
  folder: string;
  /** False for a video or a recording, and for matches alone. */
  hasImageFiles: boolean;
  /** True for a video or a recording, whose posed images are then written too. */
  unpacks?: boolean;
  /** Where the image files are. A COLMAP model names its images from there. */
  imageFolder?: string;
  turnOf?: TurnOf;
}

/** The files that a run writes on request, and the copy of trajectory.ply that a path far from the origin needs. */
export class ExtraExports {
  /** What the user should know before the long work. */
  readonly warnings: string[] = [];
  private readonly formats: ReadonlySet<ExtraFormat>;
  private readonly model: RunModel;
  private readonly nerfstudio: NerfstudioExport | undefined;
  private readonly images: PosedImages;
  private readonly showsMap: boolean;
  private readonly gathered = new GatheredLandmarks();
  private map: MapOutline | undefined;

  /** `rig` is in metres. The spill must stay open until the files are written. */
  constructor(
    formats: readonly ExtraFormat[],
    private readonly rig: Rig,
    spill: Spill,
    { folder, hasImageFiles, unpacks = false, imageFolder, turnOf }: Destination = { folder: '.', hasImageFiles: true },
  ) {
    this.formats = new Set(formats);
    this.model = new RunModel(rig, spill, imageFolder, turnOf);
    this.images = new PosedImages(rig, spill, unpacks);
    this.showsMap = this.formats.has('nerfstudio') || this.formats.has('mcap');
    // A lens that COLMAP or Nerfstudio cannot hold is refused now, and not after the whole run.
    if (this.formats.has('colmap')) for (const camera of rig.cameras) asColmapCamera(camera);
    if (this.formats.has('nerfstudio'))
      this.nerfstudio = new NerfstudioExport(rig, spill, folder, hasImageFiles, turnOf);
    if (this.nerfstudio && !hasImageFiles && !unpacks)
      this.warnings.push(
        'transforms.json needs image files, and this run has none: put them in images/<camera>/ in the output folder, under the names that it gives',
      );
  }

  /** Without one, a sample of the frames' inliers stands for the map. */
  setMap(outline: MapOutline): void {
    if (this.showsMap) this.map = thinMap(outline, EXPORT_OPTIONS);
  }

  /** `position` is the frame's index in the trajectory. */
  addFrame(position: number, detail: FrameDetail): void {
    if (this.formats.has('colmap')) this.model.addFrame(position, detail);
    this.nerfstudio?.addFrame(position, detail);
    if (IMAGE_FORMATS.some((format) => this.formats.has(format))) this.images.addFrame(detail);
    if (this.showsMap && !this.map) this.gathered.add(position, detail);
  }

  /** Reads the posed images again, where a format needs them or their colours. Call before `files`. */
  readImages(open: ImageOpener): Promise<void> {
    return this.images.read(open);
  }

  /** `rig` has the changes that the run has found. */
  files(trajectory: ListedTrajectory, rig = this.rig, inertial?: InertialPath): ExtraFile[] {
    const [map, offset] = [this.map ?? this.gathered.outline(), farOffset(trajectory)];
    const named = (ending: string, contents: NamedFile['contents']): NamedFile[] => [
      { name: `trajectory${ending}`, contents },
    ];
    const writers: Record<ExtraFormat, () => ExtraFile[]> = {
      kitti: () => named('.kitti', formatKitti(trajectory.frames)),
      csv: () => named('.csv', formatCsv(trajectory.frames)),
      obj: () => named('.obj', formatObj(trajectory.frames)),
      colmap: () => this.colmapFiles(trajectory),
      geojson: () => named('.geojson', formatGeoJson(trajectory)),
      gpx: () => named('.gpx', formatGpx(trajectory)),
      nerfstudio: () => this.nerfstudio!.files(trajectory, this.images.coloured(map)),
      mcap: () => [{ name: 'trajectory.mcap', contents: formatMcap(trajectory, rig, map) }],
      imu: () => named('-imu.tum', formatTum(inertial?.poses() ?? [])),
    };
    const local = offset ? named('-local.ply', formatLocalPly(trajectory, rig, offset)) : [];
    return [...local, ...[...this.formats].flatMap((format) => writers[format]()), ...this.images.files()];
  }

  private colmapFiles(trajectory: ListedTrajectory): NamedFile[] {
    const model = formatColmapBinary(this.model.modelOf(trajectory, (position) => this.images.colourOf(position)));
    return Object.entries(model).map(([name, contents]) => ({ name: `colmap/${name}`, contents }));
  }
}

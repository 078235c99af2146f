import type { Rig } from '../geometry/rig.js';
import type { Spill } from '../io/spill.js';
import type { FrameDetail } from '../results/frame-detail.js';
import type { ListedTrajectory } from '../results/frame-table.js';
import { formatColmapBinary } from './colmap/binary.js';
import { asColmapCamera } from './colmap/camera.js';
import { RunModel } from './colmap/run-model.js';
import { formatGeoJson } from './earth/geojson.js';
import { formatGpx } from './earth/gpx.js';
import { formatCsv, formatKitti, formatObj } from './trajectory/text-formats.js';
import type { NamedFile } from './write-outputs.js';

export const EXTRA_FORMATS = ['kitti', 'csv', 'obj', 'colmap', 'geojson', 'gpx'] as const;
export type ExtraFormat = (typeof EXTRA_FORMATS)[number];
/** The formats that need the trajectory's `origin`. Without one, their files are valid and empty. */
export const EARTH_FORMATS: readonly ExtraFormat[] = ['geojson', 'gpx'];

const PATH_WRITERS = { kitti: formatKitti, csv: formatCsv, obj: formatObj };
const EARTH_WRITERS = { geojson: formatGeoJson, gpx: formatGpx };

/** The files that a run writes on request. */
export class ExtraExports {
  private readonly formats: ReadonlySet<ExtraFormat>;
  private readonly model: RunModel;

  /** `rig` is in metres. The spill must stay open until the files are written. */
  constructor(formats: readonly ExtraFormat[], rig: Rig, spill: Spill) {
    this.formats = new Set(formats);
    this.model = new RunModel(rig, spill);
    // A lens that COLMAP cannot hold is refused now, and not after the whole run.
    if (this.formats.has('colmap')) for (const camera of rig.cameras) asColmapCamera(camera);
  }

  /** `position` is the frame's index in the trajectory. */
  addFrame(position: number, detail: FrameDetail): void {
    if (this.formats.has('colmap')) this.model.addFrame(position, detail);
  }

  files(trajectory: ListedTrajectory): NamedFile[] {
    return [...this.formats].flatMap((format): NamedFile[] => {
      if (format === 'geojson' || format === 'gpx')
        return [{ name: `trajectory.${format}`, contents: EARTH_WRITERS[format](trajectory) }];
      if (format !== 'colmap')
        return [{ name: `trajectory.${format}`, contents: PATH_WRITERS[format](trajectory.frames) }];
      const model = formatColmapBinary(this.model.modelOf(trajectory));
      return Object.entries(model).map(([name, contents]) => ({ name: `colmap/${name}`, contents }));
    });
  }
}

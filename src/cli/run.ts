import type { Command } from 'commander';
import type { SettingFlags } from '../pipeline/options/load-settings.js';
import type { RunInputs, RunOptions } from '../pipeline/options/run-options.js';
import type { Settings } from '../pipeline/options/settings.js';
import { listValue, morePaths, numberList, numberOrText, pathValue } from './flag-values.js';

export interface InputFlags extends Partial<RunInputs>, SettingFlags {
  config?: string;
  out?: string;
  fix?: string;
  saveMap?: string;
}

interface RunFlags extends InputFlags {
  out: string;
  overlay?: string[];
  resume?: boolean;
  quiet?: boolean;
}

const EXAMPLES = `
Examples:
  rigpath run --images walk.mp4
  rigpath run --rig rig.json --images images --points map/points.nvm \\
    --lines map/lines.txt --map-images map/images
  rigpath run --rig rig.json --images images --save-map site.rigmap
  rigpath run --rig rig.json --matches matches.jsonl --out result

Exit status: 0 done, 1 internal fault, 2 bad usage or input, 3 no frame got a pose.`;

/** The paths among a command's flags. */
export function inputsOf({
  rig,
  images,
  masks,
  points,
  lines,
  mapImages,
  map,
  matches,
}: InputFlags): Partial<RunInputs> {
  return { rig, images, masks, points, lines, mapImages, map, matches };
}

/** The library never sees the config file, so the command keeps its output file off it. */
export async function settingsFromFlags(flags: InputFlags): Promise<Settings> {
  const { config, out, fix, saveMap } = flags;
  const { refuseOverwriting } = await import('../io/overwriting.js');
  const { loadSettings } = await import('../pipeline/options/load-settings.js');
  for (const [flag, path] of Object.entries({ '--out': out, '--fix': fix, '--save-map': saveMap }))
    if (path !== undefined) refuseOverwriting(path, [config], flag);
  return loadSettings(config, flags);
}

/** The inputs and settings that the flags of `withInputFlags` give. */
export async function optionsFromFlags(flags: InputFlags): Promise<RunOptions> {
  return { ...inputsOf(flags), ...(await settingsFromFlags(flags)) };
}

/** Settings get no default here, or it would win over the config file. */
export function withInputFlags(command: Command): Command {
  return command
    .optionsGroup('Inputs:')
    .option('--rig <file>', "rig.json or another tool's calibration (default: found from the images)", pathValue)
    .option('--images <path>', 'the frames: DIR/<camera>/<frame>.jpg, videos, or one video', pathValue)
    .option('--masks <dir>', "black pixels are ignored: DIR/<camera>.png or DIR/<image's path>.png", pathValue)
    .option('--points <path>', 'NVM file, COLMAP folder or transforms.json; poses suffice', pathValue)
    .option('--lines <file>', "line map from Line3D++ (default: made from the map's images)", pathValue)
    .option('--map-images <dir>', 'the images that the map was built from (default: --images)', pathValue)
    .option('--map <file>', 'a prepared map, in place of the three above', pathValue)
    .option('--matches <file>', 'your own 2D-3D matches, in place of images and map', pathValue)
    .optionsGroup('Settings:')
    .option('--config <file>', 'settings as JSON; a flag wins over the file', pathValue)
    .option('--associate <how>', 'where matches come from: auto (default), tracks or pixels')
    .option('--solver <name>', 'minimal solvers: hybrid (default), 2p1l, 1p2l, 3p or 3l')
    .option('--use <features>', 'both (default), points or lines')
    .option('--detector <name>', "keypoints: rigpath (default), or opencv for OpenCV's ORB")
    .option('--map-scale <metres>', 'metres per map unit, or auto (default)', numberOrText)
    .option('--frames <slice>', 'START:STOP:STEP of the sorted frames, as in Python')
    .option('--rig-unit <unit>', 'm, cm, mm or in, for a calibration that states none')
    .option('--cameras <names>', "use only these of the rig's cameras", listValue)
    .option('--rectified', 'the images are the rectified ones that the calibration describes')
    .option('--sync-tolerance <seconds>', "pairs cameras' own time stamps (default: the nearest frame)", numberOrText)
    .option('--seed <n>', 'seeds every random choice (default: 1)', numberOrText)
    .option('--workers <n>', 'threads for images (default: one for each core)', numberOrText);
}

async function run(flags: RunFlags): Promise<void> {
  const { out, config, overlay, gps, control, imu, imuNoise, saveMap, resume, quiet = false } = flags;
  const options = await optionsFromFlags(flags);
  const { runJob } = await import('./run-job.js');
  const { runToFolder } = await import('../pipeline/run.js');
  await runJob(quiet, (observers) =>
    runToFolder({ ...options, gps, control, imu, imuNoise, config, overlay, saveMap, resume, ...observers }, out),
  );
}

export function addRunCommand(program: Command): void {
  withInputFlags(program.command('run').description("reconstruct the rig's path from its frames"))
    .optionsGroup('IMU:')
    .option('--imu <path>', "its samples: a table, a recording, or a GoPro's video", pathValue)
    .option('--imu-topic <name>', "of a recording's sensor_msgs/Imu topics (default: the busiest)")
    .option('--imu-noise <file>', "Kalibr's imu.yaml or EuRoC's sensor.yaml (default: a consumer IMU)", pathValue)
    .optionsGroup('Place on the Earth:')
    .option('--gps <path>', "fixes: CSV, GPX, a recording, a GoPro's video, or exif", pathValue)
    .option('--gps-topic <name>', "of a recording's NavSatFix topics (default: the most accurate)")
    .option('--gps-antenna <x,y,z>', "the antenna's place in the rig's frame, in metres", numberList)
    .option('--gps-clock-offset <seconds>', "added to the fixes' times (default: 0)", numberOrText)
    .option('--control <file>', "ground control points, as in OpenDroneMap's gcp_list.txt", pathValue)
    .optionsGroup('Output:')
    .option('--pose-of <name>', "report a camera's poses, the imu's, or a tf frame's (default: the rig's)")
    .option('--out <dir>', 'where the trajectory files go', pathValue, 'out')
    .option('--units <unit>', 'unit of the trajectory: map (default) or metres')
    .option('--export <formats>', 'also: kitti,csv,obj,colmap,geojson,gpx,nerfstudio,mcap,imu', listValue)
    .option('--overlay <file>', 'a trajectory to draw in the report; repeat it for more', morePaths)
    .option('--save-map <file>', "keep odometry's map, or the given one grown by this run", pathValue)
    .option('--resume', 'go on from the checkpoint that an interrupted run left in --out')
    .option('--quiet', 'no progress; warnings and the summary remain')
    .addHelpText('after', EXAMPLES)
    .action(run);
}

// The program of a job's process: runs the jobs that it is sent, one at a time.
import { existsSync, realpathSync } from 'node:fs';
import { join, relative, sep } from 'node:path';
import { Worker } from 'node:worker_threads';
import { namingMemory } from '../io/address-space.js';
import { InputError } from '../io/input-error.js';
import { buildMapFile, type BuiltMap } from '../pipeline/commands/build-map-file.js';
import { mergeMapFiles } from '../pipeline/commands/merge-map-files.js';
import type { Progress, RunObservers } from '../pipeline/options/run-options.js';
import { runToFolder } from '../pipeline/run.js';
import { keepsRig } from '../pipeline/sources/load-map.js';
import { relativeTo } from './confine.js';
import { nameImagesFromData } from './image-paths.js';
import type { JobSummary, MapSummary } from './job.js';
import { SERVICE_OPTIONS } from './options.js';
import { inFieldNames, RequestError, resolveRequest } from './request.js';
import type { FromProcess, Order, Result, ToProcess } from './run-process.js';
import { FILES_FOLDER, MAP_FILE, TEMPORARY_FOLDER } from './store-format.js';

// On a thread of its own, since a job may hold the main one for long. The group takes in any ffmpeg.
const WATCHDOG = `
  const { workerData: parent } = require('node:worker_threads');
  setInterval(() => {
    try {
      if (process.ppid === parent) return void process.kill(parent, 0);
    } catch {}
    process.kill(process.platform === 'win32' ? process.pid : -process.pid, 'SIGKILL');
  }, 100);`;

const send = (message: FromProcess): void => void process.send!(message, () => {});

/** With no path of the server, and fields in place of flags. */
function forClients(text: string, { data, folder, maps }: Order): string {
  const named = Object.entries(maps).reduce((rest, [id, map]) => rest.replaceAll(map, `the map of job ${id}`), text);
  return inFieldNames(relativeTo(data, relativeTo(folder, named)));
}

function observersOf(order: Order, signal: AbortSignal): RunObservers {
  let last = { stage: '', at: 0 };
  const onProgress = (progress: Progress): void => {
    const at = performance.now();
    const isNews = progress.stage !== last.stage || progress.done === progress.total;
    if (!isNews && at - last.at < SERVICE_OPTIONS.progressMs) return;
    last = { stage: progress.stage, at };
    send({ progress });
  };
  const onWarning = (message: string): void => {
    if (!signal.aborted) send({ warning: forClients(message, order) });
  };
  return { signal, onProgress, onWarning };
}

async function makeMap(make: (out: string) => Promise<BuiltMap>, order: Order): Promise<MapSummary> {
  const started = performance.now();
  const { counts, notes, bytes } = await make(join(FILES_FOLDER, MAP_FILE));
  const map = { counts, notes: notes.map((note) => forClients(note, order)), bytes };
  return { map, files: [MAP_FILE], seconds: (performance.now() - started) / 1000 };
}

async function runOrder(order: Order, signal: AbortSignal): Promise<JobSummary> {
  const { request, data, maps, resume, threads } = order;
  const job = await resolveRequest(request, data, (id) => maps[id]);
  if (job.kind === 'merge') return makeMap((out) => mergeMapFiles(job.maps, out, observersOf(order, signal)), order);
  const { settings } = job;
  const workers = threads === undefined ? settings.workers : Math.min(settings.workers ?? threads, threads);
  const options = { ...settings, workers, ...observersOf(order, signal) };
  if (job.kind === 'map') return makeMap((out) => buildMapFile({ ...job.inputs, ...options }, out), order);

  const saveMap = job.savesMap ? join(FILES_FOLDER, MAP_FILE) : undefined;
  const { inputs } = job;
  // A map from another tool's files has no rig to lend.
  const isUnknown = request.rig === undefined && inputs.map && inputs.images && !keepsRig(inputs.map);
  const rig = isUnknown ? undefined : inputs.rig;
  const summary = await runToFolder(
    { ...inputs, rig, ...options, overlay: job.overlay, saveMap, resume },
    FILES_FOLDER,
  );
  if (settings.export.includes('nerfstudio')) nameImagesFromData(join(FILES_FOLDER, 'transforms.json'), data);
  const files = [...summary.files, ...(saveMap && existsSync(saveMap) ? [saveMap] : [])];
  const findings = summary.findings?.map((each) => ({ ...each, message: forClients(each.message, order) }));
  return { ...summary, findings, files: files.map((path) => relative(FILES_FOLDER, path).replaceAll(sep, '/')) };
}

async function resultOf(order: Order, signal: AbortSignal): Promise<Result> {
  const home = process.cwd();
  let { data } = order;
  try {
    data = realpathSync(data);
    // Results go by relative paths, which follow the folder when the job is removed and so cannot make it again.
    process.chdir(order.folder);
    for (const name of ['TMPDIR', 'TEMP']) process.env[name] = join(order.folder, TEMPORARY_FOLDER);
    return { summary: await runOrder({ ...order, data }, signal) };
  } catch (failure) {
    const error = namingMemory(failure);
    if (signal.aborted) return { stopped: true };
    if (error instanceof RequestError) return { refused: `${error.field}: ${error.message}` };
    if (error instanceof InputError) return { refused: forClients(error.message, { ...order, data }) };
    return { crashed: 'met a fault in rigpath', detail: error instanceof Error ? `${error.stack}` : String(error) };
  } finally {
    process.chdir(home);
  }
}

new Worker(WATCHDOG, { eval: true, workerData: Number(process.argv[2]), execArgv: [] });
// A service manager signals every process at once. The parent says when to stop.
for (const signal of ['SIGINT', 'SIGTERM']) process.on(signal, () => {});

let controller = new AbortController();
process.on('message', (message: ToProcess) => {
  if (message === 'stop') return controller.abort();
  controller = new AbortController();
  void resultOf(message, controller.signal).then((result) => send({ result }));
});

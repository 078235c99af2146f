import type { ReportData } from '../src/export/report/data.js';
import { whole } from '../src/results/figures.js';
import { showCharts } from './charts.js';
import { byId, element, isPressed, setPressed } from './dom.js';
import { unpackFrames, type ShownFrame } from './frames.js';
import { MapView } from './map-view.js';
import { parsePath } from './path-file.js';
import { showPictures } from './pictures.js';
import { showControl, showFindings, showLostFrames, showSummary, showValues } from './tables.js';

const PLAY_MILLISECONDS = 100;
/** Playing a longer run skips frames, so that it takes a minute. */
const MOST_PLAY_STEPS = 600;
const KEY_STEPS: Record<string, number> = { ArrowLeft: -1, ArrowRight: 1 };

function startMapView(data: ReportData, frames: readonly ShownFrame[]): MapView | undefined {
  // The kept buffer lets a reader copy or print the view.
  const context = element('canvas').getContext('webgl2', { antialias: true, preserveDrawingBuffer: true });
  if (context) return new MapView(data, frames, context);
  byId('scene').replaceChildren(element('p', 'hint', 'The 3D view needs WebGL 2, which this browser has not enabled.'));
  for (const button of byId('scene-panel').querySelectorAll('button')) button.disabled = true;
  return undefined;
}

function wirePathPicker(data: ReportData, view: MapView): void {
  const picker = byId<HTMLInputElement>('path-file');
  byId('add-path').onclick = () => picker.click();
  picker.onchange = async () => {
    byId('path-error').replaceChildren();
    for (const file of [...(picker.files ?? [])]) {
      try {
        view.addPath(parsePath(file.name, new Uint8Array(await file.arrayBuffer()), data));
      } catch (error) {
        byId('path-error').append(`${file.name}: ${(error as Error).message} `);
      }
    }
    picker.value = '';
  };
}

function startTimeline(
  data: ReportData,
  frames: readonly ShownFrame[],
  view: MapView | undefined,
): (at: number) => void {
  const slider = byId<HTMLInputElement>('slider');
  slider.max = String(frames.length - 1);
  const [moveCursors, showCameras] = [showCharts(data, frames, choose), showPictures(data, frames)];

  function choose(at: number): void {
    slider.valueAsNumber = at;
    const frame = frames[slider.valueAsNumber];
    const place = `${whole(frame.index + 1)} of ${whole(frames.length)}`;
    const text = `${place} · ${frame.status} · ${(frame.time - frames[0].time).toFixed(2)} s · ${frame.name}`;
    Object.assign(byId('frame'), { textContent: text, title: text, className: frame.status });
    slider.ariaValueText = text;
    moveCursors(slider.valueAsNumber);
    showCameras(frame);
    view?.show(frame);
  }

  slider.oninput = () => choose(slider.valueAsNumber);
  addEventListener('keydown', (event) => {
    if (!KEY_STEPS[event.key] || event.altKey || event.ctrlKey || event.metaKey) return;
    event.preventDefault();
    choose(slider.valueAsNumber + KEY_STEPS[event.key] * (event.shiftKey ? 10 : 1));
  });
  let timer: number | undefined;
  byId('play').onclick = () => {
    clearInterval(timer);
    setPressed('play', !isPressed('play'));
    const stride = Math.ceil(frames.length / MOST_PLAY_STEPS);
    const advance = (): void => choose((slider.valueAsNumber + stride) % frames.length);
    if (isPressed('play')) timer = setInterval(advance, PLAY_MILLISECONDS);
  };
  choose(0);
  return choose;
}

const data = JSON.parse(byId('data').textContent!) as ReportData;
showSummary(data);
showFindings(data);
showControl(data);
showValues(byId('inputs'), data.inputs);
showValues(byId('settings'), data.settings);
const frames = unpackFrames(data.frames);
const view = startMapView(data, frames);
if (view) wirePathPicker(data, view);
if (frames.length) showLostFrames(frames, startTimeline(data, frames, view));

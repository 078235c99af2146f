import { parentPort, workerData } from 'node:worker_threads';
import sharp from 'sharp';
import { findObservations } from './maps/observations.js';
import type { RenderedShot, RenderJob } from './render-shots.js';
import { renderView } from './render/render-view.js';

const { scene: usualScene, shots, findsObservations } = workerData as RenderJob;

parentPort!.on('message', async (index: number) => {
  const { camera, worldFromCamera, lighting, sweep, scene = usualScene } = shots[index];
  const view = renderView(scene, camera, worldFromCamera, lighting, sweep);
  const raw = { width: view.width, height: view.height, channels: 3 } as const;
  const jpeg = sharp(view.rgb, { raw }).jpeg({ quality: 88, optimiseCoding: false }).toBuffer();
  const observations = findsObservations ? findObservations(scene, camera, worldFromCamera, view, sweep) : undefined;
  parentPort!.postMessage({ index, observations, jpeg: await jpeg } satisfies RenderedShot);
});

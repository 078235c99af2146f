import { expect, it } from 'vitest';
import { cameraAt } from '../../src/geometry/rig.js';
import { readRig } from '../../src/ingest/calibration/read-rig.js';
import { formatRigJson } from '../../src/ingest/calibration/rig-json.js';
import { Reductions } from '../../src/pipeline/sources/reduction.js';
import { fileWith } from './fixtures.js';

const at = (x) => ({ quaternionWxyz: [1, 0, 0, 0], translation: [x, 0, 0] });
const CHANGE = { from: 2.5, params: [1020, 800, 600], rigFromCamera: at(0.5) };
const CAMERA = { name: 'a', model: 'SIMPLE_PINHOLE', width: 1600, height: 1200, params: [1000, 800, 600] };
const rigWith = (...changes) => ({ cameras: [{ ...CAMERA, rigFromCamera: at(0), changes }] });
const reread = (rig) => readRig(fileWith(formatRigJson(rig), 'rig.json'));

it("reads a camera's changes as they were written", () => expect(reread(rigWith(CHANGE))).toEqual(rigWith(CHANGE)));

it('refuses changes that are out of order, or of another model', () => {
  expect(() => reread(rigWith(CHANGE, CHANGE))).toThrow(/changes\[1\]\.from.*Sort them/);
  expect(() => reread(rigWith({ ...CHANGE, params: [1] }))).toThrow(/changes\[0\]\.params.*takes 3/);
});

it('reduces and restores them with the camera', () => {
  const reductions = new Reductions(rigWith(CHANGE), [2]);
  expect(cameraAt(reductions.rig.cameras[0], 3).params).toEqual([510, 400, 300]);
  expect(reductions.restoreRig(reductions.rig)).toEqual(rigWith(CHANGE));
});

import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, it } from 'vitest';
import { Random } from '../../../src/numeric/random.js';
import { InputError } from '../../../src/io/input-error.js';
import { parseXml } from '../../../src/io/xml.js';
import { parseYaml } from '../../../src/io/yaml.js';
import { scratchFolder } from '../../support/scratch.js';
import {
  BOUGUET,
  CAD,
  COLMAP_BINARY,
  COLMAP_TEXT,
  EUROC,
  expectView,
  fileWith,
  matFile,
  PAIR_TEXTS,
  PAIR_VIEW,
  quietly,
  ROS_MONO,
  SIZE,
} from './fixtures.js';

const hints = { size: SIZE, unit: 'm' };
const MATS = { mat: matFile(BOUGUET, false), compressedMat: matFile(BOUGUET, true) };
const alone = (contents) => [{ 'a.txt': contents }, 'a.txt', hints];
const each = (record, make) => Object.entries(record).map(([name, contents]) => [name, ...make(contents, name)]);
/** Name, files, the file to vary, hints. The folder is what is read. */
const TEXT_CASES = [
  ...each({ ...PAIR_TEXTS, ros: ROS_MONO, euroc: EUROC }, alone),
  ['cad', { 'a.txt': CAD, lens: ROS_MONO }, 'a.txt', {}],
  ...each(COLMAP_TEXT, (_, name) => [COLMAP_TEXT, name, hints]),
];
const BINARY_CASES = [...each(MATS, alone), ...each(COLMAP_BINARY, (_, name) => [COLMAP_BINARY, name, hints])];

it.each(Object.entries({ ...PAIR_TEXTS, ...MATS }))('reads the same pair from %s, with no extension', (_, contents) => {
  expectView(quietly(fileWith(contents), hints), PAIR_VIEW);
});

it.each([[COLMAP_TEXT], [COLMAP_BINARY]])("reads a COLMAP model's rig, named after its folders", (files) => {
  const rig = quietly(scratchFolder(files));
  expectView(rig, PAIR_VIEW);
  expect(rig.cameras.map(({ name }) => name)).toEqual(['left', 'right']);
});

it.each([
  ['ds', '-0.2, 0.6', 'DOUBLE_SPHERE', [-0.2, 0.6]],
  ['eucm', '0.6, 1.1', 'EUCM', [0.6, 1.1]],
  ['omni', '1.5', 'OMNI', [1.5, 0, 0, 0, 0]],
])("moves Kalibr's leading %s parameters to the end", (name, leading, model, extra) => {
  const text = `cam0:\n  camera_model: ${name}\n  intrinsics: [${leading}, 300, 310, 319.5, 239.5]\n`;
  expect(quietly(fileWith(text), hints).cameras[0]).toMatchObject({ model, params: [300, 310, 320, 240, ...extra] });
});

const SAVINGS = [
  (text) => `\uFEFF${text}`,
  (text) => Buffer.from(`\uFEFF${text}`, 'utf16le'),
  (text) => Buffer.from(text, 'utf16le').swap16(),
  (text) => text.replaceAll('\n', '\r\n'),
  (text) => text.replaceAll(' ', '\t'),
  (text) => text.replace(/^ +/gm, (indent) => '\t'.repeat(indent.length / 2)),
  (text) => text.replaceAll('\n', ' \t\n'),
  (text) => `\n${text.replaceAll('\n', '\n\n')}`,
  (text) => text.trimEnd(),
];

it.each(TEXT_CASES)('reads %s alike however it was saved', (_, files, name, given) => {
  const folder = scratchFolder(files);
  const expected = quietly(folder, given);
  for (const save of SAVINGS) {
    writeFileSync(join(folder, name), save(files[name]));
    expect(quietly(folder, given), String(save)).toEqual(expected);
  }
});

it.each(TEXT_CASES.filter(([name]) => !['rigConfig', 'basalt', 'cameras.txt', 'images.txt'].includes(name)))(
  'names a decimal comma in %s',
  (_, files, name, given) => {
    const folder = scratchFolder({ ...files, [name]: files[name].replace(/(\d)\.(\d)/g, '$1,$2') });
    expect(() => quietly(folder, given)).toThrow(/decimal comma/);
  },
);

it.each([...TEXT_CASES, ...BINARY_CASES])('gives a rig or an input error for damaged %s', (_, files, name, given) => {
  const random = new Random(7);
  const folder = scratchFolder(files);
  for (let trial = 0; trial < 24; trial++) {
    const bytes = Buffer.from(files[name]);
    const at = random.below(bytes.length);
    bytes[at] = trial % 2 ? random.below(256) : '09-e.,:[]*&"\n'.charCodeAt(random.below(13));
    writeFileSync(join(folder, name), trial % 4 === 0 ? bytes.subarray(0, at) : bytes);
    try {
      const numbers = quietly(folder, given).cameras.flatMap((c) => [c.params, ...Object.values(c.rigFromCamera)]);
      expect(numbers.flat().every(Number.isFinite)).toBe(true);
    } catch (error) {
      if (!(error instanceof InputError)) throw error;
    }
  }
});

const withTerms = (terms) => PAIR_TEXTS.opencvXml.replace('0 0 0 0 0', `0 0 0 0 0 0 0 0 ${terms}`);

it.each([
  [/skew/, PAIR_TEXTS.kitti.replace('500 0', '500 2')],
  [/skew/, `${PAIR_TEXTS.bouguet}alpha_c_left = 0.01;`],
  [/thin prism/, withTerms('0.01 0 0 0')],
  [/tilt/, withTerms('0 0 0 0 0.01 0')],
  [/not a rotation/, PAIR_TEXTS.kalibr.replace('[0, 1, 0,', '[0, -1, 0,')],
  [/given twice/, PAIR_TEXTS.kalibr.replace('cam1', 'cam0')],
  [/missing/, `${PAIR_TEXTS.bouguet}${PAIR_TEXTS.bouguet.split('Label: om')[0]}`],
  [/more than 256 cameras/, Array.from({ length: 257 }, (_, i) => `P${i}: 500 0 1 0 0 500 1 0 0 0 1 0\n`).join('')],
])('refuses by name: %s', (message, text) => {
  expect(() => quietly(fileWith(text), hints)).toThrow(message);
});

it('drops terms that move no pixel', () => {
  expectView(quietly(fileWith(withTerms('1e-6 0 0 0').replace('500 0', '500 0.01')), hints), PAIR_VIEW);
});

it('limits nesting and aliases', () => {
  const doubling = Array.from({ length: 30 }, (_, i) => `a${i + 1}: &a${i + 1} [*a${i}, *a${i}]`).join('\n');
  expect(() => parseYaml(`a0: &a0 [1]\n${doubling}`, 'f')).toThrow(/aliases/);
  expect(() => parseYaml('['.repeat(1e5), 'f')).toThrow(/nested/);
  expect(() => parseYaml('- '.repeat(1e5), 'f')).toThrow(/nested/);
  expect(() => parseXml('<a>'.repeat(200) + '</a>'.repeat(200), 'f')).toThrow(/nested/);
  expect(() => parseXml('<!DOCTYPE a [<!ENTITY b "c">]><a/>', 'f')).toThrow(/DOCTYPE/);
});

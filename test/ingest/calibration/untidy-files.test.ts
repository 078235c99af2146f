// Files as their tools and users really leave them.
import { expect, it } from 'vitest';
import { scratchFolder } from '../../support/scratch.js';
import {
  BOUGUET,
  CAD,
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
const LENS = { ...SIZE, model: 'PINHOLE', params: [500, 510, 320, 240] };
const K = '[500, 0, 319.5, 0, 510, 239.5, 0, 0, 1]';
const OPENCV = `%YAML:1.0\ncamera_matrix: !!opencv-matrix\n  data: ${K}\ndistortion_coefficients: [0, 0, 0, 0, 0]\n`;
const KALIBR = 'cam0:\n  camera_model: pinhole\n  intrinsics: [500, 510, 319.5, 239.5]\n';
const MESSAGE = `height: 480\nwidth: 640\ndistortion_model: ''\nD: []\nK: ${K}\n`;
const zeros = (count) => `[${Array(count).fill(0)}]`;

it.each([
  `${OPENCV}k1: -0.2\nk2: 0.1\np1: 0\np2: 0\nd1: 4\nt: 12.5\n`,
  `${OPENCV}width: 9\nheight: 6\nresolution: high\n`,
  `${OPENCV}width: 0.2\nheight: 0.1\nimage_size: 300000\n`,
  `${OPENCV.replace('camera_matrix', 'K')}intrinsics: [1, 2, 3, 4]\nk: 3\nM: left\n`,
  `${OPENCV}cam0:\n  intrinsics: old\n`,
  `${ROS_MONO}k: 3\nd: 0.5\np: 2\nr: 1\n`,
])('is not misled by keys that resemble ours: %j', (text) => {
  expect(quietly(fileWith(text), hints).cameras).toMatchObject([LENS]);
});

it.each([
  `${MESSAGE}R: ${zeros(9)}\nP: [500, 0, 319.5, 0, 0, 510, 239.5, 0, 0, 0, 1, 0]\nbinning_x:\n`,
  `${MESSAGE.replace(/\d+\n/g, '0\n')}R: []\nP: ${zeros(12)}\n`,
  ROS_MONO.replace('data: [0, 0, 0, 0, 0]', 'rows: 1\n  cols: 5\n  data: []').replace('007', ''),
  `${KALIBR}  distortion_model: radtan\n  distortion_coeffs: []\n  resolution: []\n  T_cam_imu:\n`,
  `${KALIBR}  distortion_model: null\n  distortion_coeffs: ~\n  rostopic: null\n  timeshift_cam_imu: null\n`,
  `${OPENCV}image_width: 0\nimage_height: 0\nfisheye_model:\nxi: []\nM1: !!opencv-matrix\n  rows: 0\n  cols: 0\n  data: []\n`,
  'fc = [500; 510];\ncc = [319.5; 239.5];\nkc = [];\nalpha_c = [];\nnx = [];\nny = [];\n',
])('reads empty fields as absent: %j', (text) => {
  const rig = quietly(fileWith(text), hints);
  expect(rig).toEqual({ cameras: [{ ...LENS, name: expect.any(String), rigFromCamera: expect.anything() }] });
});

it('says that a camera with K of zeros is not calibrated', () => {
  expect(() => quietly(fileWith(MESSAGE.replace(K, zeros(9))))).toThrow(/no calibration/);
});

it("reads OpenCV's JSON with its comments and numbers, and keeps the rows of faults", () => {
  const matrix = (data) => `{ "type_id": "opencv-matrix", "data": ${data} }`;
  const text = `// made by "us"\n{ "from": "//server/*", /* two\nrows */ "error": .Nan\n// it's 5.\n,
    "camera_matrix": ${matrix(K.replace('500', '500.'))}, "dist": ${matrix('[0., 0., 0., 0., 0.]')} }`;
  expect(quietly(fileWith(text), hints).cameras).toMatchObject([LENS]);
  expect(() => quietly(fileWith(text.replace('500.', '500 1')), hints)).toThrow(/row 6/);
});

const MONO = { fc: [500, 510], cc: [319.5, 239.5], kc: [0, 0, 0, 0, 0], nx: [640], ny: [480] };
const MONO_TEXT = Object.entries(MONO)
  .map(([name, values]) => `${name} = [ ${values.join(' ; ')} ];\n`)
  .join('');
const OTHERS = { 'calib_data.mat': matFile({ n_ima: [9] }), 'notes.mat': matFile({ a: [1] }) };

it("reads the folders that Bouguet's toolbox leaves", () => {
  const results = (name) => ({ [`Calib_Results${name}.m`]: MONO_TEXT, [`Calib_Results${name}.mat`]: matFile(MONO) });
  const mono = { ...OTHERS, ...results(''), 'Calib_Results_old0.mat': matFile({ ...MONO, fc: [9, 9] }) };
  expect(quietly(scratchFolder(mono)).cameras).toMatchObject([LENS]);
  const stereo = {
    ...mono,
    ...results('_left'),
    ...results('_right'),
    'Calib_Results_stereo.mat': matFile(BOUGUET),
    'Calib_Results_stereo_old0.mat': matFile({ ...BOUGUET, T: [1, 1, 1] }),
    'Calib_Results_stereo_rectified.mat': matFile({ fc_left_new: [1, 1] }),
  };
  expectView(quietly(scratchFolder(stereo), { unit: 'm' }), PAIR_VIEW);
});

it("passes over a calibration's neighbours and copies", () => {
  const files = {
    'pair.yml': PAIR_TEXTS.opencvYaml,
    'pair.xml': PAIR_TEXTS.opencvXml,
    'list.xml': '<?xml version="1.0"?>\n<opencv_storage><imagelist>a.jpg</imagelist></opencv_storage>',
    'poses.csv': 'time,x,y,z,roll,pitch,yaw\n0,1,2,3,0,0,0\n',
  };
  expectView(quietly(scratchFolder(files), hints), PAIR_VIEW);
});

const HEADER = 'name,x_mm,y_mm,z_mm,roll_deg,pitch_deg,yaw_deg\n';
const ROWS = 'a,0,0,0,0,0,0\nb,100.5,-200,30,5,10,-20.25\n';
const PLAIN = 'name,x,y,z,roll,pitch,yaw\n';
const european = (text, mark) => text.replaceAll(',', mark).replaceAll('.', ',');
const withTable = (table) => quietly(fileWith(ROS_MONO), { extrinsics: fileWith(table) });

it.each([
  european(HEADER + ROWS, ';'),
  HEADER.replace('name', '') + ROWS,
  (HEADER.replace('name', 'part') + ROWS).replace(/^(?=.)/gm, ',,'),
  european(HEADER + ROWS, '\t'),
  HEADER + ROWS.replace(/(-?\d+)\.(\d+)/g, '"$1,$2"'),
  HEADER + ROWS.replace('-', '\u2212').replace('-', '\u2013'),
  Buffer.from(HEADER + ROWS.replaceAll('-', '\x96'), 'latin1'),
  `${HEADER}${ROWS}Total,100.5,-200,30,5,10,-20.25\n`,
  `${HEADER}${ROWS}Summe:,,,,,,\n`,
  `${HEADER},mm,mm,mm,-,-,-\n${ROWS}`,
  `${PLAIN}Unit,[mm],[mm],[mm],°,°,°\n${ROWS}`,
  `${PLAIN},mm,mm,mm,deg,deg,deg\n${ROWS}`.replaceAll(',', '\t'),
  `${PLAIN}a,0 mm,0,0,0°,0,0\nb,100.5mm,-200 mm,30,5°,10°,-20.25°\n`,
  `camera model,camera,x tolerance,${HEADER.slice(5)}${ROWS.replace(/^(\w)/gm, 'IMX,$1,0.1')}`,
])("reads a spreadsheet's table as a clean one: %j", (table) => {
  expect(withTable(table)).toEqual(withTable(HEADER + ROWS));
});

it.each([
  [/decimal comma/, `${HEADER}a,"1,250",0,0,0,0,0\n`],
  [/decimal comma/, `${european(HEADER, ';')}a;1.250;0,5;0;0;0;0\n`],
  [/both mm and m/, `${HEADER},m,m,m,,,\n${ROWS}`],
  [/both mm and cm/, CAD.replace('100.0', '10 cm')],
])('refuses a table that could mean two things: %s', (message, table) => {
  expect(() => withTable(table)).toThrow(message);
});

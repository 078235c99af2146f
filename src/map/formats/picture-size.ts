import type { ImageSize } from '../../geometry/camera/camera.js';
import { withFile, type InputFile } from '../../io/binary-file.js';

const PNG_START = '\x89PNG\r\n\x1a\n';

/** SOF0 to SOF15, among which lie three markers of tables. */
const isFrameMarker = (marker: number): boolean => marker >> 4 === 0xc && ![0xc4, 0xc8, 0xcc].includes(marker);

function jpegSize(file: InputFile): ImageSize | undefined {
  for (let head = file.read(4); head.length === 4 && head[0] === 0xff; head = file.read(4)) {
    const body = file.read(Math.max(head.readUInt16BE(2) - 2, 0));
    if (isFrameMarker(head[1]) && body.length >= 5)
      return { width: body.readUInt16BE(3), height: body.readUInt16BE(1) };
  }
  return undefined;
}

/** The stored size of a PNG or JPEG file, for a map that gives none. Maps are read synchronously, which sharp is not. */
export function pictureSize(path: string): ImageSize | undefined {
  const size = withFile(path, (file) => {
    const start = file.read(2);
    if (start[0] === 0xff && start[1] === 0xd8) return jpegSize(file);
    const head = Buffer.concat([start, file.read(22)]);
    if (head.length < 24 || head.toString('latin1', 0, 8) !== PNG_START) return undefined;
    return { width: head.readUInt32BE(16), height: head.readUInt32BE(20) };
  });
  return size?.width && size.height ? size : undefined;
}

// The layout of the RealSense SDK's own bags, as its Viewer records them. Each stream has a folder of topics, such as
// /device_0/sensor_0/Infrared_1, with image/data, info/camera_info and tf/<group>. No message names a frame.
import { invert, type Pose } from '../../geometry/pose.js';
import type { Transform } from './messages.js';

const STREAM_TOPIC = /^\/device_(\d+)\/sensor_\d+\/(\w+)\/(?:image\/data|info\/camera_info|tf\/(\d+))$/;

/** The name of the topic's stream, which serves as its camera's and its frame's. Undefined for any other topic. */
export function realSenseStream(topic: string): string | undefined {
  const [, device, stream] = STREAM_TOPIC.exec(topic) ?? [];
  return device === undefined || device === '0' ? stream : `device_${device}_${stream}`;
}

export const isRealSenseExtrinsics = (topic: string): boolean => STREAM_TOPIC.exec(topic)?.[3] !== undefined;

/** The message takes points from the group's reference stream to this one: the inverse of what tf would hold. */
export function realSenseTransform(topic: string, streamFromReference: Pose): Transform {
  const [, device, , group] = STREAM_TOPIC.exec(topic)!;
  const parent = `device_${device}_reference_${group}`;
  return { parent, child: realSenseStream(topic)!, parentFromChild: invert(streamFromReference) };
}

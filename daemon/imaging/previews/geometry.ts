import type { PictureSize } from "../../base/core-types.js";
import { UserError } from "../../base/errors.js";
import { withStep, type Frame } from "../../model/frame.js";

export const LONGEST_PICTURE_SIDE = 32_768;
const MOST_PIXELS = 256e6;

/** In user coordinates: from the top left, with the last stored row on top. */
export interface Region {
  x: number;
  y: number;
  width: number;
  height: number;
}

export interface Scaling {
  /** 2 doubles each side, and -2 halves it. */
  zoom?: number;
  /** The most that the longest side may be, in logical pixels. */
  size?: number;
  /** The picture's pixels for each logical one. */
  ratio?: number;
}

export function cropped(frame: Frame, region: Region | undefined): Frame {
  if (!region) return frame;
  const { x, y, width, height } = region;
  if (x + width > frame.width || y + height > frame.height) {
    throw new UserError(
      `-region=${x},${y},${width},${height} reaches beyond the image of ${frame.width}x${frame.height} pixels`,
    );
  }
  return withStep(frame, { kind: "crop", x, y: frame.height - y - height, width, height }, { width, height });
}

export function pictureSize(frame: Frame, { zoom = 1, size = Infinity, ratio = 1 }: Scaling): PictureSize {
  const step = Math.max(zoom < 0 ? -zoom : 1 / zoom, Math.max(frame.width, frame.height) / size) / ratio;
  // A whole reduction keeps to whole blocks of pixels, and what is left over makes a last row and column.
  const whole = Number.isInteger(step);
  const side = (length: number): number => (whole ? Math.ceil(length / step) : Math.round(length / step) || 1);
  const [width, height] = [side(frame.width), side(frame.height)];
  if (Math.max(width, height) > LONGEST_PICTURE_SIDE || width * height > MOST_PIXELS) {
    throw new UserError(
      `A picture of ${width}x${height} pixels is too large: the limits are ${LONGEST_PICTURE_SIDE} a side and ` +
        `${MOST_PIXELS / 1e6} megapixels. Lower -zoom or -ratio, or give -size or -region`,
    );
  }
  return { width, height, step: whole ? [step, step] : [frame.width / width, frame.height / height] };
}

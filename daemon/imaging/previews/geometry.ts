// The region and the size of a picture.
import type { PictureSize } from "../../base/core-types.js";
import { UserError } from "../../base/errors.js";
import { withStep, type Frame } from "../../model/frame.js";

/** In pixels. */
export const LONGEST_PICTURE_SIDE = 32_768;
/** A larger picture would take about a gigabyte to draw. */
const MAX_PICTURE_PIXELS = 256e6;

/** In user coordinates: from the top left, with the last stored row on top. */
export interface Region {
  x: number;
  y: number;
  width: number;
  height: number;
}

/** How large a picture is made. Without any of these it has the size of the frame. */
export interface Scaling {
  /** 2 doubles each side, and -2 halves it. */
  zoom?: number;
  /** The most that the longest side may be, in logical pixels. */
  size?: number;
  /** The picture's pixels for each logical one. */
  ratio?: number;
}

/** The part of the frame that `region` names, or all of it. */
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

/** The picture's size, and how many of the frame's pixels each of its own covers. */
export function pictureSize(frame: Frame, { zoom = 1, size = Infinity, ratio = 1 }: Scaling): PictureSize {
  const step = Math.max(zoom < 0 ? -zoom : 1 / zoom, Math.max(frame.width, frame.height) / size) / ratio;
  // A whole reduction keeps to whole blocks of pixels, and what is left over makes a last row and column.
  const isWholeStep = Number.isInteger(step);
  const side = (length: number): number => (isWholeStep ? Math.ceil(length / step) : Math.round(length / step) || 1);
  const width = side(frame.width);
  const height = side(frame.height);
  if (Math.max(width, height) > LONGEST_PICTURE_SIDE || width * height > MAX_PICTURE_PIXELS) {
    throw new UserError(
      `A picture of ${width}x${height} pixels is too large: the limits are ${LONGEST_PICTURE_SIDE} a side and ` +
        `${MAX_PICTURE_PIXELS / 1e6} megapixels. Lower -zoom or -ratio, or give -size or -region`,
    );
  }
  return { width, height, step: isWholeStep ? [step, step] : [frame.width / width, frame.height / height] };
}

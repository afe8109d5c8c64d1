// A solved image as a patch of sky.
import { UserError } from "../../base/errors.js";
import type { Frame } from "../../model/frame.js";
import { DEGREE, separation, type Point, type Sky } from "../../model/sky/coordinates.js";
import type { Cone } from "../../model/sky/objects.js";
import { pixelScale, pixelToSky, readWcs, skyToPixel, unsupportedPart, type Wcs } from "../../model/sky/wcs.js";

type Size = Pick<Frame, "width" | "height">;

/** The frame's plate solution. The guess that INDI's drivers write from the mount's position, with SECPIX1, does not count. */
export function solutionOf({ header }: Frame): Wcs | undefined {
  const has = (matrix: string): boolean => ["1_1", "1_2"].some((cell) => header.text(matrix + cell));
  const solved = header.text("PLTSOLVD") === "T" || has("CD") || (has("PC") && !header.text("SECPIX1"));
  return solved ? readWcs(header) : undefined;
}

/** The frame's plate solution. It throws if there is none that can be used. */
export function requireSolution(frame: Frame): Wcs {
  const wcs = solutionOf(frame);
  const unsupported = unsupportedPart(frame.header);
  if (unsupported)
    throw new UserError(
      `The plate solution of ${frame.name} has ${unsupported}, which is not supported; run platesolve first`,
    );
  if (!wcs) throw new UserError(`${frame.name} has no plate solution; run platesolve first`);
  return wcs;
}

/** The place on the sky of the image's centre. */
export function centreOf(wcs: Wcs, { width, height }: Size): Sky {
  return pixelToSky(wcs, [(width - 1) / 2, (height - 1) / 2]);
}

/** The smallest cone about the centre that holds the image. */
export function coneOf(wcs: Wcs, size: Size): Cone {
  const centre = centreOf(wcs, size);
  const corners = [-0.5, size.width - 0.5].flatMap((x) =>
    [-0.5, size.height - 0.5].map((y) => pixelToSky(wcs, [x, y])),
  );
  return { ...centre, radius: Math.max(...corners.map((corner) => separation(centre, corner))) };
}

/** The image's area, in square degrees. */
export function areaOf(wcs: Wcs, { width, height }: Size): number {
  return width * height * (pixelScale(wcs) / 3600) ** 2;
}

/** Those of `objects` that lie in the image, each with its column and stored row. */
export function inImage<T extends Sky>(objects: T[], wcs: Wcs, size: Size): (T & { pixel: Point })[] {
  const inside = (position: number, side: number): boolean => position >= -0.5 && position <= side - 0.5;
  return objects.flatMap((object) => {
    const pixel = skyToPixel(wcs, object);
    return pixel && inside(pixel[0], size.width) && inside(pixel[1], size.height) ? { ...object, pixel } : [];
  });
}

/** Whether the image, with its last stored row on top, is the sky's mirror image. */
export function isMirrored({ cd }: Wcs): boolean {
  return cd[0] * cd[3] - cd[1] * cd[2] > 0;
}

/** From north to the image's top, counterclockwise as it is shown, from 0 to 360 degrees. */
export function upAngle(wcs: Wcs): number {
  const angle = Math.atan2(isMirrored(wcs) ? -wcs.cd[1] : wcs.cd[1], wcs.cd[3]) / DEGREE;
  return (angle + 360) % 360;
}

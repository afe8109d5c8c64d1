import * as z from "zod";
import { UserError } from "../../base/errors.js";
import { flag, number, text } from "../../base/schemas.js";
import { centreOf, isMirrored } from "../../imaging/astrometry/field.js";
import { locate } from "../../imaging/astrometry/locate.js";
import { focalLength } from "../../imaging/astrometry/record.js";
import { openImage } from "../../io/images/open.js";
import { userPlace, type Frame } from "../../model/frame.js";
import { DEGREE, parseSky, project, separation, type Sky } from "../../model/sky/coordinates.js";
import { pixelScale, skyToPixel, type Wcs } from "../../model/sky/wcs.js";
import { hintOptions } from "../astrometry/options.js";
import { solutionLines } from "../astrometry/report.js";
import { defineCommand } from "../framework/command.js";
import { figure, group, known, quantity, skyFields, truth, type DataOf } from "../framework/data.js";

/** The time limit of a search of the whole sky. */
const DEFAULT_SECONDS = 120;

const place = text
  .transform((word) => (word.split(",").length === 2 ? parseSky(word.split(",")[0], word.split(",")[1]) : undefined))
  .refine((sky) => sky !== undefined, "must be RA,DEC in degrees, or like 05:35:17,-05:23:28")
  .describe("RA,DEC")
  .optional();

const offsetSchema = group("From the centre to `-target`. Null without one", {
  distance: quantity("On the sky, in degrees"),
  east: figure("Its part towards the east, in degrees on the sky. Null beyond 90 degrees"),
  north: figure("Its part towards the north, in degrees"),
  ra: quantity("The target's right ascension less the centre's, in degrees from -180 to 180"),
  dec: quantity("The target's declination less the centre's, in degrees"),
  x: figure("Where the target is, in pixels from the left edge. It may be outside the frame"),
  y: figure("Where the target is, in pixels from the top edge"),
});

const data = z.object({
  ...skyFields,
  scale: quantity("In seconds of arc a pixel"),
  angle: quantity("The position angle of the frame's top, its last stored row: degrees from north through east"),
  parity: z.enum(["normal", "mirrored"]).describe("Whether the frame, with that row on top, is the sky's mirror image"),
  focalLength: figure("In millimetres. Null if the size of a pixel is unknown"),
  blind: truth("Whether it was found by a search of the whole sky"),
  offset: offsetSchema.nullable(),
});

function offsetTo(target: Sky, wcs: Wcs, frame: Frame): DataOf<typeof offsetSchema> {
  const centre = centreOf(wcs, frame);
  const distance = separation(centre, target);
  const onPlane = project(centre, target);
  const bearing = onPlane ? Math.atan2(...onPlane) : NaN;
  const pixel = skyToPixel(wcs, target);
  const [x, y] = pixel ? userPlace(pixel, frame) : [];
  return {
    distance,
    east: known(distance * Math.sin(bearing)),
    north: known(distance * Math.cos(bearing)),
    ra: ((target.ra - centre.ra + 540) % 360) - 180,
    dec: target.dec - centre.dec,
    x: known(x),
    y: known(y),
  };
}

export const solveCommand = defineCommand({
  name: "solve",
  help: [
    "Finds where a file points, and gives its centre, scale, angle and parity, and the offset to `-target`. It changes neither the file nor the loaded image, and trusts no solution in the header.",
    "The search starts at `-near`, or else at the header's position, and then at the target. With a local catalogue it goes on for `-radius` degrees. The scale is that of `-focal` and `-pixelsize`, the header or the settings. `-downscale` finds stars at half size.",
    `If that fails, if there is no position, or with \`-blindpos\`, it searches the whole sky in a local catalogue for up to \`-timeout\` seconds (${DEFAULT_SECONDS}).`,
  ],
  words: { file: text },
  options: {
    target: place,
    near: place,
    ...hintOptions,
    radius: number(0, 30).describe("DEGREES").optional(),
    blindpos: flag,
    timeout: number(0.1, 100_000).describe("SECONDS").optional(),
  },
  data,
  validate({ blindpos, near, radius }) {
    if (blindpos && (near || radius !== undefined)) throw new UserError("-near and -radius do not go with -blindpos");
  },
  async run({ file, near, timeout = DEFAULT_SECONDS, ...options }, context) {
    const frame = await openImage(file, context);
    context.beginJob();
    context.showLongJobs();
    const solution = await locate(frame, { ...options, centres: near ? [near] : [], seconds: timeout }, context);
    const { wcs, blind } = solution;
    // A blind search has no first guess to be off from.
    const shown = blind ? { ...solution, guess: { ...solution.guess, centre: undefined } } : solution;
    for (const line of solutionLines(frame, shown, false)) context.log(line);
    const offset = options.target ? offsetTo(options.target, wcs, frame) : null;
    if (offset) context.log(`The target is ${(60 * offset.distance).toFixed(2)} arcmin from the centre`);
    return {
      ...centreOf(wcs, frame),
      scale: pixelScale(wcs),
      angle: (Math.atan2(wcs.cd[1], wcs.cd[3]) / DEGREE + 360) % 360,
      parity: isMirrored(wcs) ? ("mirrored" as const) : ("normal" as const),
      focalLength: known(focalLength(solution)),
      blind,
      offset,
    };
  },
});

import * as z from "zod";
import { UserError } from "../../base/errors.js";
import { meanOf } from "../../base/numbers.js";
import { choice, flag, optionalFile, remaining } from "../../base/schemas.js";
import { findObject, readObjects } from "../../imaging/astrometry/catalogues/names.js";
import { solarSystemObject } from "../../imaging/astrometry/catalogues/services.js";
import { yearOf } from "../../imaging/astrometry/catalogues/stars.js";
import { inImage, requireSolution } from "../../imaging/astrometry/field.js";
import { stem, type Frame } from "../../model/frame.js";
import type { Point } from "../../model/sky/coordinates.js";
import { movedTo, type SkyObject } from "../../model/sky/objects.js";
import { undistort } from "../../model/sky/sip.js";
import type { Session } from "../../runtime/session.js";
import { defineCommand } from "../framework/command.js";
import { count, figure } from "../framework/data.js";
import { describeMark, markData, markSchema, saveChart, saveMarks, type Mark } from "./marks.js";
import { parseCentre } from "./options.js";

const SOLAR_SYSTEM_NAME = /^(a|p|c|dp|s):./;
/** The distortion is sampled this many times along each side. */
const DISTORTION_STEPS = 40;

function annotate(session: Session, objects: SkyObject[]): void {
  session.findings.annotations = [...session.findings.annotations, ...objects];
}

function placed(objects: SkyObject[], image: Frame): Mark[] {
  const wcs = requireSolution(image);
  return objects.map((object) => inImage([object], wcs, image)[0] ?? object);
}

function parsePoint(words: string[]): SkyObject[] {
  const count = words.at(-1)?.slice(1).includes(",") ? 1 : 2;
  const name = words.slice(0, -count).join(" ") || undefined;
  return parseCentre(words.slice(-count)).map((sky) => ({ ...sky, name }));
}

export const annotationCommands = [
  defineCommand({
    name: "catsearch",
    help: [
      "Looks an object up by name, logs where it is in the loaded, solved image, and adds it to the marks of `show`. The local lists of names are searched first, then SIMBAD, whose answer joins them.",
      "A name that starts with `a:` (asteroid), `c:` (comet), `p:` (planet), `dp:` (dwarf planet) or `s:` (satellite) is looked up with the IMCCE's Miriade, for the image's date and site.",
    ],
    words: { rest: z.array(z.string()).min(1, "needs a name").describe("NAME") },
    needs: "image",
    data: z.object({ objects: z.array(markSchema).describe("What was found under that name") }),
    async run({ rest }, context) {
      const { image } = context;
      requireSolution(image);
      const name = rest.join(" ");
      const found = SOLAR_SYSTEM_NAME.test(name)
        ? await solarSystemObject(image, name, context)
        : [movedTo(await findObject(name, context), yearOf(image))];
      if (found.length === 0) throw new UserError(`Object ${name} not found`, { kind: "not_found" });
      const marks = placed(found, image);
      for (const mark of marks) context.log(`Found ${describeMark(mark, image)}`);
      annotate(context.session, found);
      return { objects: marks.map((mark) => markData(mark, image)) };
    },
  }),
  defineCommand({
    name: "show",
    help: [
      "Marks a place on the sky, or those of a CSV file with the columns `ra`, `dec` and perhaps `name`, and logs where each is in the loaded, solved image, unless `-nolog` is given.",
      "Marks add up until `-clear`. `-plot` draws them all in a chart, with their names unless they were made with `-notag`.",
    ],
    words: { rest: remaining("[[NAME] RA DEC]") },
    options: { clear: flag, list: optionalFile, nolog: flag, notag: flag, plot: optionalFile },
    needs: "image",
    validate({ rest, clear, list, plot }) {
      if (rest.length === 0 && !clear && !list && !plot)
        throw new UserError("show needs a place, -list, -plot or -clear");
      parsePoint(rest);
    },
    data: z.object({ objects: z.array(markSchema).describe("The places that this command marked") }),
    async run({ rest, clear, list, nolog, notag, plot }, context) {
      const { image, session } = context;

      const objects = [...parsePoint(rest), ...(list ? await readObjects(session.resolve(list), context) : [])];
      const marks = objects.length > 0 ? placed(objects, image) : [];
      if (clear) session.findings.annotations = [];
      annotate(session, notag ? objects.map(({ ra, dec }) => ({ ra, dec })) : objects);
      if (!nolog) for (const mark of marks) context.log(describeMark(mark, image));
      if (plot) await saveMarks(plot, placed(session.findings.annotations, image), true, context);
      return { objects: marks.map((mark) => markData(mark, image)) };
    },
  }),
  defineCommand({
    name: "disto",
    help: [
      "Logs how far the distortion in the loaded image's solution moves its pixels, and draws a map of that as `NAME_distortion.png`, or as `-plot`. `clear` has nothing to remove without a window.",
    ],
    words: { clear: choice({ clear: true }).optional() },
    options: { plot: optionalFile },
    needs: "image",
    data: z.object({
      order: count("The degree of the distortion's polynomials. All is null with `clear`").nullable(),
      maxShift: figure("How far the distortion moves a pixel at most, in pixels"),
      meanShift: figure("How far it moves a pixel on average, in pixels"),
    }),
    async run({ clear, plot }, context) {
      if (clear) {
        context.log("No distortion is being shown");
        return { order: null, maxShift: null, meanShift: null };
      }
      const { image } = context;
      const { sip, pixel } = requireSolution(image);
      if (!sip)
        throw new UserError(`The solution of ${image.name} has no distortion terms; solve it with -order=2 or more`);
      const samples = (side: number): number[] =>
        Array.from({ length: DISTORTION_STEPS + 1 }, (_, step) => (side * step) / DISTORTION_STEPS);
      const xs = samples(image.width);
      const ys = samples(image.height);
      const shift = (x: number, y: number): number => {
        const offset: Point = [x - 0.5 - pixel[0], image.height - y - 0.5 - pixel[1]];
        const [u, v] = undistort(sip, offset);
        return Math.hypot(u - offset[0], v - offset[1]);
      };
      const values = ys.map((y) => xs.map((x) => shift(x, y)));
      const all = values.flat();
      const data = { order: sip.a.length - 1, maxShift: Math.max(...all), meanShift: meanOf(all) };

      context.log(
        `Distortion of order ${data.order}: at most ${data.maxShift.toFixed(2)} px, on average ${data.meanShift.toFixed(2)} px`,
      );
      const name = plot ?? `${stem(image)}_distortion.png`;
      if (plot === undefined) context.outputs.protect(context.resolve(name));
      await saveChart(name, `Distortion of ${image.name}, in pixels`, [{ kind: "contours", xs, ys, values }], context);
      return data;
    },
  }),
];

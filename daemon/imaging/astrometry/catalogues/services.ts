// Services with interfaces of their own: the IMCCE's SkyBoT and Miriade, and the AAVSO's charts.
import * as z from "zod";
import { UserError } from "../../../base/errors.js";
import type { Frame } from "../../../model/frame.js";
import { middleOf } from "../../../model/headers/exposure.js";
import { coveringCones, objectFrom, type Column, type Cone, type SkyObject } from "../../../model/sky/objects.js";
import { siteOf } from "../../../model/sky/site.js";
import type { Logger, Task } from "../../../runtime/task.js";
import { ask } from "./requests.js";

/** The IAU's observatory code for the centre of the Earth. */
const GEOCENTRE = "500";
/** The largest radii that the services take, in degrees. */
const MAX_SKYBOT_RADIUS = 10;
const MAX_CHART_RADIUS = 10;
/** A chart that is wider than this radius, in degrees, may go no deeper than `WIDE_CHART_LIMIT`. */
const MAX_DEEP_CHART_RADIUS = 1.5;
const WIDE_CHART_LIMIT = 12;
/** More charts than this for one image would burden the service. */
const MAX_DEEP_CHARTS = 9;

function julianDateOf(frame: Frame): string {
  const date = middleOf(frame.header);
  if (date === undefined) throw new UserError(`${frame.name} has no DATE-OBS, which the solar system needs`);
  return date.toFixed(6);
}

function fromCells(cells: Partial<Record<Column, string | number | null>>): SkyObject[] {
  return [objectFrom((column) => cells[column]?.toString()) ?? []].flat();
}

function parseSkybot(text: string): SkyObject[] {
  // An empty field is answered with flag 0, with a sentence, or with nothing.
  if (/No solar system object was found/i.test(text)) return [];
  if (!/^\s*($|# Flag: [01]\b)/.test(text)) throw new Error("the answer is an error, or no list of objects");
  return text.split("\n").flatMap((line) => {
    const [, name, ra, dec, , mag] = line.startsWith("#") ? [] : line.split("|");
    return fromCells({ name, ra, dec, mag });
  });
}

/** Asks for one cone after another. An object that lies in two of them is given once. */
async function gather(cones: Cone[], search: (cone: Cone) => Promise<SkyObject[]>): Promise<SkyObject[]> {
  const found = new Map<string, SkyObject>();
  for (const cone of cones)
    for (const object of await search(cone)) found.set(`${object.name} ${object.ra} ${object.dec}`, object);
  return [...found.values()];
}

/** The asteroids, comets and planets in a cone at the frame's date, as seen from the observatory `code`. */
export function solarSystemObjects(
  frame: Frame,
  cone: Cone,
  code: string | undefined,
  task: Task,
): Promise<SkyObject[]> {
  const observer = code || task.settings.get("astrometry.default_obscode") || GEOCENTRE;
  if (observer === GEOCENTRE)
    task.log("Places are as seen from the Earth's centre; an observatory's code gives better ones");
  const common = {
    "-mime": "text",
    "-output": "basic",
    "-observer": observer,
    "-objFilter": "111",
    "-from": "Starpipe",
  };
  return gather(coveringCones(cone, MAX_SKYBOT_RADIUS), ({ ra, dec, radius }) => {
    const field = {
      "-ep": julianDateOf(frame),
      "-ra": ra.toFixed(5),
      "-dec": dec.toFixed(5),
      "-rd": radius.toFixed(5),
    };
    const parameters = { ...field, ...common };
    return ask({ service: "imcce", path: "skybot/api/conesearch.php", parameters, parse: parseSkybot }, task);
  });
}

const value = z.union([z.string(), z.number()]).nullish();
const ephemeris = z.object({ data: z.array(z.object({ RA: value, DEC: value, VMag: value })) });
const chart = z.object({
  photometry: z.array(
    z.object({
      auid: value,
      ra: value,
      dec: value,
      bands: z.array(z.object({ band: value, mag: value, error: value })),
    }),
  ),
});

function parseJson<T>(schema: z.ZodType<T>, text: string): T {
  const result = schema.safeParse(text.trimStart().startsWith("{") ? JSON.parse(text) : undefined);
  if (!result.success) throw new Error("the answer is an error, or not of the form that was asked for");
  return result.data;
}

/** Miriade takes latitude, longitude to the east and height, in that order. */
function miriadeObserver(frame: Frame, logger: Logger): string {
  const site = siteOf(frame, (text) => logger.log(text));
  if (!site)
    logger.log("The place is as seen from the Earth's centre; the site or an observatory's code gives a better one");
  return site
    ? [site.latitude, site.longitude, site.height].map((value) => Number(value.toFixed(6))).join()
    : GEOCENTRE;
}

/** Where one body was at the frame's date. `name` starts with its kind, as `a:Ceres` does. */
export function solarSystemObject(frame: Frame, name: string, task: Task): Promise<SkyObject[]> {
  const observer = task.settings.get("astrometry.default_obscode") || miriadeObserver(frame, task);
  const parameters = {
    ...{ "-name": name, "-ep": julianDateOf(frame), "-nbd": "1", "-observer": observer },
    ...{ "-teph": "1", "-tcoor": "1", "-mime": "json", "-from": "Starpipe" },
  };
  const parse = (text: string): SkyObject[] =>
    parseJson(ephemeris, text).data.flatMap(({ RA, DEC, VMag }) =>
      fromCells({ name: name.replace(/^\w+:/, ""), ra: RA, dec: DEC, mag: VMag }),
    );
  return ask({ service: "imcce", path: "miriade/api/ephemcc.php", parameters, parse }, task);
}

/** The AAVSO's comparison stars, from as many charts as the field needs. */
export function chartStars(cone: Cone, limit: number, task: Task): Promise<SkyObject[]> {
  if (limit > WIDE_CHART_LIMIT) {
    const cones = coveringCones(cone, MAX_DEEP_CHART_RADIUS);
    if (cones.length <= MAX_DEEP_CHARTS) return gather(cones, (part) => oneChart(part, limit, task));
    task.log(`Warning: for a field this wide, the AAVSO gives stars down to magnitude ${WIDE_CHART_LIMIT} only`);
  }
  const cones = coveringCones(cone, MAX_CHART_RADIUS);
  return gather(cones, (part) => oneChart(part, Math.min(limit, WIDE_CHART_LIMIT), task));
}

function oneChart({ ra, dec, radius }: Cone, limit: number, task: Task): Promise<SkyObject[]> {
  // The width, in minutes of arc.
  const fov = String(Math.ceil(120 * radius));
  const parameters = { format: "json", ra: ra.toFixed(4), dec: dec.toFixed(4), fov, maglimit: String(limit) };
  const parse = (text: string): SkyObject[] =>
    parseJson(chart, text).photometry.flatMap(({ auid, ra, dec, bands }) => {
      const [visual, blue] = ["V", "B"].map((name) => bands.find(({ band }) => band === name));
      return fromCells({ name: auid, ra, dec, mag: visual?.mag, e_mag: visual?.error, bmag: blue?.mag });
    });
  return ask({ service: "aavso", path: "chart/", parameters, parse }, task);
}

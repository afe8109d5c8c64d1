import * as z from "zod";
import { UserError } from "../../base/errors.js";
import { mapYielding } from "../../base/event-loop.js";
import { asThemselves, choice, flag, integer, number, optionalFile } from "../../base/schemas.js";
import { csvLine } from "../../base/text/csv.js";
import { installedCatalogues, installedKstars } from "../../imaging/astrometry/catalogues/installed.js";
import { chartStars, solarSystemObjects } from "../../imaging/astrometry/catalogues/services.js";
import {
  columnsOf,
  epochOf,
  named,
  objectsIn,
  yearOf,
  type Catalogue,
  type CatalogueName,
} from "../../imaging/astrometry/catalogues/stars.js";
import { TAP_CATALOGUES, type TapName } from "../../imaging/astrometry/catalogues/tap.js";
import { coneOf, inImage, requireSolution } from "../../imaging/astrometry/field.js";
import { OBSERVATORY_CODE } from "../../model/settings/astrometry.js";
import { COLUMNS, movedTo, type Column, type Cone, type SkyObject } from "../../model/sky/objects.js";
import type { Context } from "../../runtime/context.js";
import { defineCommand } from "../framework/command.js";
import { figure, label, type DataOf } from "../framework/data.js";
import { describeMark, markData, markSchema, saveMarks, type Mark } from "./marks.js";
import { catalogueChoice } from "./options.js";

interface Search {
  cat?: CatalogueName | "aavso_chart" | "solsys" | undefined;
  limit?: number | undefined;
  phot?: boolean;
  obscode?: string | undefined;
  trix?: number | undefined;
  tag?: boolean | undefined;
  log?: boolean | undefined;
  out?: string | undefined;
  plot?: string | undefined;
}

interface Found {
  title: string;
  columns: Column[];
  objects: SkyObject[];
  /** The year of their places, if they have proper motions. */
  epoch?: number;
}

/** The faintest magnitude that is searched for unless one is given. */
const DEFAULT_LIMITS: Record<string, number> = { aavso_chart: 14.5, solsys: 20 };
const DEFAULT_LIMIT = 13;
/** These have too many objects to name them all unasked. */
const CROWDED = ["vsx", "simbad"];

const magnitude = number(-30, 30).describe("MAG").optional();
const onOrOff = choice({ on: true, off: false }).optional();
const outputs = { out: optionalFile, plot: optionalFile };
const obscode = OBSERVATORY_CODE.describe("CODE").optional();

const searchData = z.object({
  catalogue: label("The title of the catalogue that was used"),
  magnitudeLimit: figure("The faintest magnitude searched for. Null for a catalogue without magnitudes"),
  objects: z.array(markSchema).describe("The objects in the image, where they were at its date"),
});

function catalogueFor(name: CatalogueName | undefined, { phot, trix }: Search, { session }: Context): Catalogue {
  if (name) return named(name, session);
  const kstars = installedKstars(session, trix);
  if (trix !== undefined && !kstars) throw new UserError("-trix needs the star files of KStars, and none is installed");
  const suited = installedCatalogues(session).find(
    ({ columns }) => !phot || columns.includes("bmag") || columns.includes("teff"),
  );
  return kstars && (kstars.deep || trix !== undefined) ? kstars : (suited ?? TAP_CATALOGUES.nomad);
}

async function fetchObjects(search: Search, cone: Cone, limit: number, context: Context): Promise<Found> {
  const { cat } = search;
  if (cat === "solsys") {
    const objects = await solarSystemObjects(context.image, cone, search.obscode, context);
    return { title: "IMCCE solar system", columns: ["name", "ra", "dec", "mag"], objects };
  }
  if (cat === "aavso_chart") {
    const objects = await chartStars(cone, limit, context);
    return { title: "AAVSO VSP Chart", columns: ["name", "ra", "dec", "mag", "bmag", "e_mag"], objects };
  }
  const catalogue = catalogueFor(cat, search, context);
  return {
    title: catalogue.title,
    columns: columnsOf(catalogue),
    epoch: epochOf(catalogue),
    objects: await objectsIn(catalogue, cone, limit, context),
  };
}

function formatCell(value: string | number | undefined, column: Column): string | number {
  if (typeof value !== "number") return value ?? "";
  return column === "ra" || column === "dec" ? value.toFixed(6) : Number(value.toPrecision(6));
}

async function searchCone(search: Search, context: Context): Promise<DataOf<typeof searchData>> {
  const { image } = context;
  const { cat = "", phot, out, plot } = search;
  const wcs = requireSolution(image);
  const limit = search.limit ?? DEFAULT_LIMITS[cat] ?? DEFAULT_LIMIT;
  const { title, columns, objects, epoch } = await fetchObjects(search, coneOf(wcs, image), limit, context);
  const wanted = ({ mag, bmag, teff }: SkyObject): boolean =>
    (mag ?? limit) <= limit && (!phot || (bmag ?? teff) !== undefined);
  const year = yearOf(image);
  const locate = (listed: SkyObject): (Mark & { listed: SkyObject })[] =>
    inImage([{ ...movedTo(listed, year, epoch), listed }], wcs, image);
  const found = (await mapYielding(objects.filter(wanted), context.signal, locate)).flat();

  const namesByDefault = columns.includes("name") && !CROWDED.includes(cat);
  if (search.log ?? namesByDefault)
    await mapYielding(found, context.signal, (mark) => context.log(describeMark(mark, image)));
  const limited = columns.includes("mag") ? ` (mag limit ${limit.toFixed(2)})` : "";
  context.log(`${found.length} objects found in the image${limited} using ${title} catalogue`);
  if (plot) await saveMarks(plot, found, search.tag ?? namesByDefault, context);
  else if (search.tag) context.log("Names are drawn only in the chart of -plot");
  const data = {
    catalogue: title,
    magnitudeLimit: columns.includes("mag") ? limit : null,
    objects: await mapYielding(found, context.signal, (mark) => markData(mark, image)),
  };
  if (!out) return data;
  const kept = COLUMNS.filter((column) => columns.includes(column));
  // The list has the catalogue's own places, which its motions start from.
  const lines = await mapYielding(found, context.signal, ({ listed }) =>
    csvLine(kept.map((column) => formatCell(listed[column], column))),
  );
  context.outputs.writeText(context.resolve(out), [kept.join(), ...lines, ""].join("\n"));
  await context.commit();
  context.log(`List saved to ${out}`);
  return data;
}

export const coneCommands = [
  defineCommand({
    name: "conesearch",
    help: [
      "Finds the objects of a catalogue in the loaded, solved image, down to magnitude MAG: 13, or 14.5 for `aavso_chart` and 20 for `solsys`. Without `-cat` it is the local catalogue of stars, or else NOMAD.",
      "`-phot` keeps only stars of known colour. `-obscode` is the IAU code of the observatory, for `solsys`. `-trix` keeps one trixel of the KStars files.",
      "`-out` writes a CSV list and `-plot` a chart. `-log` lists the objects with their pixels, and `-tag` names them in the chart; both are on for catalogues with names, except `vsx` and `simbad`.",
    ],
    words: { limit: magnitude },
    options: {
      cat: catalogueChoice(
        asThemselves(...(Object.keys(TAP_CATALOGUES) as TapName[]), "localgaia", "aavso_chart", "solsys"),
      ),
      phot: flag,
      obscode,
      tag: onOrOff,
      log: onOrOff,
      trix: integer(0, 511).describe("N").optional(),
      ...outputs,
    },
    needs: "image",
    validate({ cat, trix, obscode }) {
      if (cat && trix !== undefined) throw new UserError("-trix does not go with -cat");
      if (obscode && cat !== "solsys") throw new UserError("-obscode needs -cat=solsys");
    },
    data: searchData,
    run: searchCone,
  }),
  defineCommand({
    name: "nomad",
    help: ["Is `conesearch -phot`."],
    words: { limit: magnitude },
    options: outputs,
    needs: "image",
    data: searchData,
    run: (values, context) => searchCone({ ...values, phot: true }, context),
  }),
  defineCommand({
    name: "solsys",
    help: ["Is `conesearch -cat=solsys`: the asteroids, comets and planets in the image, from the IMCCE's SkyBoT."],
    options: { mag: magnitude, obscode, ...outputs },
    needs: "image",
    data: searchData,
    run: (values, context) => searchCone({ ...values, cat: "solsys", limit: values.mag }, context),
  }),
];

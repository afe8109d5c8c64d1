// Catalogues behind the IVOA's Table Access Protocol: one synchronous query in ADQL, answered as CSV.
import { writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { readTable } from "../../../base/text/table.js";
import { objectFrom, type Column, type Cone, type SkyObject } from "../../../model/sky/objects.js";
import type { Task } from "../../../runtime/task.js";
import { ask, type Service } from "./requests.js";

/** An online catalogue: its table, and its names for our columns. */
export interface TapCatalogue {
  title: string;
  service: Service;
  table: string;
  /** Its own name for each column that it has. */
  columns: Partial<Record<Column, string>>;
  /** The year of its places, if not 2000. */
  epoch?: number;
  /** Brings a row to our units. */
  convert?(object: SkyObject): SkyObject;
}

const MAX_ROWS = 50_000;
const J2000 = { ra: "RAJ2000", dec: "DEJ2000" };
const MOTION = { pmra: "pmRA", pmdec: "pmDE" };

function vizier(title: string, table: string, columns: TapCatalogue["columns"]): TapCatalogue {
  return { title, service: "vizier", table: `"${table}"`, columns };
}

export const TAP_CATALOGUES = {
  tycho2: {
    ...vizier("Tycho-2", "I/259/tyc2", { ra: "RAmdeg", dec: "DEmdeg", ...MOTION, mag: "VTmag", bmag: "BTmag" }),
    // To Johnson's V and B (ESA 1997, volume 1, section 1.3).
    convert({ mag, bmag, ...rest }) {
      if (mag === undefined || bmag === undefined) return { ...rest, mag };
      return { ...rest, mag: mag - 0.09 * (bmag - mag), bmag: mag + 0.76 * (bmag - mag) };
    },
  },
  nomad: vizier("NOMAD", "I/297/out", { ...J2000, ...MOTION, mag: "Vmag", bmag: "Bmag" }),
  ppmxl: vizier("PPMXL", "I/317/sample", { ...J2000, ...MOTION, mag: "Jmag" }),
  apass: vizier("APASS", "II/336/apass9", { ...J2000, mag: "Vmag", bmag: "Bmag", e_mag: "e_Vmag" }),
  bsc: {
    ...vizier("bright stars", "V/50/catalog", { name: "HR", ...J2000, ...MOTION, mag: "Vmag", bmag: '"B-V"' }),
    convert: ({ name, pmra = 0, pmdec = 0, mag, bmag, ...place }) => ({
      ...{ ...place, name: `HR ${name}`, pmra: 1000 * pmra, pmdec: 1000 * pmdec, mag },
      bmag: mag === undefined || bmag === undefined ? undefined : mag + bmag,
    }),
  },
  gcvs: vizier("GCVS", "B/gcvs/gcvs_cat", { name: "GCVS", ...J2000, mag: "magMax" }),
  vsx: vizier("AAVSO variable stars", "B/vsx/vsx", { name: '"Name"', ...J2000, mag: '"max"' }),
  varisum: {
    ...vizier("Gaia DR3 variability", "I/358/varisum", {
      name: "Source",
      ra: "RA_ICRS",
      dec: "DE_ICRS",
      mag: "Gmagmean",
    }),
    epoch: 2016,
  },
  pgc: {
    ...vizier("PGC", "VII/237/pgc", { name: "PGC", ...J2000 }),
    convert: (galaxy) => ({ ...galaxy, name: `PGC ${galaxy.name}` }),
  },
  gaia: {
    title: "Gaia DR3",
    service: "gaia",
    table: "gaiadr3.gaia_source",
    columns: { ra: "ra", dec: "dec", pmra: "pmra", pmdec: "pmdec", mag: "phot_g_mean_mag", teff: "teff_gspphot" },
    epoch: 2016,
  },
  simbad: {
    title: "SIMBAD",
    service: "simbad",
    table: "basic LEFT JOIN allfluxes ON allfluxes.oidref = basic.oid",
    columns: { name: "main_id", ra: "ra", dec: "dec", pmra: "pmra", pmdec: "pmdec", mag: "V", bmag: "B" },
  },
  exo: {
    title: "Exoplanet archive",
    service: "exoplanet",
    table: "pscomppars",
    columns: { name: "pl_name", ra: "ra", dec: "dec", mag: "sy_vmag" },
  },
} satisfies Record<string, TapCatalogue>;

export type TapName = keyof typeof TAP_CATALOGUES;

/** Runs one query. `clauses` is the ADQL that follows the name of the table. */
export function select(catalogue: TapCatalogue, clauses: string, task: Task): Promise<SkyObject[]> {
  const { service, table, columns } = catalogue;
  const order = Object.keys(columns);
  const query = `SELECT TOP ${MAX_ROWS} ${Object.values(columns).join(", ")} FROM ${table} ${clauses}`;
  const parse = async (text: string): Promise<SkyObject[]> => {
    const path = task.outputs.scratch(tmpdir());
    writeFileSync(path, `sep=,\n${text}`, { flag: "wx" });
    const [header, ...rows] = /^\s*(<|$)/.test(text) ? [] : (await readTable(path, task.signal)).rows;
    if (header?.cells.length !== order.length) throw new Error("the answer is not the table that was asked for");
    const objects = rows.flatMap(({ cells }) => objectFrom((column) => cells[order.indexOf(column)]) ?? []);
    return objects.map((object) => catalogue.convert?.(object) ?? object);
  };
  const parameters = { REQUEST: "doQuery", LANG: "ADQL", FORMAT: "csv", QUERY: query };
  return ask({ service, path: "sync", parameters, parse }, task);
}

/** A slightly larger cone, which is the same for most frames of one target, so that they share a cached answer. */
function rounded({ ra, dec, radius }: Cone): Cone {
  const step = 2 ** Math.round(Math.log2(radius / 4));
  const snap = (degrees: number): number => Math.round(degrees / step) * step;
  return {
    ra: snap(ra) % 360,
    dec: Math.max(-90, Math.min(90, snap(dec))),
    radius: Math.min(snap(radius + 1.25 * step), 180),
  };
}

/** At least the objects of the cone, brightest first. */
export async function selectCone(catalogue: TapCatalogue, cone: Cone, limit: number, task: Task): Promise<SkyObject[]> {
  const { ra, dec, radius } = rounded(cone);
  const { columns } = catalogue;
  const inside = `CONTAINS(POINT('ICRS', ${columns.ra}, ${columns.dec}), CIRCLE('ICRS', ${ra}, ${dec}, ${radius})) = 1`;
  const bright = columns.mag ? ` AND ${columns.mag} <= ${Math.ceil(2 * limit) / 2} ORDER BY ${columns.mag}` : "";
  const objects = await select(catalogue, `WHERE ${inside}${bright}`, task);
  if (objects.length >= MAX_ROWS)
    task.log(`Warning: only the first ${MAX_ROWS} objects of ${catalogue.title} are used`);
  return objects.filter(({ mag }) => mag === undefined || mag <= limit);
}

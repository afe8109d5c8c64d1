import * as z from "zod";
import { integer, number } from "../../base/schemas.js";
import { boolean, setting, type Setting } from "./setting.js";

function path(what: string): Setting<string> {
  return setting(z.string(), "", `${what}, if it is not in a usual place`);
}

function service(initial: string, what: string): Setting<string> {
  return setting(z.url({ protocol: /^https?$/, error: "must be an http or https address" }), initial, `of ${what}`);
}

export const OBSERVATORY_CODE = z
  .string({ error: "needs a value" })
  .regex(/^(\w{3})?$/, "must be a code of three characters");

export const ASTROMETRY_SETTINGS = {
  "core.catalogue_namedstars": path("KStars' namedstars.dat"),
  "core.catalogue_unnamedstars": path("KStars' unnamedstars.dat"),
  "core.catalogue_tycho2": path("KStars' deepstars.dat"),
  "core.catalogue_nomad": path("KStars' USNO-NOMAD-1e8.dat"),
  "core.catalogue_gaia_astro": path("Siril's astrometric extract of Gaia"),
  "core.asnet_dir": path("the folder of solve-field"),
  "astrometry.index_dir": path("the folder of astrometry.net's index files"),
  "astrometry.names_dir": path("the folder of CSV lists of named objects"),
  "astrometry.sip_order": setting(integer(1, 5), "3", "the degree of the distortion's polynomials; 1 for none"),
  "astrometry.radius": setting(number(0, 30), "10", "how far from the given centre to search, in degrees"),
  "astrometry.percent_scale_range": setting(integer(1, 50), "20", "how far the given scale may be off, in percent"),
  "astrometry.max_seconds_run": setting(integer(0, 100_000), "30", "the time limit of a search, or 0 for none"),
  "astrometry.update_default_scale": setting(
    boolean,
    "true",
    "a solution sets the default focal length and pixel size",
  ),
  "astrometry.asnet_keep_xyls": setting(boolean, "false", "keep the list of stars that solve-field is given"),
  "astrometry.asnet_keep_wcs": setting(boolean, "false", "keep the .wcs file that solve-field writes"),
  "astrometry.asnet_show_output": setting(boolean, "false", "log what solve-field prints"),
  "astrometry.default_obscode": setting(OBSERVATORY_CODE, "", "the IAU code of the observatory"),
  "astrometry.request_seconds": setting(number(0.1, 3600), "60", "the time limit of a request to an online service"),
  "astrometry.request_retries": setting(integer(0, 10), "2", "how often a request that failed is repeated"),
  "astrometry.vizier_url": service("https://tapvizier.cds.unistra.fr/TAPVizieR/tap", "VizieR's TAP service"),
  "astrometry.gaia_url": service("https://gea.esac.esa.int/tap-server/tap", "the Gaia archive's TAP service"),
  "astrometry.simbad_url": service("https://simbad.cds.unistra.fr/simbad/sim-tap", "SIMBAD's TAP service"),
  "astrometry.exoplanet_url": service("https://exoplanetarchive.ipac.caltech.edu/TAP", "NASA's exoplanet TAP service"),
  "astrometry.aavso_url": service("https://app.aavso.org/vsp/api", "the AAVSO's chart service"),
  "astrometry.imcce_url": service("https://ssp.imcce.fr/webservices", "the IMCCE's SkyBoT and Miriade"),
  "photometry.discard_var_catalogues": setting(
    integer(0, 7),
    "4",
    "the lists of variable stars that findcompstars avoids: add 1 for GCVS, 2 for VSX and 4 for Gaia's",
  ),
  "starpipe.offline": setting(boolean, "false", "send no request to any online service"),
};

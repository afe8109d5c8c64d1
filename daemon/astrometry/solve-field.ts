// astrometry.net's solver, as another program. It is given our list of stars, never the image.
import { existsSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import type { FieldStar } from "../core/index.js";
import { UserError } from "../errors.js";
import { copyContent } from "../files/copy.js";
import { isFile } from "../files/names.js";
import { runProgram } from "../files/program.js";
import { temporaryFolder } from "../files/temporary.js";
import { stem, type Frame } from "../frames/frame.js";
import { emptyPrimary, headerBytes, padded } from "../headers/bytes.js";
import { Header } from "../headers/header.js";
import type { Context } from "../session/context.js";
import type { Sky } from "./coordinates.js";
import { readWcsFile, type Wcs } from "./wcs.js";

interface Request {
  centre?: Sky | undefined;
  scale?: number | undefined;
  radius?: number | undefined;
  order?: number | undefined;
}

const MOST_STARS = 1000;
/** Its own limit counts only the search's processor time. */
const GRACE_SECONDS = 1;

/** A binary table of places counted from 1, brightest first. */
function starTable(stars: FieldStar[]): Buffer {
  const rows = Buffer.alloc(12 * stars.length);
  stars
    .flatMap(({ x, y, flux }) => [x + 1, y + 1, flux])
    .forEach((value, index) => rows.writeFloatBE(value, 4 * index));
  const sizes = { BITPIX: 8, NAXIS: 2, NAXIS1: 12, NAXIS2: stars.length, PCOUNT: 0, GCOUNT: 1, TFIELDS: 3 };
  const columns = { TTYPE1: "X", TFORM1: "E", TTYPE2: "Y", TFORM2: "E", TTYPE3: "FLUX", TFORM3: "E" };
  const cards = Object.entries({ XTENSION: "BINTABLE", ...sizes, ...columns });
  const table = cards.reduce((header, [key, value]) => header.with(key, value), new Header([]));
  return Buffer.concat([headerBytes(emptyPrimary()), headerBytes(table), padded(rows, 0)]);
}

function argumentsFor({ width, height }: Frame, { centre, scale, radius, order }: Request, context: Context): string[] {
  const { settings } = context.session;
  const range = settings.get("astrometry.percent_scale_range") / 100;
  const seconds = settings.get("astrometry.max_seconds_run");
  const degree = order ?? settings.get("astrometry.sip_order");
  const reach = Math.max(
    radius ?? settings.get("astrometry.radius"),
    (Math.hypot(width, height) * (scale ?? 1)) / 3600,
  );
  const unwanted = ["--new-fits", "--solved", "--match", "--rdls", "--corr", "--index-xyls"];
  return [
    ...["--width", width, "--height", height, "--crpix-center", "--no-plots", "--no-remove-lines", "--uniformize", 0],
    ...["--temp-dir", ".", ...unwanted.flatMap((file) => [file, "none"])],
    ...(degree > 1 ? ["--tweak-order", degree] : ["--no-tweak"]),
    ...(seconds > 0 ? ["--cpulimit", seconds] : []),
    ...(scale
      ? ["--scale-units", "arcsecperpix", "--scale-low", scale * (1 - range), "--scale-high", scale * (1 + range)]
      : []),
    ...(centre ? ["--ra", centre.ra, "--dec", centre.dec, "--radius", reach] : []),
    "field.xyls",
  ].map(String);
}

function programPath({ session }: Context): string {
  const folder = session.settings.get("core.asnet_dir");
  const places = ["solve-field", "bin/solve-field"].map((name) => join(session.resolve(folder), name));
  return folder ? (places.find(isFile) ?? join(session.resolve(folder), "solve-field")) : "solve-field";
}

export async function runSolveField(
  frame: Frame,
  stars: FieldStar[],
  request: Request,
  context: Context,
): Promise<Wcs | undefined> {
  const { session, signal } = context;
  const folder = temporaryFolder(tmpdir());
  try {
    writeFileSync(join(folder, "field.xyls"), starTable(stars.slice(0, MOST_STARS)));
    const seconds = session.settings.get("astrometry.max_seconds_run");
    const { outcome, cause, lastLines } = await runProgram(
      programPath(context),
      argumentsFor(frame, request, context),
      {
        cwd: folder,
        signal,
        timeLimitMs: seconds > 0 ? 1000 * (seconds + GRACE_SECONDS) : undefined,
        onLine(line) {
          if (session.settings.get("astrometry.asnet_show_output")) context.log(`solve-field: ${line}`);
        },
      },
    );
    if (outcome === "unstartable")
      throw new UserError(`solve-field cannot be run (${cause}); install astrometry.net, or set core.asnet_dir`);
    if (outcome === "failure") throw new UserError(`solve-field ended with ${cause}: ${lastLines.slice(-2).join(" ")}`);
    for (const kind of ["xyls", "wcs"] as const) {
      const file = join(folder, `field.${kind}`);
      if (!session.settings.get(`astrometry.asnet_keep_${kind}`) || !existsSync(file)) continue;
      const kept = session.resolve(`${stem(frame)}.${kind}`);
      context.outputs.protect(kept);
      await copyContent(file, context.outputs.stage(kept));
      await context.commit();
    }
    return existsSync(join(folder, "field.wcs")) ? readWcsFile(join(folder, "field.wcs")).wcs : undefined;
  } finally {
    rmSync(folder, { recursive: true, force: true });
  }
}

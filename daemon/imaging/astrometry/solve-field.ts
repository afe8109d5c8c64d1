// astrometry.net's solver, as another program. It is given our list of stars, never the image.
import { existsSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import type { FieldStar } from "../../base/core-types.js";
import { UserError } from "../../base/errors.js";
import { stem, type Frame } from "../../model/frame.js";
import { emptyPrimary, headerBytes, padded } from "../../model/headers/bytes.js";
import { Header } from "../../model/headers/header.js";
import type { Sky } from "../../model/sky/coordinates.js";
import { readWcsFile, type Wcs } from "../../model/sky/wcs.js";
import { copyContent } from "../../runtime/files/copy.js";
import { isFile } from "../../runtime/files/names.js";
import { runProgram } from "../../runtime/files/program.js";
import { temporaryFolder } from "../../runtime/files/temporary.js";
import type { Task, Workspace } from "../../runtime/task.js";

interface Request {
  centre?: Sky | undefined;
  scale?: number | undefined;
  radius?: number | undefined;
  order?: number | undefined;
}

/** Only the brightest stars are matched, so a longer list would not help. */
const MAX_STARS = 1000;
/** Added to the time limit, because solve-field's own limit counts only the processor time of its search. */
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

function argumentsFor({ width, height }: Frame, { centre, scale, radius, order }: Request, task: Task): string[] {
  const { settings } = task;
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

function programPath(workspace: Workspace): string {
  const folder = workspace.settings.get("core.asnet_dir");
  const places = ["solve-field", "bin/solve-field"].map((name) => join(workspace.resolve(folder), name));
  return folder ? (places.find(isFile) ?? join(workspace.resolve(folder), "solve-field")) : "solve-field";
}

/** Has solve-field solve a list of stars. Undefined if it finds no solution in its time. */
export async function runSolveField(
  frame: Frame,
  stars: FieldStar[],
  request: Request,
  task: Task,
): Promise<Wcs | undefined> {
  const { signal } = task;
  const folder = temporaryFolder(tmpdir());
  try {
    writeFileSync(join(folder, "field.xyls"), starTable(stars.slice(0, MAX_STARS)));
    const seconds = task.settings.get("astrometry.max_seconds_run");
    const { outcome, cause, lastLines } = await runProgram(programPath(task), argumentsFor(frame, request, task), {
      cwd: folder,
      signal,
      timeLimitMs: seconds > 0 ? 1000 * (seconds + GRACE_SECONDS) : undefined,
      onLine(line) {
        if (task.settings.get("astrometry.asnet_show_output")) task.log(`solve-field: ${line}`);
      },
    });
    if (outcome === "unstartable")
      throw new UserError(`solve-field cannot be run (${cause}); install astrometry.net, or set core.asnet_dir`, {
        kind: "not_found",
      });
    if (outcome === "failure") throw new UserError(`solve-field ended with ${cause}: ${lastLines.slice(-2).join(" ")}`);
    for (const kind of ["xyls", "wcs"] as const) {
      const file = join(folder, `field.${kind}`);
      if (!task.settings.get(`astrometry.asnet_keep_${kind}`) || !existsSync(file)) continue;
      const kept = task.resolve(`${stem(frame)}.${kind}`);
      task.outputs.protect(kept);
      await copyContent(file, task.outputs.stage(kept));
    }
    return existsSync(join(folder, "field.wcs")) ? readWcsFile(join(folder, "field.wcs")).wcs : undefined;
  } finally {
    rmSync(folder, { recursive: true, force: true });
  }
}

// The cards that say where the centre of a solved image lies.
import type { Frame } from "../../model/frame.js";
import type { Header } from "../../model/headers/header.js";
import { formatDec, formatRa } from "../../model/sky/coordinates.js";
import { readWcs, type Wcs } from "../../model/sky/wcs.js";
import { centreOf } from "./field.js";

type Size = Pick<Frame, "width" | "height">;

export function withCentre(header: Header, wcs: Wcs, size: Size): Header {
  const { ra, dec } = centreOf(wcs, size);
  return header
    .with("OBJCTRA", formatRa(ra), "[H M S] Right ascension of the centre")
    .with("OBJCTDEC", formatDec(dec), "[D M S] Declination of the centre")
    .with("RA", ra, "[deg] Right ascension of the centre")
    .with("DEC", dec, "[deg] Declination of the centre");
}

/** For a header whose solution has followed its pixels. Before a solve, those cards are the mount's pointing, and stay. */
export function recentred(header: Header, size: Size): Header {
  const wcs = header.text("PLTSOLVD") === "T" ? readWcs(header) : undefined;
  return wcs ? withCentre(header, wcs, size) : header;
}

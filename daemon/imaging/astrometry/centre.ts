// The cards that say where the centre of a solved image lies.
import type { Frame } from "../../model/frame.js";
import type { Header } from "../../model/headers/header.js";
import { formatDec, formatRa } from "../../model/sky/coordinates.js";
import { readWcs, type Wcs } from "../../model/sky/wcs.js";
import { centreOf } from "./field.js";

type Size = Pick<Frame, "width" | "height">;

/** Writes the solved centre into the cards that capture programs use for the pointing. */
export function withCentre(header: Header, wcs: Wcs, size: Size): Header {
  const { ra, dec } = centreOf(wcs, size);
  return header
    .with("OBJCTRA", formatRa(ra), "[H M S] Right ascension of the centre")
    .with("OBJCTDEC", formatDec(dec), "[D M S] Declination of the centre")
    .with("RA", ra, "[deg] Right ascension of the centre")
    .with("DEC", dec, "[deg] Declination of the centre");
}

/** Updates the centre after the pixels have moved. In an unsolved image those cards are the mount's pointing, and stay. */
export function recentred(header: Header, size: Size): Header {
  const wcs = header.text("PLTSOLVD") === "T" ? readWcs(header) : undefined;
  return wcs ? withCentre(header, wcs, size) : header;
}

import type { Matrix } from "../sequences/matrix.js";
import type { Header } from "./header.js";

/** The header of a frame that `matrix` has shifted and scaled along its axes: pixel sizes and plate solution follow. */
export function movedHeader(header: Header, [scaleX, , shiftX, , scaleY, shiftY]: Matrix): Header {
  const change = (key: string, to: (value: number) => number): void => {
    const value = header.number(key);
    if (value !== undefined && to(value) !== value) header = header.with(key, to(value));
  };
  // FITS counts pixels from 1.
  change("CRPIX1", (x) => (x - 1) * scaleX + shiftX + 1);
  change("CRPIX2", (y) => (y - 1) * scaleY + shiftY + 1);
  if (scaleX === 1 && scaleY === 1) return header;

  for (const key of ["XPIXSZ", "CDELT1", "CD1_1", "CD2_1"]) change(key, (size) => size / scaleX);
  for (const key of ["YPIXSZ", "CDELT2", "CD1_2", "CD2_2"]) change(key, (size) => size / scaleY);
  for (const card of header.cards) {
    const [key, axis, p, q] = /^([AB])P?_(\d)_(\d)\b/.exec(card) ?? [];
    if (key)
      change(key, (term) => (term * (axis === "A" ? scaleX : scaleY)) / scaleX ** Number(p) / scaleY ** Number(q));
  }
  return header.without("BAYERPAT", "XBAYROFF", "YBAYROFF");
}

import type { Mosaic } from "../base/core-types.js";
import { present, UserError } from "../base/errors.js";
import type { Frame } from "./frame.js";
import type { Header } from "./headers/header.js";
import type { Settings } from "./settings/settings.js";

/** The keywords that describe a colour pattern. */
export const BAYER_KEYS = ["BAYERPAT", "XBAYROFF", "YBAYROFF"];
/** The Bayer patterns, in the order of the setting `debayer.pattern`. */
export const PATTERNS = ["RGGB", "BGGR", "GBRG", "GRBG"];

const XTRANS_PATTERN = /^[RGB]{36}$/;
/** Four filters that are no Bayer pattern, such as CYMG. */
const OTHER_FILTERS = /^[RGBCYMWE]{4}$/;

function patternCard({ header }: Frame): string {
  return header.text("BAYERPAT")?.toUpperCase() ?? "";
}

/** Whether the frame says that it is a colour sensor's raw data. Mono frames may say NONE, INVALID and the like. */
export function isMosaic(frame: Frame): boolean {
  const pattern = patternCard(frame);
  return frame.channels === 1 && (PATTERNS.includes(pattern) || XTRANS_PATTERN.test(pattern));
}

/** The filter colours in stored order, if the frame comes from an X-Trans sensor. */
export function xtransOf(frame: Frame, settings: Settings): Mosaic | undefined {
  const pattern = patternCard(frame);
  if (!settings.get("debayer.use_bayer_header") || frame.channels !== 1 || !XTRANS_PATTERN.test(pattern))
    return undefined;
  if (frame.header.number("XBAYROFF") || frame.header.number("YBAYROFF"))
    throw new UserError(`${frame.name}: an X-Trans pattern with XBAYROFF or YBAYROFF is not supported`);
  const bottomUp = isBottomUp(frame, settings);
  return [0, 1, 2, 3, 4, 5].map((y) => {
    const row = (bottomUp ? frame.height + 5 - y : y) % 6;
    return [...pattern.slice(6 * row, 6 * row + 6)].map((colour) => "RGB".indexOf(colour));
  });
}

function isBottomUp({ header }: Frame, settings: Settings): boolean {
  const orientation = settings.get("debayer.orientation");
  const rowOrder = orientation < 2 ? header.text("ROWORDER") : undefined;
  return rowOrder ? rowOrder === "BOTTOM-UP" : orientation % 2 === 1;
}

/** The filter colours in stored order. */
export function mosaicOf(frame: Frame, settings: Settings): Mosaic {
  return xtransOf(frame, settings) ?? bayerOf(frame, settings);
}

/** Throws for an X-Trans frame. */
export function requireNoXtrans(frame: Frame, settings: Settings): void {
  if (xtransOf(frame, settings))
    throw new UserError(`${frame.name} is an X-Trans image, and this needs a Bayer pattern`);
}

function bayerOf(frame: Frame, settings: Settings): Mosaic {
  const { header } = frame;
  const fromHeader = settings.get("debayer.use_bayer_header") && isMosaic(frame);
  const named = patternCard(frame);
  if (settings.get("debayer.use_bayer_header") && !fromHeader && frame.channels === 1 && OTHER_FILTERS.test(named))
    throw new UserError(`${frame.name}: the colour pattern ${named} is not supported`);
  const pattern = fromHeader ? named : present(PATTERNS[settings.get("debayer.pattern")]);

  const offsetX = fromHeader ? (header.number("XBAYROFF") ?? 0) : settings.get("debayer.offset_x");
  const offsetY = fromHeader ? (header.number("YBAYROFF") ?? 0) : settings.get("debayer.offset_y");
  // The pattern describes the top row first, which in a bottom-up file is the last one stored.
  const firstRow = offsetY + (isBottomUp(frame, settings) ? frame.height - 1 : 0);
  return [0, 1].map((y) =>
    [0, 1].map((x) => "RGB".indexOf(pattern.charAt(2 * ((y + firstRow) & 1) + ((x + offsetX) & 1)))),
  );
}

/** The header of a frame that is no longer raw colour data. */
export function withoutPattern(header: Header): Header {
  return header.without(...BAYER_KEYS);
}

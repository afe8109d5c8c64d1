import { readFileSync } from "node:fs";
import { setTimeout as sleep } from "node:timers/promises";
import type * as z from "zod";
import type { PictureFormat } from "../../base/core-types.js";
import { UserError } from "../../base/errors.js";
import { asThemselves, choice, integer, number, parseWord, text, type Values } from "../../base/schemas.js";
import { FINISH_OPTIONS } from "../../imaging/finishing/options.js";
import { region } from "../../imaging/previews/options.js";
import { DEFAULT_QUALITY } from "../../imaging/previews/picture.js";
import { fitsOf, type Download } from "./download.js";
import type { Feed } from "./feed.js";
import type { State } from "./messages.js";
import type { Renderer, Rendition } from "./renderer.js";

const DEFAULT_SIDE = 1600;
/** In pixels. A JPEG is small enough to be had at a camera's full size. */
const LONGEST_SIDE = { png: 4096, jpeg: 16_384 };
/** A request is answered after this long even without news, so that a dead connection shows. */
const LONGEST_WAIT_MS = 20_000;
/** A page is answered sooner, so that it can tell of a lost link within seconds. */
const PAGE_WAIT_MS = 2000;
/** A page takes changes that come closer together as one. The pause is made here, as a hidden tab's timers are slow. */
const PAGE_PAUSE_MS = 150;

const pageName = text.max(40);
const RENDITION = {
  subject: text.optional(),
  version: text.optional(),
  flip: FINISH_OPTIONS.flip,
  stretch: choice(asThemselves("unlinked", "linked", "off", "finished")).default("unlinked"),
  strength: number(0.01, 100).optional(),
  saturation: FINISH_OPTIONS.saturation,
};

export interface Route {
  type: string;
  /** Its answers are large, so few are under way at once. */
  heavy?: boolean;
  answer(query: URLSearchParams, signal: AbortSignal): Promise<Buffer | string | Download> | Buffer | string;
}

function parseQuery<Shape extends Record<string, z.ZodType>>(
  query: URLSearchParams,
  shape: Shape,
): { [Key in keyof Shape]: z.output<Shape[Key]> } {
  const unknown = [...query.keys()].find((key) => !Object.hasOwn(shape, key));
  if (unknown !== undefined) throw new UserError(`unknown parameter '${unknown}'`);
  const values = Object.entries(shape).map(([key, schema]) => [
    key,
    parseWord(key, schema, query.get(key) ?? undefined),
  ]);
  return Object.fromEntries(values) as { [Key in keyof Shape]: z.output<Shape[Key]> };
}

function renditionOf({ subject, version, flip, stretch, strength, saturation }: Values<typeof RENDITION>): Rendition {
  if (stretch !== "finished" && (strength ?? saturation) !== undefined) {
    throw new UserError("strength and saturation go only with stretch=finished");
  }
  return { subject, version, flip, stretch, look: { stretch: strength, saturation } };
}

/** The build puts the page's files in a folder beside the daemon's bundle. */
export function pageFile(name: string): Buffer {
  return readFileSync(new URL(`page/${name}`, import.meta.url));
}

function asset(name: string, type: string): Route {
  const content = pageFile(name);
  return { type: `${type}; charset=utf-8`, answer: () => content };
}

function json(answer: (query: URLSearchParams, signal: AbortSignal) => Promise<object>): Route {
  return { type: "application/json", answer: async (query, signal) => JSON.stringify(await answer(query, signal)) };
}

async function state(feed: Feed, query: URLSearchParams, signal: AbortSignal): Promise<State> {
  const { after, page } = parseQuery(query, { after: text.default(""), page: pageName.optional() });
  if (page === undefined) return feed.after(after, LONGEST_WAIT_MS, signal);
  feed.watchers.note(page);
  if (after) await sleep(PAGE_PAUSE_MS);
  return feed.after(after, PAGE_WAIT_MS, signal);
}

function picture(renderer: Renderer, format: PictureFormat): Route {
  const size = integer(1, LONGEST_SIDE[format.kind]).default(DEFAULT_SIDE);
  return {
    type: `image/${format.kind}`,
    heavy: true,
    answer(query, signal) {
      const values = parseQuery(query, { ...RENDITION, size, region: region.optional() });
      return renderer.picture(renditionOf(values), values, format, signal);
    },
  };
}

export function routes(feed: Feed, renderer: Renderer): Map<string, Route> {
  const fits: Route = {
    type: "application/fits",
    heavy: true,
    answer: (query) => fitsOf(feed.subject(parseQuery(query, { subject: RENDITION.subject }).subject)),
  };
  const leave: Route = {
    type: "text/plain",
    answer(query) {
      feed.watchers.leave(parseQuery(query, { page: pageName }).page);
      return "";
    },
  };
  return new Map([
    ["/", asset("index.html", "text/html")],
    ["/main.js", asset("main.js", "text/javascript")],
    ["/style.css", asset("style.css", "text/css")],
    ["/icon.svg", asset("icon.svg", "image/svg+xml")],
    ["/state", json((query, signal) => state(feed, query, signal))],
    ["/leave", leave],
    ["/histogram", json((query, signal) => renderer.histogram(renditionOf(parseQuery(query, RENDITION)), signal))],
    ["/picture.png", picture(renderer, { kind: "png" })],
    ["/picture.jpg", picture(renderer, { kind: "jpeg", quality: DEFAULT_QUALITY })],
    ["/fits", fits],
  ]);
}

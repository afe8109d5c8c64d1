import { readFileSync } from "node:fs";
import type * as z from "zod";
import type { PictureFormat } from "../../base/core-types.js";
import { UserError } from "../../base/errors.js";
import { parseWord, integer, text } from "../../base/schemas.js";
import { region, stretch } from "../../imaging/previews/options.js";
import { DEFAULT_QUALITY } from "../../imaging/previews/picture.js";
import type { Feed } from "./feed.js";
import type { Renderer } from "./renderer.js";

const size = integer(1, 4096).default(1600);

export interface Route {
  type: string;
  /** Its answers are large, so few are under way at once. */
  heavy?: boolean;
  answer(query: URLSearchParams, signal: AbortSignal): Promise<Buffer | string> | Buffer;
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

/** The build puts the page's files in a folder beside the daemon's bundle. */
function asset(name: string, type: string): Route {
  const content = readFileSync(new URL(`page/${name}`, import.meta.url));
  return { type: `${type}; charset=utf-8`, answer: () => content };
}

export function routes(feed: Feed, renderer: Renderer): Map<string, Route> {
  const json = (answer: (query: URLSearchParams, signal: AbortSignal) => Promise<object>): Route => ({
    type: "application/json",
    answer: async (query, signal) => JSON.stringify(await answer(query, signal)),
  });
  const picture = (format: PictureFormat): Route => ({
    type: `image/${format.kind}`,
    heavy: true,
    answer(query, signal) {
      const values = parseQuery(query, { stretch, size, region: region.optional() });
      return renderer.picture(values.stretch, { ...values, format }, signal);
    },
  });
  return new Map([
    ["/", asset("index.html", "text/html")],
    ["/main.js", asset("main.js", "text/javascript")],
    ["/style.css", asset("style.css", "text/css")],
    ["/icon.svg", asset("icon.svg", "image/svg+xml")],
    ["/state", json((query, signal) => feed.after(parseQuery(query, { after: text.default("") }).after, signal))],
    ["/histogram", json((query, signal) => renderer.histogram(parseQuery(query, { stretch }).stretch, signal))],
    ["/picture.png", picture({ kind: "png" })],
    ["/picture.jpg", picture({ kind: "jpeg", quality: DEFAULT_QUALITY })],
  ]);
}

// What a service says when it refuses: as a VOTable, JSON, a web page or plain text.
import { attempt } from "../../../base/errors.js";

const MAX_QUOTED_CHARACTERS = 400;
/** An explanation comes early, and the patterns below stay quick on this much. */
const SEARCHED_CHARACTERS = 16 << 10;
const MESSAGE_KEY = /^(errors?|message|msg|detail|reason|description)$/i;
const ENTITIES: Record<string, string> = { lt: "<", gt: ">", amp: "&", quot: '"', apos: "'", nbsp: " " };

function unescaped(markup: string): string {
  return markup.replace(/&(#x?)?(\w{1,6});/g, (whole, numeric: string | undefined, name: string) => {
    if (!numeric) return ENTITIES[name] ?? whole;
    return attempt(() => String.fromCodePoint(parseInt(name, numeric === "#" ? 10 : 16))) ?? whole;
  });
}

/** TAP puts the text into an INFO of value ERROR, and older services into the value of one named Error. */
function fromVoTable(xml: string): string | undefined {
  for (const [, attributes = "", content = ""] of xml.matchAll(
    /<(?:\w+:)?INFO\b([^>]*?)(?:\/>|>(.*?)<\/(?:\w+:)?INFO>)/gs,
  )) {
    const value = /\bvalue=(["'])(.*?)\1/s.exec(attributes)?.[2] ?? "";
    if (value !== "ERROR" && !/\b(name|ID)=["']error["']/i.test(attributes)) continue;
    return /<!\[CDATA\[(.*)\]\]>/s.exec(content)?.[1] ?? unescaped(content.trim() || value);
  }
  return undefined;
}

function fromMarkup(markup: string): string {
  return fromVoTable(markup) ?? unescaped(markup.replace(/<(script|style)\b.*?(<\/\1>|$)|<[^>]*(>|$)/gis, " "));
}

function fromJson(value: unknown): string {
  if (typeof value === "string") return value;
  if (typeof value !== "object" || value === null) return "";
  const entries = Object.entries(value);
  const messages = entries.filter(([key]) => MESSAGE_KEY.test(key));
  const hasLabels = messages.length === 0 && !Array.isArray(value);
  const parts = (messages.length > 0 ? messages : entries).map(([key, part]) => ({ key, text: fromJson(part) }));
  return parts.flatMap(({ key, text }) => (text ? (hasLabels ? `${key}: ${text}` : text) : [])).join("; ");
}

/** `reason`, followed by the service's own words if `body` has any, on one short line. */
export function withComplaint(reason: string, body: string): string {
  const start = body.slice(0, SEARCHED_CHARACTERS).trim();
  const words = start.startsWith("<") ? fromMarkup(start) : attempt(() => fromJson(JSON.parse(start))) || start;
  const line = words.replace(/[\s\p{Cc}]+/gu, " ").trim();
  if (!line) return reason;
  return `${reason}; the service says: ${line.length > MAX_QUOTED_CHARACTERS ? `${line.slice(0, MAX_QUOTED_CHARACTERS)}...` : line}`;
}

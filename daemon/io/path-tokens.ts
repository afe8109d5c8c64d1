// Names such as result_$FILTER:%s$_$LIVETIME:%d$s, whose tokens take their values from a FITS header.
import { existsSync, readdirSync, statSync } from "node:fs";
import { basename, dirname, join } from "node:path";
import { UserError } from "../base/errors.js";
import { parseDate, type Header } from "../model/headers/header.js";
import type { Logger, Task, Workspace } from "../runtime/task.js";

const TOKEN = /\$(\*?)([^$:]*)(?::([^$]*))?\$/g;
/** What stands for a wildcard until the name becomes a pattern. No file name can hold a NUL. */
const ANY_MARK = "\0a";
const DATE_MARK = "\0d";
const MS_PER_HOUR = 3_600_000;
/** The setting that each default name stands for. */
const DEFAULTS = {
  $defbias: "gui_prepro.bias_lib",
  $defdark: "gui_prepro.dark_lib",
  $defflat: "gui_prepro.flat_lib",
  $defdisto: "gui_prepro.disto_lib",
  $defstack: "gui_prepro.stack_default",
} as const;

/** A header's text can never add a folder to a path, climb out of one, or stand for the home folder. */
function safeInName(text: string): string {
  return text.trim().replace(/[\s/\\"'?%*:|<>;=]|^\.+$|^~/g, "_") || "_";
}

/** A coordinate as 05h35m17s or -05d23m28s. The formats `ran` and `decn` read degrees, `ra` and `dec` three numbers. */
function sexagesimal(value: string, format: string): string | undefined {
  const isRa = format.startsWith("ra");
  const parts = value
    .trim()
    .split(/[\s:]+/)
    .map(Number);
  if (parts.some(Number.isNaN)) return undefined;
  const [whole = 0, minutes = 0, seconds = 0] = parts.map(Math.abs);
  const units = format.endsWith("n") ? whole / (isRa ? 15 : 1) : whole + minutes / 60 + seconds / 3600;
  const total = Math.round(units * 3600);
  const twoDigits = (part: number): string => String(Math.floor(part)).padStart(2, "0");
  const first = twoDigits(total / 3600);
  const rest = `${twoDigits((total / 60) % 60)}m${twoDigits(total % 60)}s`;
  return isRa ? `${first}h${rest}` : `${value.trim().startsWith("-") ? "-" : "+"}${first}d${rest}`;
}

/** A number in one of C's formats %d, %i and %f. */
function printf(value: number | undefined, format: string): string | undefined {
  const [, zero, width = "0", precision, type] = /^%(0?)(\d{1,2})?(?:\.(\d{1,2}))?([dif])$/.exec(format) ?? [];
  if (value === undefined || !type) return undefined;
  const digits = type === "f" ? Math.abs(value).toFixed(Number(precision ?? 6)) : Math.abs(Math.trunc(value)).toFixed();
  const sign = value < 0 && (type === "f" || value <= -1) ? "-" : "";
  return sign + digits.padStart(zero ? Number(width) - sign.length : 0, "0");
}

/** The text of a token, unless the header lacks its key. `dt` is date and time, and `dmN` the date N hours earlier. */
function formatValue(header: Header, key: string, format: string): string | undefined {
  const value = header.text(key);
  if (value === undefined) return undefined;
  const date = parseDate(value);
  const hours = /^dm(\d{1,4})$/.exec(format)?.[1];
  let text: string | undefined;
  if (/^%\d*s$/.test(format)) text = safeInName(value);
  else if (/^(ra|dec)n?$/.test(format)) text = sexagesimal(value, format);
  else if (format === "dt") text = date?.toISOString().slice(0, 19).replaceAll(":", "-");
  else if (hours) text = date && new Date(date.getTime() - Number(hours) * MS_PER_HOUR).toISOString().slice(0, 10);
  else text = printf(header.number(key), format);
  if (text === undefined) throw new UserError(`Cannot write ${key} = ${value} in the format '${format}'`);
  return text;
}

function withDefault(template: string, workspace: Workspace): string {
  if (!Object.hasOwn(DEFAULTS, template)) return template;
  const name = DEFAULTS[template as keyof typeof DEFAULTS];
  const value = workspace.settings.get(name);
  if (!value) throw new UserError(`${template} stands for the setting ${name}, which is not set`);
  return value;
}

/** The name of a file to write. A key that the header lacks stands for itself, with a warning. */
export function expandForWriting(template: string, header: Header, task: Task, sequenceName?: string): string {
  return withDefault(template, task).replace(TOKEN, (_, _wildcard, key: string, format: string | undefined) => {
    if (format === undefined) return key === "seqname" && sequenceName ? sequenceName.replace(/(?<![_-])$/, "_") : key;
    const text = formatValue(header, key, format);
    if (text === undefined) task.log(`Warning: the header has no ${key}, so the file name gets that word itself`);
    return text ?? key;
  });
}

/** The name of a file to read. A `$*KEY:format$` token matches any value in the name of an existing file. */
export function expandForReading(template: string, header: Header, task: Workspace & Logger): string {
  let wantedDate = "";
  const name = withDefault(template, task).replace(TOKEN, (_, wildcard: string, key: string, format?: string) => {
    if (format === undefined) return key;
    if (wildcard && !format.match(/^d[mt]/)) return ANY_MARK;
    const text = formatValue(header, key, format);
    if (text === undefined) throw new UserError(`The header has no ${key}, which ${template} needs`);
    if (wildcard) wantedDate = text;
    return wildcard ? DATE_MARK : text;
  });
  if (!name.includes("\0")) return name;
  if (dirname(name).includes("\0"))
    throw new UserError(`${template}: a wildcard can only be in the file's own name`, { kind: "bad_argument" });

  const escaped = basename(name).replace(/[.*+?^${}()|[\]\\]/g, "\\$&");
  const source = escaped.replaceAll(ANY_MARK, ".*").replace(DATE_MARK, "(\\d{4}-\\d\\d-\\d\\d(?:T[\\d-]{8})?)");
  const pattern = new RegExp(`^${source}(?:\\.(?:fits?|fts))?$`);
  const folder = task.resolve(dirname(name));
  const matches = (existsSync(folder) ? readdirSync(folder) : [])
    .filter((file) => pattern.test(file) && /\.(fits?|fts)$/i.test(file))
    .map((file) => ({ file, date: pattern.exec(file)?.[1] ?? "", modified: statSync(join(folder, file)).mtimeMs }))
    .sort((a, b) => a.date.localeCompare(b.date) || a.modified - b.modified);
  const earlier = matches.findLast((match) => match.date <= wantedDate);
  const chosen = earlier ?? matches[0];
  if (!chosen) throw new UserError(`No file matches ${template}`, { kind: "not_found" });
  if (!earlier) task.log(`Warning: every match of ${template} is later than the image; using ${chosen.file}`);
  return join(dirname(name), chosen.file);
}

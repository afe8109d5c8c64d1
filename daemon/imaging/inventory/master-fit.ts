// Whether a master fits some lights, by their headers.
import { formatOfName } from "../../io/formats/table.js";
import {
  BINNING,
  CAMERA,
  EXPOSURE,
  FILTER,
  FOCAL_LENGTH,
  frameTypeOf,
  GAIN,
  ISO,
  OFFSET,
  PATTERN,
  READOUT_MODE,
  ROW_ORDER,
  showValue,
  TEMPERATURE,
  type NamedHeader,
  type Property,
  type Value,
} from "../../model/headers/acquisition.js";
import type { Header } from "../../model/headers/header.js";
import { filterKey } from "./filters.js";

/** What a master is used as. */
export type Role = "bias" | "dark" | "flat";
/** What a dark's multiple is found from, if it is scaled. */
export type DarkScaling = "noise" | "exposure";

/** A header keyword by which a master does not fit, and a sentence that says so. */
export interface Misfit {
  keyword: string;
  reason: string;
}

/** Cameras report exposures that differ in the digits after these. */
const SETUP_DIGITS = 4;

const UPSIDE_DOWN = "it is probably upside down, which mirrorx mends";

/** The filter, however it is spelt. */
const SAME_FILTER: Property = { ...FILTER, alike: (a, b) => filterKey(String(a)) === filterKey(String(b)) };

/** What a difference does, where the keyword does not make that plain. */
const EFFECTS = new Map<Property, string>([
  [OFFSET, "with another camera offset it takes off the wrong level"],
  [TEMPERATURE, "at another temperature its dark current is wrong"],
  [SAME_FILTER, "another filter has other dust and vignetting"],
  [ROW_ORDER, `with another row order ${UPSIDE_DOWN}`],
]);

function comparedProperties(role: Role, scaling: DarkScaling | undefined): Property[] {
  const common = [GAIN, ISO, ...BINNING, ROW_ORDER];
  if (role === "flat") return [...common, SAME_FILTER, PATTERN];
  const thermal: Property[] = [];
  if (role === "dark" && !scaling) thermal.push(EXPOSURE);
  // A fit to the noise also makes up for the temperature.
  if (role === "dark" && scaling !== "noise") thermal.push(TEMPERATURE);
  return [...thermal, ...common, OFFSET, READOUT_MODE, PATTERN];
}

/** Formats other than FITS are turned bottom-up as they are read. */
function wasTurned({ name, header }: NamedHeader): boolean {
  const format = formatOfName(header.text("FILENAME") ?? name);
  return format !== undefined && format.name !== "FITS" && header.text("ROWORDER") === "BOTTOM-UP";
}

/** Capture programs that write no ROWORDER mostly store the top row first. */
export function unknownRowOrder(subject: string, master: NamedHeader, lights: NamedHeader[]): Misfit[] {
  const lacksRowOrder = ({ header }: NamedHeader): boolean => header.text("ROWORDER") === undefined;
  const odd = wasTurned(master)
    ? lights.find(lacksRowOrder)
    : lacksRowOrder(master)
      ? lights.find(wasTurned)
      : undefined;
  if (!odd) return [];
  const reason = `${subject} and ${odd.name} come from different formats, and one has no ROWORDER: their row order may differ`;
  return [{ keyword: "ROWORDER", reason }];
}

/** Darks and biases stand in for each other, and many programs call every frame a light. */
function wrongType(subject: string, role: Role, { header }: NamedHeader): Misfit[] {
  const type = frameTypeOf(header);
  if (type === undefined || type === "light" || (type === "flat") === (role === "flat")) return [];
  return [{ keyword: "IMAGETYP", reason: `${subject} is a ${type} by its IMAGETYP: the masters may be mixed up` }];
}

/** One entry for each way in which the master was not taken as all the lights were. */
export function misfits(role: Role, master: NamedHeader, lights: NamedHeader[], scaling?: DarkScaling): Misfit[] {
  const subject = `the ${role} ${master.name}`;
  const differences = comparedProperties(role, scaling).flatMap((property): Misfit[] => {
    const { keyword, read, alike } = property;
    const own = read(master.header);
    if (own === undefined) return [];
    const odd = lights.find(({ header }) => !alike(own, read(header) ?? own));
    if (!odd) return [];
    const facts = `${subject} has ${keyword} ${showValue(own)}, but ${odd.name} has ${showValue(read(odd.header) ?? own)}`;
    const effect = EFFECTS.get(property);
    return [{ keyword, reason: effect ? `${facts}: ${effect}` : facts }];
  });
  return [...wrongType(subject, role, master), ...differences, ...unknownRowOrder(subject, master, lights)];
}

/**
 * The keywords in which a frame was not taken as a master was, or as another frame of that master. Unlike `misfits`,
 * it is for choosing among the frames of several cameras and telescopes.
 */
export function setupDifferences(role: Role, master: NamedHeader, frame: NamedHeader): string[] {
  const equipment = role === "flat" ? [CAMERA, FOCAL_LENGTH] : [CAMERA];
  const differing = [...equipment, ...comparedProperties(role, undefined)].filter(({ read, alike }) => {
    const own = read(master.header);
    return own !== undefined && !alike(own, read(frame.header) ?? own);
  });
  return differing.map(({ keyword }) => keyword);
}

/** All that `setupDifferences` reads of a header, rounded well within its tolerances. */
export function setupOf(header: Header): (Value | undefined)[] {
  const properties = [CAMERA, FOCAL_LENGTH, FILTER, ...comparedProperties("dark", undefined)];
  return properties.map((property) => {
    const value = property.read(header);
    if (typeof value !== "number") return value;
    return property === TEMPERATURE ? Math.round(value) : Number(value.toPrecision(SETUP_DIGITS));
  });
}

// Where on Earth a frame was taken.
import type { Frame } from "../frame.js";
import { parseHeaderAngle } from "./coordinates.js";

/** A place on Earth, in degrees north and east, and metres above the sea. */
export interface Site {
  latitude: number;
  longitude: number;
  height: number;
}

const SITE_KEYS = [
  ["SITELAT", "SITELONG", "SITEELEV"],
  ["OBSGEO-B", "OBSGEO-L", "OBSGEO-H"],
  ["LATITUDE", "LONGITUD", "ALTITUDE"],
] as const;

/** `hemispheres` has the letter of the positive one first. It may come before or after the angle. */
function parseGeographic(text: string, hemispheres: "NS" | "EW"): number {
  // A small s right after a number is that of the seconds.
  const letter = new RegExp(`^[${hemispheres}]|[${hemispheres}]$|(?<= )[${hemispheres.toLowerCase()}]$`);
  const angle = parseHeaderAngle(text.replace(letter, "")) ?? NaN;
  return letter.exec(text)?.[0].toUpperCase() === hemispheres[1] ? -Math.abs(angle) : angle;
}

/** The observing site in a frame's header. A site that is unreadable gets a warning, and is not used. */
export function siteOf({ header, name }: Frame, warn: (text: string) => void): Site | undefined {
  for (const [northKey, eastKey, heightKey] of SITE_KEYS) {
    const north = header.text(northKey);
    const east = header.text(eastKey);
    if (!north || !east) continue;
    const latitude = parseGeographic(north, "NS");
    const longitude = parseGeographic(east, "EW");
    // Programs that were not told the site write zeros.
    if (latitude === 0 && longitude === 0) continue;
    if (Math.abs(latitude) <= 90 && Math.abs(longitude) <= 360) {
      const turns = Math.abs(longitude) > 180 ? Math.sign(longitude) : 0;
      return { latitude, longitude: longitude - 360 * turns, height: header.number(heightKey) ?? 0 };
    }
    warn(
      `Warning: ${northKey} = '${north}', ${eastKey} = '${east}' in ${name} is unreadable as a site, and is not used`,
    );
  }
  return undefined;
}

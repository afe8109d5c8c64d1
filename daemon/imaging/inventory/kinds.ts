// What a frame is, from its header, and then from its name and folders.
import type { Frame } from "../../model/frame.js";
import { frameTypeOf } from "../../model/headers/acquisition.js";
import type { Header } from "../../model/headers/header.js";
import { MAX_BIAS_SECONDS, type Verdict } from "./appearance.js";
import { hasOtherWords, isMasterName, typeInName, type Place } from "./names.js";

/** A total exposure that is this many times EXPTIME is that of several frames. */
const MIN_TOTAL_TO_EXPOSURE = 1.5;

function typeInHeader(header: Header): Verdict | undefined {
  const keyword = header.text("IMAGETYP") ? "IMAGETYP" : "OBSTYPE";
  const stated = header.text(keyword);
  const type = stated && frameTypeOf(header.with("IMAGETYP", stated));
  if (!type) return undefined;
  return {
    type: type === "dark" && /flat/i.test(stated) ? "dark flat" : type,
    reason: `its ${keyword} is '${stated}'`,
  };
}

function typeInPlace({ stem, folders }: Place, header: Header): Verdict | undefined {
  const object = header.text("OBJECT") ?? "";
  const sources = [
    { name: stem, reason: "its name says so" },
    ...folders.map((name) => ({ name, reason: `it is in the folder ${name}` })),
    { name: object, reason: `its OBJECT is '${object}'` },
  ];
  const verdicts = sources.flatMap(({ name, reason }) => {
    const type = typeInName(name);
    const isDoubtful = (type === "dark" || type === "bias") && hasOtherWords(name);
    return type ? [{ type, reason, isDoubtful }] : [];
  });
  // Some programs begin every name with "Light", also those of the frames that users then sort into `darks`.
  const [nearest, next] = verdicts;
  const isSorted = nearest?.type === "light" && typeInName(stem) && next && typeInName(folders[0] ?? "");
  return isSorted ? next : nearest;
}

/** Undefined if only the pixels can tell. */
export function statedType({ header }: Frame, place: Place): Verdict | undefined {
  const inHeader = typeInHeader(header);
  const inPlace = typeInPlace(place, header);
  // Many programs call every frame a light.
  const verdict =
    inHeader?.type === "light" && inPlace?.type !== "light" ? (inPlace ?? inHeader) : (inHeader ?? inPlace);
  if (verdict?.type !== "dark") return verdict;
  if ((header.number("EXPTIME") ?? Infinity) <= MAX_BIAS_SECONDS)
    return { ...verdict, type: "bias", reason: `${verdict.reason}, and its exposure is the shortest` };
  return inPlace?.type === "dark flat" ? inPlace : verdict;
}

/** How the header shows that the frame is made of several exposures, if it does. */
export function stackingSign(header: Header): string | undefined {
  const frames = header.number("STACKCNT") ?? 1;
  if (frames > 1) return `its header counts ${frames} frames in it`;
  const type = header.text("IMAGETYP") ?? "";
  if (/master/i.test(type)) return `its IMAGETYP is '${type}'`;
  const total = header.number("TOTALEXP") ?? header.number("LIVETIME") ?? 0;
  if (total > MIN_TOTAL_TO_EXPOSURE * (header.number("EXPTIME") ?? Infinity))
    return "its total exposure is several frames'";
  const isIntegrated = header.cards.some((card) =>
    /^HISTORY\s+(Stack of|ImageIntegration|.* stacking with)/.test(card),
  );
  return isIntegrated ? "its history says that it was stacked" : undefined;
}

/** Whether a dark, a flat or a bias has been stacked already. */
export function isMaster({ header }: Frame, { stem }: Place): boolean {
  return stackingSign(header) !== undefined || isMasterName(stem);
}

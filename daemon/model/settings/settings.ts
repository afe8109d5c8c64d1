import * as z from "zod";
import { UserError } from "../../base/errors.js";
import { integer, number } from "../../base/schemas.js";
import { ASTROMETRY_SETTINGS } from "./astrometry.js";
import { FORMATS_SETTINGS } from "./formats.js";
import { PHOTOMETRY_SETTINGS } from "./photometry.js";
import { boolean, setting, type Setting } from "./setting.js";
import { STARS_SETTINGS } from "./stars.js";

const extension = z
  .string()
  .transform((text) => text.replace(/^\.?/, "."))
  .pipe(z.enum([".fit", ".fits", ".fts"], { error: "must be fit, fits or fts" }));

export const SETTINGS = {
  "core.extension": setting(extension, ".fit", "the extension of FITS files that are written, and of sequences"),
  "core.force_16bit": setting(boolean, "false", "store results in 16 bits, not as floats"),
  "core.mem_mode": setting(integer(0, 1), "0", "which limits memory: 0 for mem_ratio, 1 for mem_amount"),
  "core.mem_ratio": setting(number(0.05, 4), "0.9", "the share of the available memory to use"),
  "core.mem_amount": setting(number(0.1, 1e6), "10", "the memory to use, in GB"),
  "core.script_check_requires": setting(boolean, "true", "a script must start with requires"),
  "core.pipe_check_requires": setting(boolean, "false", "a pipe must start with requires"),
  "debayer.use_bayer_header": setting(boolean, "true", "take the Bayer pattern from the header where it has one"),
  "debayer.pattern": setting(integer(0, 3), "0", "the pattern otherwise: 0 RGGB, 1 BGGR, 2 GBRG, 3 GRBG"),
  "debayer.offset_x": setting(integer(0, 1), "0", "the column that this pattern starts on"),
  "debayer.offset_y": setting(integer(0, 1), "0", "the row that this pattern starts on"),
  "debayer.orientation": setting(
    integer(0, 3),
    "0",
    "row order: 0 ROWORDER or top-down, 1 ROWORDER or bottom-up, 2 always top-down, 3 always bottom-up",
  ),
  "debayer.interpolation": setting(
    z.enum(["0", "1", "2", "8", "bilinear", "vng", "ahd", "rcd", "ppg", "superpixel", "photometric"], {
      error: "must be 0 or bilinear, 1 or vng, 2 or ahd, 8 or rcd, ppg, superpixel or photometric",
    }),
    "8",
    "the demosaicing method: 0 or bilinear, 1 or vng, 2 or ahd, 8 or rcd, ppg, superpixel, or photometric for true star colours",
  ),
  "gui_prepro.bias_lib": setting(z.string(), "", "what $defbias stands for"),
  "gui_prepro.dark_lib": setting(z.string(), "", "what $defdark stands for"),
  "gui_prepro.flat_lib": setting(z.string(), "", "what $defflat stands for"),
  "gui_prepro.disto_lib": setting(z.string(), "", "what $defdisto and register -disto=master stand for"),
  "gui_prepro.stack_default": setting(z.string(), "$seqname$stacked", "what $defstack stands for"),
  "starpipe.lean": setting(boolean, "false", "keep recipes in place of intermediate frames"),
  ...FORMATS_SETTINGS,
  ...STARS_SETTINGS,
  ...PHOTOMETRY_SETTINGS,
  ...ASTROMETRY_SETTINGS,
};

export type SettingName = keyof typeof SETTINGS;
type Value<Name extends SettingName> = (typeof SETTINGS)[Name] extends Setting<infer T> ? T : never;

export function isSetting(name: string): name is SettingName {
  return Object.hasOwn(SETTINGS, name);
}

const FOREIGN_GROUPS = /^(gui|gui_\w+|photometry|astrometry|analysis|script_editor|starfinder|compression)\.\w+$/;
const FOREIGN_CORE =
  `allow_heterogeneous_fitseq asnet_dir binning_update catalogue_\\w+ check_updates copyright fftw\\w+ fits_save_icc
  graxpert_path hd_bitdepth lang max_slice_size rgb_aladin starnet_\\w+ swap_dir use_checksum wcs_formalism wd`.split(
    /\s+/,
  );

/** Whether the name is one of Siril's that serves its window, or features that Starpipe lacks. */
export function isForeignSetting(name: string): boolean {
  return (
    FOREIGN_GROUPS.test(name) || new RegExp(`^(core\\.(${FOREIGN_CORE.join("|")})|debayer\\.xtrans_passes)$`).test(name)
  );
}

export class Settings {
  /** What `set` gave to settings that have no effect here, for `get` to show. */
  readonly foreign = new Map<string, string>();
  private readonly values = new Map<SettingName, unknown>();

  copyFrom(other: Settings): void {
    for (const [name, value] of other.values) this.values.set(name, value);
    for (const [name, text] of other.foreign) this.foreign.set(name, text);
  }

  get<Name extends SettingName>(name: Name): Value<Name> {
    return (this.values.get(name) ?? SETTINGS[name].schema.parse(SETTINGS[name].initial)) as Value<Name>;
  }

  set(name: SettingName, text: string): void {
    const result = SETTINGS[name].schema.safeParse(text);
    if (!result.success)
      throw new UserError(`${name} ${result.error.issues[0]?.message}, not '${text}'`, { kind: "bad_argument" });
    this.values.set(name, result.data);
  }
}

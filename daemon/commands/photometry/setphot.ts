import { UserError } from "../../base/errors.js";
import { choice, number } from "../../base/schemas.js";
import { configuredRing, conflictOf, fixedRadius } from "../../imaging/photometry/aperture.js";
import { SETTINGS, type SettingName } from "../../model/settings/settings.js";
import { defineCommand } from "../framework/command.js";
import { settingsData, settingValues } from "../framework/settings-data.js";

export const setphotCommand = defineCommand({
  name: "setphot",
  help: [
    "Changes the `photometry.*` settings that are given, and shows them all. The sky is measured between the radii `-inner` and `-outer`.",
    "`-aperture` fixes the aperture's radius. `-dyn_ratio`, from 1 to 5, makes it that many half FWHMs; any other value fixes it again. `-force_radius` is the older way to choose.",
    "`-gain`, in electrons per ADU, counts where the header has none. A star with a pixel that is not between `-min_val` and `-max_val`, in 16-bit units, is not measured.",
  ],
  options: {
    inner: SETTINGS["photometry.inner"].schema.describe("RADIUS").optional(),
    outer: SETTINGS["photometry.outer"].schema.describe("RADIUS").optional(),
    aperture: SETTINGS["photometry.aperture"].schema.describe("RADIUS").optional(),
    dyn_ratio: number(-1000, 1000).describe("RATIO").optional(),
    force_radius: choice({ yes: true, y: true, true: true, no: false, n: false, false: false }).optional(),
    gain: SETTINGS["photometry.gain"].schema.optional(),
    min_val: SETTINGS["photometry.minval"].schema.describe("ADU").optional(),
    max_val: SETTINGS["photometry.maxval"].schema.describe("ADU").optional(),
  },
  validate({ inner, outer, min_val: lowest, max_val: highest }) {
    if ((inner ?? -Infinity) >= (outer ?? Infinity)) throw new UserError("setphot: -inner must be below -outer");
    if ((lowest ?? -Infinity) >= (highest ?? Infinity)) throw new UserError("setphot: -min_val must be below -max_val");
  },
  data: settingsData,
  run(
    { inner, outer, aperture, dyn_ratio: ratio, force_radius: forced, gain, min_val: lowest, max_val: highest },
    context,
  ) {
    const { settings } = context.session;
    const isDynamic = ratio !== undefined && ratio >= 1 && ratio <= 5;
    const changes: [SettingName, number | boolean | undefined][] = [
      ["photometry.inner", inner],
      ["photometry.outer", outer],
      ["photometry.aperture", aperture],
      ["photometry.auto_aperture_factor", isDynamic ? ratio : undefined],
      ["photometry.force_radius", forced ?? ((ratio ?? aperture) === undefined ? undefined : !isDynamic)],
      ["photometry.gain", gain],
      ["photometry.minval", lowest],
      ["photometry.maxval", highest],
    ];
    for (const [name, value] of changes) if (value !== undefined) settings.set(name, String(value));

    const ring = configuredRing(settings);
    const radius = fixedRadius(settings);
    const size = radius
      ? `aperture: ${radius.toFixed(1)} (forced)`
      : `dynamic aperture: ${settings.get("photometry.auto_aperture_factor").toFixed(1)} (times the half-FWHM)`;
    const range = `]${settings.get("photometry.minval").toFixed(6)}, ${settings.get("photometry.maxval").toFixed(6)}[`;
    context.log(
      `Local background annulus radius: ${ring.inner.toFixed(1)} to ${ring.outer.toFixed(1)}, ${size}, ` +
        `camera conversion gain: ${settings.get("photometry.gain").toFixed(6)} e-/ADU, using pixels with values ${range}`,
    );
    // The next command may change the other radius.
    const conflict = conflictOf(settings, ring);
    if (conflict) context.log(`Warning: the ${conflict}`);
    return settingValues(
      changes.map(([name]) => name),
      settings,
    );
  },
});

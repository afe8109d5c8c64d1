// Generated from the commands' declarations by test/manual/reference.test.ts.

/** The `data` of a result, by the command's name. A value that is unknown is null. */
export interface CommandData {
  cd: {
    /** The absolute path of the current folder. */
    folder: string;
  };
  pwd: {
    /** The absolute path of the current folder. */
    folder: string;
  };
  capabilities: {
    /** Starpipe's version. */
    version: string;
    /** The version of Siril whose commands it speaks. */
    sirilVersion: string;
    /** The operating system, as Node.js names it. */
    platform: string;
    /** The processor's architecture, as Node.js names it. */
    architecture: string;
    /** How many threads work on pixels. */
    threads: number;
    /** The memory for pixels, in bytes. */
    memoryBytes: number;
    /** The formats that can be read without ffmpeg. */
    readFormats: string[];
    /** The formats that can be written. */
    writeFormats: string[];
    /** Whether ffmpeg is installed, which reads films, HEIF and AVIF. */
    ffmpeg: boolean;
  };
  set: {
    /** The value of each setting shown, by its name. Null if it is not set. `get -A` gives the units. */
    settings: Record<string, string | number | boolean | null>;
  };
  get: {
    /** The value of each setting shown, by its name. Null if it is not set. `get -A` gives the units. */
    settings: Record<string, string | number | boolean | null>;
  };
  setext: {
    /** The value of each setting shown, by its name. Null if it is not set. `get -A` gives the units. */
    settings: Record<string, string | number | boolean | null>;
  };
  set16bits: {
    /** The value of each setting shown, by its name. Null if it is not set. `get -A` gives the units. */
    settings: Record<string, string | number | boolean | null>;
  };
  set32bits: {
    /** The value of each setting shown, by its name. Null if it is not set. `get -A` gives the units. */
    settings: Record<string, string | number | boolean | null>;
  };
  setcpu: {
    /** How many threads work on pixels from now on. */
    threads: number;
  };
  setmem: {
    /** The value of each setting shown, by its name. Null if it is not set. `get -A` gives the units. */
    settings: Record<string, string | number | boolean | null>;
  };
  load: {
    /** The file's name. */
    name: string;
    /** The file's format, such as FITS. */
    format: string;
    /** Width, in pixels. */
    width: number;
    /** Height, in pixels. */
    height: number;
    /** 1 for mono or raw colour, 3 for RGB. */
    channels: number;
    /** Bits per sample: 8 or 16 for integers, 32 for floats. */
    bits: number;
    /** How many images the file holds. The first is loaded. */
    images: number;
  };
  parse: {
    /** The name that the tokens give. */
    name: string | null;
  };
  dumpheader: {
    /** The value of each keyword, by its name, in the type that its card has. Null if it has none. */
    keywords: Record<string, string | number | boolean | null>;
    /** The header's cards as they are written, without `END`. */
    cards: string[];
  };
  savepreview: {
    /** The picture's width, in pixels. */
    width: number;
    /** The picture's height, in pixels. */
    height: number;
  };
  setcompress: {
    /** The value of each setting shown, by its name. Null if it is not set. `get -A` gives the units. */
    settings: Record<string, string | number | boolean | null>;
  };
  stat: {
    /** The level of a full pixel, which is the unit of all levels here: 65535 or 255 for ADU, or 1. */
    fullScale: number;
    /** Each channel or, with `-cfa`, each filter colour. */
    channels: {
      /** The channel: 0 for mono or red, 1 for green, 2 for blue. */
      channel: number;
      /** Mean level. */
      mean: number | null;
      /** Median level. */
      median: number | null;
      /** Standard deviation of the levels. */
      sigma: number | null;
      /** Lowest level. */
      min: number | null;
      /** Highest level. */
      max: number | null;
      /** Standard deviation of the background's noise, as a level. */
      noise: number | null;
      /** Mean absolute deviation from the median, as a level. Null unless asked for. */
      averageDeviation: number | null;
      /** Median absolute deviation from the median, as a level. Null unless asked for. */
      mad: number | null;
      /** Square root of the biweight midvariance, as a level. Null unless asked for. */
      sqrtBwmv: number | null;
      /** How many pixels were counted. */
      pixels: number;
    }[];
  };
  bg: {
    /** The level of a full pixel, which is the unit of all levels here: 65535 or 255 for ADU, or 1. */
    fullScale: number;
    /** Each channel. */
    channels: {
      /** The channel: 0 for mono or red, 1 for green, 2 for blue. */
      channel: number;
      /** Median level. */
      background: number | null;
    }[];
  };
  bgnoise: {
    /** The level of a full pixel, which is the unit of all levels here: 65535 or 255 for ADU, or 1. */
    fullScale: number;
    /** Each channel. */
    channels: {
      /** The channel: 0 for mono or red, 1 for green, 2 for blue. */
      channel: number;
      /** Standard deviation of the background's noise, as a level. */
      noise: number | null;
    }[];
  };
  linear_match: {
    /** The line of each channel. Empty if nothing was matched. */
    channels: {
      /** The channel: 0 for mono or red, 1 for green, 2 for blue. */
      channel: number;
      /** What the levels are multiplied by. */
      slope: number;
      /** What is then added, with 1 as full scale. */
      intercept: number;
      /** How many pixels the fit used. */
      pixels: number;
    }[];
  };
  autostretch: {
    /** The curve of each channel, as `mtf` takes it. */
    channels: {
      /** The channel: 0 for mono or red, 1 for green, 2 for blue. */
      channel: number;
      /** The level that becomes black, with 1 as full scale. */
      shadows: number;
      /** The share of the way from black to white that becomes one half. */
      midtones: number;
      /** The level that becomes white, with 1 as full scale. */
      highlights: number;
    }[];
  };
  autoghs: {
    /** Each channel. */
    channels: {
      /** The channel: 0 for mono or red, 1 for green, 2 for blue. */
      channel: number;
      /** SP, with 1 as full scale. */
      symmetryPoint: number;
    }[];
  };
  boxselect: {
    /** The selected area. Null without one. */
    selection: {
      /** Left edge, in pixels from the left. */
      x: number;
      /** Top edge, in pixels from the top. */
      y: number;
      /** Width, in pixels. */
      width: number;
      /** Height, in pixels. */
      height: number;
    } | null;
  };
  crop: {
    /** The new width, in pixels. */
    width: number;
    /** The new height, in pixels. */
    height: number;
  };
  rotate: {
    /** The new width, in pixels. */
    width: number;
    /** The new height, in pixels. */
    height: number;
  };
  rotatePi: {
    /** The new width, in pixels. */
    width: number;
    /** The new height, in pixels. */
    height: number;
  };
  mirrory: {
    /** The new width, in pixels. */
    width: number;
    /** The new height, in pixels. */
    height: number;
  };
  resample: {
    /** The new width, in pixels. */
    width: number;
    /** The new height, in pixels. */
    height: number;
  };
  binxy: {
    /** The new width, in pixels. */
    width: number;
    /** The new height, in pixels. */
    height: number;
  };
  subsky: {
    /** How many places the sky was measured at. */
    samples: number;
    /** How many of them the fit used. The others hold objects. */
    usedSamples: number;
  };
  seqsubsky: {
    /** Each included frame. */
    frames: {
      /** The frame's place in the sequence, from 1. */
      number: number;
      /** The frame's file name. */
      name: string;
      /** How many places the sky was measured at. */
      samples: number;
      /** How many of them the fit used. The others hold objects. */
      usedSamples: number;
    }[];
  };
  makepsf: {
    /** The side of the session's PSF, in pixels. Null after `clear`. */
    side: number | null;
    /** How many stars `makepsf stars` used. */
    stars: number | null;
  };
  setfindstar: {
    /** The value of each setting shown, by its name. Null if it is not set. `get -A` gives the units. */
    settings: Record<string, string | number | boolean | null>;
  };
  setpsf: {
    /** The value of each setting shown, by its name. Null if it is not set. `get -A` gives the units. */
    settings: Record<string, string | number | boolean | null>;
  };
  findstar: {
    /** The channel: 0 for mono or red, 1 for green, 2 for blue. */
    channel: number;
    /** How many stars were found. */
    count: number;
    /** Mean FWHM, in pixels, of the stars that are not saturated, or of all if all are. Null without stars. */
    fwhm: number | null;
    /** Arcseconds per pixel, from the plate solution or else the optics. */
    scale: number | null;
    /** The level of a full pixel, which is the unit of all levels here: 65535 or 255 for ADU, or 1. */
    fullScale: number;
    /** The stars, brightest first. */
    stars: {
      /** Pixels from the left edge. */
      x: number;
      /** Pixels from the top edge. */
      y: number;
      /** Right ascension (J2000), in degrees. Null unless the image is plate solved. */
      ra: number | null;
      /** Declination (J2000), in degrees. Null unless the image is plate solved. */
      dec: number | null;
      /** FWHM along the long axis, in pixels. */
      fwhmMajor: number;
      /** FWHM along the short axis, in pixels. */
      fwhmMinor: number;
      /** The short axis over the long one, from 0 to 1. */
      roundness: number;
      /** Direction of the long axis, in degrees from the x axis towards the top: −90 to 90. */
      angle: number;
      /** Level of the sky under the star. */
      background: number;
      /** Height of the peak above the sky, as a level. */
      amplitude: number;
      /** Volume of the fitted profile, as a sum of levels. */
      flux: number;
      /** Instrumental magnitude of the flux, plus the offset of `setmag`. */
      magnitude: number | null;
      /** Root mean square of the fit's residuals, as a level. */
      rmse: number | null;
      /** The profile that was fitted. */
      profile: "gaussian" | "moffat" | "lorentzian" | "variable";
      /** The profile's exponent. Null for a Gaussian. */
      beta: number | null;
      /** Whether it has clipped pixels, which take no part in the fit. */
      saturated: boolean;
    }[];
  };
  seqfindstar: {
    /** Each included frame. */
    frames: {
      /** The frame's place in the sequence, from 1. */
      number: number;
      /** The frame's file name. */
      name: string;
      /** The channel: 0 for mono or red, 1 for green, 2 for blue. */
      channel: number;
      /** How many stars were found. */
      count: number;
      /** Mean FWHM, in pixels, of the stars that are not saturated, or of all if all are. Null without stars. */
      fwhm: number | null;
      /** Arcseconds per pixel, from the plate solution or else the optics. */
      scale: number | null;
    }[];
  };
  psf: {
    /** The channel: 0 for mono or red, 1 for green, 2 for blue. */
    channel: number;
    /** Arcseconds per pixel, from the plate solution or else the optics. */
    scale: number | null;
    /** The level of a full pixel, which is the unit of all levels here: 65535 or 255 for ADU, or 1. */
    fullScale: number;
    /** Pixels from the left edge. */
    x: number;
    /** Pixels from the top edge. */
    y: number;
    /** Right ascension (J2000), in degrees. Null unless the image is plate solved. */
    ra: number | null;
    /** Declination (J2000), in degrees. Null unless the image is plate solved. */
    dec: number | null;
    /** FWHM along the long axis, in pixels. */
    fwhmMajor: number;
    /** FWHM along the short axis, in pixels. */
    fwhmMinor: number;
    /** The short axis over the long one, from 0 to 1. */
    roundness: number;
    /** Direction of the long axis, in degrees from the x axis towards the top: −90 to 90. */
    angle: number;
    /** Level of the sky under the star. */
    background: number;
    /** Height of the peak above the sky, as a level. */
    amplitude: number;
    /** Volume of the fitted profile, as a sum of levels. */
    flux: number;
    /** Magnitude in the aperture or, if photometry failed, of the fit. It includes the offset of `setmag`. */
    magnitude: number | null;
    /** Root mean square of the fit's residuals, as a level. */
    rmse: number | null;
    /** The profile that was fitted. */
    profile: "gaussian" | "moffat" | "lorentzian" | "variable";
    /** The profile's exponent. Null for a Gaussian. */
    beta: number | null;
    /** Whether it has clipped pixels, which take no part in the fit. */
    saturated: boolean;
    /** Standard error of the magnitude. Null if photometry failed. */
    magnitudeError: number | null;
    /** Signal-to-noise ratio, in dB. Null if photometry failed. */
    snr: number | null;
    /** Mean absolute residual of the fit, as a level. */
    mad: number | null;
    /** Sum of the star's own pixels above the sky, as a sum of levels. */
    signal: number | null;
  };
  synthstar: {
    /** How many stars were drawn. */
    stars: number;
  };
  unclipstars: {
    /** Each channel. */
    channels: {
      /** The channel: 0 for mono or red, 1 for green, 2 for blue. */
      channel: number;
      /** How many stars were mended. */
      stars: number;
    }[];
  };
  tilt: {
    /** How many stars a frame has, on average. */
    stars: number | null;
    /** Typical FWHM of all stars, in pixels: the mean of the middle half. */
    fwhm: number | null;
    /** FWHM of the worst quarter less that of the best, in pixels. */
    tilt: number | null;
    /** The tilt, in percent of `fwhm`. */
    tiltPercent: number | null;
    /** FWHM of the rim less that of the centre, in pixels. */
    aberration: number | null;
    /** FWHM in that quarter, in pixels. */
    topLeft: number | null;
    /** FWHM in that quarter, in pixels. */
    topRight: number | null;
    /** FWHM in that quarter, in pixels. */
    bottomLeft: number | null;
    /** FWHM in that quarter, in pixels. */
    bottomRight: number | null;
    /** FWHM near the centre, in pixels. */
    centre: number | null;
  };
  seqtilt: {
    /** How many stars a frame has, on average. */
    stars: number | null;
    /** Typical FWHM of all stars, in pixels: the mean of the middle half. */
    fwhm: number | null;
    /** FWHM of the worst quarter less that of the best, in pixels. */
    tilt: number | null;
    /** The tilt, in percent of `fwhm`. */
    tiltPercent: number | null;
    /** FWHM of the rim less that of the centre, in pixels. */
    aberration: number | null;
    /** FWHM in that quarter, in pixels. */
    topLeft: number | null;
    /** FWHM in that quarter, in pixels. */
    topRight: number | null;
    /** FWHM in that quarter, in pixels. */
    bottomLeft: number | null;
    /** FWHM in that quarter, in pixels. */
    bottomRight: number | null;
    /** FWHM near the centre, in pixels. */
    centre: number | null;
  };
  cdg: {
    /** Pixels from the left edge. */
    x: number;
    /** Pixels from the top edge. */
    y: number;
  };
  entropy: {
    /** Entropy, in nats, summed over the channels. */
    entropy: number;
  };
  setphot: {
    /** The value of each setting shown, by its name. Null if it is not set. `get -A` gives the units. */
    settings: Record<string, string | number | boolean | null>;
  };
  seqpsf: {
    /** The channel: 0 for mono or red, 1 for green, 2 for blue. */
    channel: number;
    /** Each included frame. */
    frames: {
      /** The frame's place in the sequence, from 1. */
      number: number;
      /** The frame's file name. */
      name: string;
      /** The middle of the exposure, as a Julian date in UTC. */
      julianDate: number | null;
      /** Pixels from the left edge. Null where the star was not found. */
      x: number | null;
      /** Pixels from the top edge. */
      y: number | null;
      /** FWHM, in pixels. */
      fwhm: number | null;
      /** Magnitude: on the scale of `seqsetmag` or `setmag`, or else instrumental. */
      magnitude: number | null;
      /** Standard error of the magnitude. */
      magnitudeError: number | null;
      /** The star's peak, as a level. */
      amplitude: number | null;
      /** Level of the sky around the star. */
      background: number | null;
      /** The level of a full pixel, which is the unit of all levels here: 65535 or 255 for ADU, or 1. */
      fullScale: number;
      /** Why the aperture could not be measured. Null if it was. */
      failure: string | null;
    }[];
  };
  light_curve: {
    /** The channel: 0 for mono or red, 1 for green, 2 for blue. */
    channel: number;
    /** Inner radius of the sky's ring, in pixels. */
    innerRadius: number;
    /** Outer radius of the sky's ring, in pixels. */
    outerRadius: number;
    /** The reference stars that are in the image. */
    references: {
      /** Its name in the list, or its place as it was given. */
      name: string;
      /** Whether it was measured in enough frames to be used. */
      used: boolean;
      /** Standard deviation against the other references, in magnitudes. */
      scatter: number | null;
      /** The scatter that noise explains, in magnitudes. */
      expectedScatter: number | null;
    }[];
    /** Each included frame. */
    frames: {
      /** The frame's place in the sequence, from 1. */
      number: number;
      /** The frame's file name. */
      name: string;
      /** The middle of the exposure, as a Julian date in UTC. */
      julianDate: number | null;
      /** The target less the references, in magnitudes. Null if any of them was not measured. */
      magnitude: number | null;
      /** Standard error of that difference, in magnitudes. */
      magnitudeError: number | null;
    }[];
  };
  setmag: {
    /** The star's magnitude as it was measured. */
    instrumentalMagnitude: number;
    /** What is added to every magnitude from now on. */
    offset: number;
  };
  seqsetmag: {
    /** How many frames have a measurement of the star. */
    frameCount: number;
  };
  corr2d: {
    /** How many spectra were used, after any resampling. */
    spectra: number;
    /** How many rows each map has: the variables of INPUT. */
    rows: number;
    /** How many columns each map has. */
    columns: number;
  };
  codis2d: {
    /** How many spectra were used, after any resampling. */
    spectra: number;
    /** How many rows each map has: the variables of INPUT. */
    rows: number;
    /** How many columns each map has. */
    columns: number;
  };
  ls: {
    /** The files and folders, by name. */
    entries: {
      /** The name within the folder. */
      name: string;
      /** Whether it is a folder, or a link to one. */
      isFolder: boolean;
    }[];
  };
}

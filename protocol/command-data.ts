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
  ping: {
    /** whether a command is running or waiting. */
    busy: boolean;
  };
  state: {
    /** an id that differs each time a daemon starts. */
    run: string;
    /** Starpipe's version. */
    version: string;
    /** a connection's number; the pipes are 0. */
    client: number;
    /** a session's number; the shared one is 0. */
    session: number;
    /** how many clients are on the socket. */
    connections: number;
    /** the commands that are running. */
    jobs: {
      /** its tag. */
      id: string | null;
      /** its name. */
      command: string;
      /** a connection's number; the pipes are 0. */
      client: number;
      /** a session's number; the shared one is 0. */
      session: number;
      /** its progress, in percent. */
      percent: number | null;
      /** how long it has run, in seconds. */
      seconds: number;
    }[];
    /** every session. */
    sessions: {
      /** a session's number; the shared one is 0. */
      id: number;
      /** its current folder. */
      directory: string;
      /** the name of its loaded image. */
      image: string | null;
      /** how many commands wait. */
      waiting: number;
      /** the first hundred of them. */
      queue: {
        /** its tag. */
        id: string | null;
        /** its name. */
        command: string;
        /** a connection's number; the pipes are 0. */
        client: number;
      }[];
      /** its live stack. */
      live: {
        /** false after stop_ls. */
        running: boolean;
        /** the frames that were stacked. */
        stacked: number;
        /** the frames that were skipped. */
        skipped: number;
      } | null;
    }[];
  };
  session: {
    /** a session's number; the shared one is 0. */
    session: number;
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
  finish: {
    /** What each stage decided. */
    choices: {
      /** The stage. */
      subject: string;
      /** The decision. */
      value: string;
      /** Why. */
      reason: string;
      /** The option that overrules it. */
      option: string;
    }[];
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
  autostack: {
    /** The folder of the results. */
    out: string;
    /** One entry for each target and filter. */
    stacks: {
      /** The name of its files, without an extension. */
      name: string;
      /** What it shows. */
      target: string;
      /** The filter, or null if the lights name none. */
      filter: string | null;
      /** The linear stack, or null if there is none. */
      file: string | null;
      /** Why there is no stack, or null. */
      failure: string | null;
      /** The total exposure of what is in the stack, in seconds. */
      exposureSeconds: number;
      /** One entry for each light, in the order in which they were taken. */
      frames: {
        /** The light's file. */
        path: string;
        /** The width of its stars, in pixels. */
        fwhm: number | null;
        /** Its weight in the stack, where the mean is 1. */
        weight: number | null;
        /** Why it is not in the stack, or null if it is. */
        leftOut: string | null;
      }[];
      /** The masters that calibrate its lights. */
      masters: {
        /** bias, dark or flat. */
        role: string;
        /** What the log calls it. */
        name: string;
        /** Its file, or null if it is only planned. */
        file: string | null;
        /** How many frames it is made of. */
        frames: number;
        /** How many of the stack's lights it calibrates. */
        lights: number;
        /** Why it was chosen. */
        reason: string;
      }[];
      /** What was decided from the frames. */
      choices: {
        /** What was decided. */
        subject: string;
        /** The decision. */
        value: string;
        /** Why. */
        reason: string;
        /** The option that overrules it. */
        option: string;
      }[];
      /** Masters that are missing or fit badly, and the like. */
      warnings: string[];
    }[];
    /** The finished pictures. */
    pictures: {
      /** What it shows. */
      target: string;
      /** The JPEG file. */
      file: string;
    }[];
    /** The files and folders that are in no stack and no master. */
    passedOver: {
      /** The file or folder. */
      path: string;
      /** What it is, such as thumbnail, copy, stack, reject or damaged. */
      kind: string;
      /** How that is known. */
      reason: string;
    }[];
  };
  convert: {
    /** The name of the new sequence. */
    output: string;
    /** The absolute path of its folder. */
    folder: string;
    /** How many files were read. */
    inputFiles: number;
    /** How many frames the sequence has, with those that were there before. */
    totalFrames: number;
    /** Each new frame, in order. */
    frames: {
      /** The absolute path of the file that it comes from. */
      input: string;
      /** The absolute path of the file that holds it. */
      file: string;
    }[];
  };
  convertraw: {
    /** The name of the new sequence. */
    output: string;
    /** The absolute path of its folder. */
    folder: string;
    /** How many files were read. */
    inputFiles: number;
    /** How many frames the sequence has, with those that were there before. */
    totalFrames: number;
    /** Each new frame, in order. */
    frames: {
      /** The absolute path of the file that it comes from. */
      input: string;
      /** The absolute path of the file that holds it. */
      file: string;
    }[];
  };
  link: {
    /** The name of the new sequence. */
    output: string;
    /** The absolute path of its folder. */
    folder: string;
    /** How many files were read. */
    inputFiles: number;
    /** How many frames the sequence has, with those that were there before. */
    totalFrames: number;
    /** Each new frame, in order. */
    frames: {
      /** The absolute path of the file that it comes from. */
      input: string;
      /** The absolute path of the file that holds it. */
      file: string;
    }[];
  };
  materialize: {
    /** How many files took the place of recipes. */
    written: number;
  };
  calibrate: {
    /** The name of the calibrated sequence. */
    output: string;
    /** The synthetic bias level of the reference frame, in ADU; null unless `-bias` is a level. */
    biasLevel: number | null;
    /** The level that the flat is normalised to, with 1 as full scale; null without a flat. */
    flatLevel: number | null;
    /** The frames that were calibrated. */
    frames: {
      /** The frame's place in the sequence, from 1. */
      number: number;
      /** The absolute path of the file that holds the light. */
      file: string;
      /** The multiple of the dark that was subtracted; null unless `-opt` scales it. */
      darkFactor: number | null;
    }[];
  };
  calibrate_single: {
    /** The synthetic bias level of the reference frame, in ADU; null unless `-bias` is a level. */
    biasLevel: number | null;
    /** The level that the flat is normalised to, with 1 as full scale; null without a flat. */
    flatLevel: number | null;
    /** The multiple of the dark that was subtracted; null unless `-opt` scales it. */
    darkFactor: number | null;
  };
  register: {
    /** The name of the sequence of aligned frames; null if only the transforms are stored. */
    output: string | null;
    /** The channel whose stars were matched: 0 for mono or red, 1 for green, 2 for blue. */
    channel: number;
    /** The number of the frame that the others were matched to. */
    reference: number;
    /** How many frames registered, with the reference. */
    registered: number;
    /** How many frames were tried and did not register. */
    failed: number;
    /** Every frame of the sequence. */
    frames: {
      /** The frame's place in the sequence, from 1. */
      number: number;
      /** The absolute path of the file that holds the frame; null if that is missing. */
      file: string | null;
      /** Why the frame is left out; null if it is used. */
      leftOut: string | null;
      /** How many stars registration found. */
      stars: number | null;
      /** The stars' FWHM, in pixels. */
      fwhm: number | null;
      /** The FWHM, raised for a frame that has lost stars against the reference, in pixels. */
      weightedFwhm: number | null;
      /** The stars' roundness, from 0 to 1 for round. */
      roundness: number | null;
      /** The sharpness that `register -lucky` found, where its reference has 1. */
      quality: number | null;
      /** The sky's level, with 1 as full scale. */
      background: number | null;
      /** How many of its stars were paired with the reference's. */
      pairs: number | null;
      /** The transform's shift to the right, in pixels. */
      dx: number | null;
      /** The transform's shift downwards, with the last stored row on top, in pixels. */
      dy: number | null;
      /** The transform's rotation about the top left corner, in degrees. */
      rotation: number | null;
      /** Whether the frame is a mirror image of the reference. */
      mirrored: boolean | null;
    }[];
  };
  seqapplyreg: {
    /** The name of the sequence of aligned frames. */
    output: string;
    /** How many frames it has. */
    aligned: number;
    /** Every frame of the input sequence. */
    frames: {
      /** The frame's place in the sequence, from 1. */
      number: number;
      /** The absolute path of the file that holds the frame; null if that is missing. */
      file: string | null;
      /** Why the frame is left out; null if it is used. */
      leftOut: string | null;
      /** How many stars registration found. */
      stars: number | null;
      /** The stars' FWHM, in pixels. */
      fwhm: number | null;
      /** The FWHM, raised for a frame that has lost stars against the reference, in pixels. */
      weightedFwhm: number | null;
      /** The stars' roundness, from 0 to 1 for round. */
      roundness: number | null;
      /** The sharpness that `register -lucky` found, where its reference has 1. */
      quality: number | null;
      /** The sky's level, with 1 as full scale. */
      background: number | null;
    }[];
  };
  stack: {
    /** The name of the sequence. */
    sequence: string;
    /** The absolute path of the stack. */
    file: string;
    /** The stack's size and depth. */
    image: {
      /** Width, in pixels. */
      width: number;
      /** Height, in pixels. */
      height: number;
      /** 1 for mono or raw colour, 3 for RGB. */
      channels: number;
      /** Bits per sample: 8 or 16 for integers, 32 for floats. */
      bits: number;
    };
    /** How many frames are in the stack. */
    stacked: number;
    /** Their total exposure, in seconds. */
    exposureSeconds: number | null;
    /** The number of the frame that gave the stack its grid, level and header. */
    reference: number;
    /** One entry for each channel of the stack. */
    channels: {
      /** The channel: 0 for mono or red, 1 for green, 2 for blue. */
      channel: number;
      /** The background noise, with 1 as full scale. */
      noise: number | null;
      /** The share of the samples that were rejected as too low, from 0 to 1; null without rejection. */
      rejectedLow: number | null;
      /** The share of the samples that were rejected as too high, from 0 to 1; null without rejection. */
      rejectedHigh: number | null;
    }[];
    /** Every frame of the sequence. */
    frames: {
      /** The frame's place in the sequence, from 1. */
      number: number;
      /** The absolute path of the file that holds the frame; null if that is missing. */
      file: string | null;
      /** Why the frame is left out; null if it is used. */
      leftOut: string | null;
      /** How many stars registration found. */
      stars: number | null;
      /** The stars' FWHM, in pixels. */
      fwhm: number | null;
      /** The FWHM, raised for a frame that has lost stars against the reference, in pixels. */
      weightedFwhm: number | null;
      /** The stars' roundness, from 0 to 1 for round. */
      roundness: number | null;
      /** The sharpness that `register -lucky` found, where its reference has 1. */
      quality: number | null;
      /** The sky's level, with 1 as full scale. */
      background: number | null;
      /** How much the frame counts, averaged over the channels, where 1 is the mean; null if it is left out. */
      weight: number | null;
    }[];
  };
  stackall: {
    /** One entry for each sequence. */
    stacks: {
      /** The name of the sequence. */
      sequence: string;
      /** The absolute path of the stack. */
      file: string;
      /** The stack's size and depth. */
      image: {
        /** Width, in pixels. */
        width: number;
        /** Height, in pixels. */
        height: number;
        /** 1 for mono or raw colour, 3 for RGB. */
        channels: number;
        /** Bits per sample: 8 or 16 for integers, 32 for floats. */
        bits: number;
      };
      /** How many frames are in the stack. */
      stacked: number;
      /** Their total exposure, in seconds. */
      exposureSeconds: number | null;
      /** The number of the frame that gave the stack its grid, level and header. */
      reference: number;
      /** One entry for each channel of the stack. */
      channels: {
        /** The channel: 0 for mono or red, 1 for green, 2 for blue. */
        channel: number;
        /** The background noise, with 1 as full scale. */
        noise: number | null;
        /** The share of the samples that were rejected as too low, from 0 to 1; null without rejection. */
        rejectedLow: number | null;
        /** The share of the samples that were rejected as too high, from 0 to 1; null without rejection. */
        rejectedHigh: number | null;
      }[];
      /** Every frame of the sequence. */
      frames: {
        /** The frame's place in the sequence, from 1. */
        number: number;
        /** The absolute path of the file that holds the frame; null if that is missing. */
        file: string | null;
        /** Why the frame is left out; null if it is used. */
        leftOut: string | null;
        /** How many stars registration found. */
        stars: number | null;
        /** The stars' FWHM, in pixels. */
        fwhm: number | null;
        /** The FWHM, raised for a frame that has lost stars against the reference, in pixels. */
        weightedFwhm: number | null;
        /** The stars' roundness, from 0 to 1 for round. */
        roundness: number | null;
        /** The sharpness that `register -lucky` found, where its reference has 1. */
        quality: number | null;
        /** The sky's level, with 1 as full scale. */
        background: number | null;
        /** How much the frame counts, averaged over the channels, where 1 is the mean; null if it is left out. */
        weight: number | null;
      }[];
    }[];
  };
  find_hot: {
    /** How many cold pixels were found. */
    cold: number;
    /** How many hot pixels were found. */
    hot: number;
  };
  fix_xtrans: {
    /** The rectangle of the focus pixels; null if none stand out. */
    area: {
      /** Width, in pixels. */
      width: number;
      /** Height, in pixels. */
      height: number;
    } | null;
    /** How far the focus pixels were above the others, in ADU. */
    excess: number | null;
  };
  merge_cfa: {
    /** Width, in pixels. */
    width: number;
    /** Height, in pixels. */
    height: number;
    /** 1 for mono or raw colour, 3 for RGB. */
    channels: number;
    /** Bits per sample: 8 or 16 for integers, 32 for floats. */
    bits: number;
  };
  select: {
    /** How many frames of the sequence are included now. */
    included: number;
    /** How many frames the sequence has. */
    totalFrames: number;
  };
  unselect: {
    /** How many frames of the sequence are included now. */
    included: number;
    /** How many frames the sequence has. */
    totalFrames: number;
  };
  getref: {
    /** The frame's place in the sequence, from 1. */
    number: number;
    /** The absolute path of the file that holds the frame. */
    file: string;
    /** Whether the sequence names a reference. If not, this is the frame that would be used. */
    defined: boolean;
    /** Whether the frame is included. */
    included: boolean;
  };
  load_seq: {
    /** The name of the sequence. */
    sequence: string;
    /** How many frames the sequence has. */
    totalFrames: number;
    /** The size and depth of its reference frame. */
    image: {
      /** Width, in pixels. */
      width: number;
      /** Height, in pixels. */
      height: number;
      /** 1 for mono or raw colour, 3 for RGB. */
      channels: number;
      /** Bits per sample: 8 or 16 for integers, 32 for floats. */
      bits: number;
    };
  };
  merge: {
    /** The name of the new sequence. */
    output: string;
    /** Each new frame, in order. */
    frames: {
      /** The absolute path of the file that it comes from. */
      input: string;
      /** The absolute path of the file that holds it. */
      file: string;
    }[];
  };
  seqstat: {
    /** Each included frame. */
    frames: {
      /** The frame's place in the sequence, from 1. */
      number: number;
      /** The frame's file name. */
      name: string;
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
        /** The location that normalisation uses, as a level. Null unless asked for. */
        location: number | null;
        /** The scale that normalisation uses, as a level. Null unless asked for. */
        scale: number | null;
      }[];
    }[];
  };
  seqheader: {
    /** The keywords, as they were given. */
    keywords: string[];
    /** Each frame that was asked for. */
    frames: {
      /** The frame's place in the sequence, from 1. */
      number: number;
      /** The frame's file name. */
      name: string;
      /** For each keyword, its value as the header spells it; null if it is missing. */
      values: (string | null)[];
    }[];
  };
  start_ls: {
    /** How many frames the resumed stacks have; 0 for a new session. */
    resumedFrames: number;
  };
  livestack: {
    /** The absolute path of the frame. */
    file: string;
    /** Whether the frame was in the stack already, and so was not added again. */
    repeated: boolean;
    /** How many stars were found. */
    stars: number | null;
    /** The stars' FWHM, in pixels. */
    fwhm: number | null;
    /** The stars' roundness, from 0 to 1 for round. */
    roundness: number | null;
    /** The sky's level after calibration, in ADU. */
    background: number | null;
    /** The sky's noise, in ADU. */
    noise: number | null;
    /** The stack that the frame is in. */
    stack: {
      /** The absolute path of its picture. */
      file: string;
      /** How many frames it has. */
      frames: number;
      /** Their total exposure, in seconds. */
      exposureSeconds: number | null;
    };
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
  measure: {
    /** Each frame, in order. */
    frames: {
      /** The frame's place among the files, or in the sequence, from 1. */
      number: number;
      /** The absolute path of its file. */
      file: string;
      /** How many stars were found. */
      stars: number;
      /** How many of them give the sizes: the clearest unclipped ones of each part of the frame. */
      measured: number;
      /** Median radius that holds half of a star's light, in the sensor's pixels. Null without stars. */
      hfr: number | null;
      /** Robust standard deviation of HFR among the stars, in pixels. */
      hfrSpread: number | null;
      /** Median FWHM, in pixels: the geometric mean of both axes. */
      fwhm: number | null;
      /** Robust standard deviation of FWHM, in pixels. */
      fwhmSpread: number | null;
      /** Median eccentricity: 0 is round, 0.6 is a quarter longer than wide, and a trail is near 1. */
      eccentricity: number | null;
      /** Robust standard deviation of the eccentricity. */
      eccentricitySpread: number | null;
      /** Whether only clipped stars could be measured, so that their sizes are too large. */
      saturated: boolean;
      /** Median level, in units of `fullScale`. Null if no pixel has data. */
      background: number | null;
      /** Standard deviation from pixel to pixel, in units of `fullScale`. */
      noise: number | null;
      /** The level of a full pixel, which is the unit of all levels here: 65535 or 255 for ADU, or 1. */
      fullScale: number;
      /** The sky of a mono frame, or of red, green and blue. The frame's own figures are green's. */
      channels: {
        /** Median level, in units of `fullScale`. Null if no pixel has data. */
        background: number | null;
        /** Standard deviation from pixel to pixel, in units of `fullScale`. */
        noise: number | null;
      }[];
      /** The share of the pixels at the sensor's highest level, from 0 to 1. */
      clipped: number;
      /** HFR of the worst quarter less that of the best, in pixels. */
      tilt: number | null;
      /** HFR by quarter of the frame. */
      quarters: {
        /** Median HFR in that quarter, in pixels. Null with fewer than three stars. */
        topLeft: number | null;
        /** Median HFR in that quarter, in pixels. Null with fewer than three stars. */
        topRight: number | null;
        /** Median HFR in that quarter, in pixels. Null with fewer than three stars. */
        bottomLeft: number | null;
        /** Median HFR in that quarter, in pixels. Null with fewer than three stars. */
        bottomRight: number | null;
      };
      /** The absolute path of its thumbnail, if one was asked for. */
      thumbnail: string | null;
    }[];
  };
  seqmeasure: {
    /** Each frame, in order. */
    frames: {
      /** The frame's place among the files, or in the sequence, from 1. */
      number: number;
      /** The absolute path of its file. */
      file: string;
      /** How many stars were found. */
      stars: number;
      /** How many of them give the sizes: the clearest unclipped ones of each part of the frame. */
      measured: number;
      /** Median radius that holds half of a star's light, in the sensor's pixels. Null without stars. */
      hfr: number | null;
      /** Robust standard deviation of HFR among the stars, in pixels. */
      hfrSpread: number | null;
      /** Median FWHM, in pixels: the geometric mean of both axes. */
      fwhm: number | null;
      /** Robust standard deviation of FWHM, in pixels. */
      fwhmSpread: number | null;
      /** Median eccentricity: 0 is round, 0.6 is a quarter longer than wide, and a trail is near 1. */
      eccentricity: number | null;
      /** Robust standard deviation of the eccentricity. */
      eccentricitySpread: number | null;
      /** Whether only clipped stars could be measured, so that their sizes are too large. */
      saturated: boolean;
      /** Median level, in units of `fullScale`. Null if no pixel has data. */
      background: number | null;
      /** Standard deviation from pixel to pixel, in units of `fullScale`. */
      noise: number | null;
      /** The level of a full pixel, which is the unit of all levels here: 65535 or 255 for ADU, or 1. */
      fullScale: number;
      /** The sky of a mono frame, or of red, green and blue. The frame's own figures are green's. */
      channels: {
        /** Median level, in units of `fullScale`. Null if no pixel has data. */
        background: number | null;
        /** Standard deviation from pixel to pixel, in units of `fullScale`. */
        noise: number | null;
      }[];
      /** The share of the pixels at the sensor's highest level, from 0 to 1. */
      clipped: number;
      /** HFR of the worst quarter less that of the best, in pixels. */
      tilt: number | null;
      /** HFR by quarter of the frame. */
      quarters: {
        /** Median HFR in that quarter, in pixels. Null with fewer than three stars. */
        topLeft: number | null;
        /** Median HFR in that quarter, in pixels. Null with fewer than three stars. */
        topRight: number | null;
        /** Median HFR in that quarter, in pixels. Null with fewer than three stars. */
        bottomLeft: number | null;
        /** Median HFR in that quarter, in pixels. Null with fewer than three stars. */
        bottomRight: number | null;
      };
      /** The absolute path of its thumbnail, if one was asked for. */
      thumbnail: string | null;
    }[];
  };
  focusfit: {
    /** Where HFR is least, in the keyword's unit. Outside the run it is an estimate, or null. */
    position: number | null;
    /** The standard error of `position`. */
    uncertainty: number | null;
    /** The curve's HFR there, in pixels. Null outside the run. */
    hfr: number | null;
    /** Whether the minimum lies outside the run. */
    outside: boolean;
    /** On which side of the run's positions it then lies. */
    direction: "below" | "above" | null;
    /** The absolute path of the graph. */
    plot: string;
    /** Each file, in order. */
    frames: {
      /** Its absolute path. */
      file: string;
      /** The value of the keyword. */
      position: number | null;
      /** Its half-flux radius, in pixels. */
      hfr: number | null;
      /** How many stars were found. */
      stars: number | null;
      /** Whether it is in the fit. */
      used: boolean;
      /** Why it is not. */
      reason: string | null;
    }[];
  };
  solve: {
    /** Right ascension (J2000), in degrees. */
    ra: number;
    /** Declination (J2000), in degrees. */
    dec: number;
    /** In seconds of arc a pixel. */
    scale: number;
    /** The position angle of the frame's top, its last stored row: degrees from north through east. */
    angle: number;
    /** Whether the frame, with that row on top, is the sky's mirror image. */
    parity: "normal" | "mirrored";
    /** In millimetres. Null if the size of a pixel is unknown. */
    focalLength: number | null;
    /** Whether it was found by a search of the whole sky. */
    blind: boolean;
    /** From the centre to `-target`. Null without one. */
    offset: {
      /** On the sky, in degrees. */
      distance: number;
      /** Its part towards the east, in degrees on the sky. Null beyond 90 degrees. */
      east: number | null;
      /** Its part towards the north, in degrees. */
      north: number | null;
      /** The target's right ascension less the centre's, in degrees from -180 to 180. */
      ra: number;
      /** The target's declination less the centre's, in degrees. */
      dec: number;
      /** Where the target is, in pixels from the left edge. It may be outside the frame. */
      x: number | null;
      /** Where the target is, in pixels from the top edge. */
      y: number | null;
    } | null;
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
  platesolve: {
    /** Right ascension of the centre (J2000), in degrees. */
    ra: number;
    /** Declination of the centre (J2000), in degrees. */
    dec: number;
    /** Arcseconds per pixel. */
    scale: number;
    /** Position angle of the image's top, its last stored row: degrees from north through east. */
    angle: number;
    /** Whether the image, with that row on top, is the sky's mirror image. */
    parity: "normal" | "mirrored";
    /** Width of the field, in degrees. */
    fieldWidth: number;
    /** Height of the field, in degrees. */
    fieldHeight: number;
    /** The focal length that the scale implies, in millimetres. */
    focalLength: number | null;
    /** The size of a pixel, in microns. */
    pixelSize: number | null;
    /** From where the search started to the centre, in degrees. */
    distanceFromGuess: number | null;
    /** Whether the image had a solution, which was kept. */
    alreadySolved: boolean;
    /** Whether the image was turned upside down. The figures are those of the image as it is now. */
    flipped: boolean;
  };
  seqplatesolve: {
    /** Each included frame. */
    frames: {
      /** The frame's place in the sequence, from 1. */
      number: number;
      /** The frame's file name. */
      name: string;
      /** Where the frame lies. Null if it did not solve. */
      solution: {
        /** Right ascension of the centre (J2000), in degrees. */
        ra: number;
        /** Declination of the centre (J2000), in degrees. */
        dec: number;
        /** Arcseconds per pixel. */
        scale: number;
        /** Position angle of the image's top, its last stored row: degrees from north through east. */
        angle: number;
        /** Whether the image, with that row on top, is the sky's mirror image. */
        parity: "normal" | "mirrored";
        /** Width of the field, in degrees. */
        fieldWidth: number;
        /** Height of the field, in degrees. */
        fieldHeight: number;
      } | null;
      /** Whether it had a solution, which was kept. */
      alreadySolved: boolean;
      /** Why it did not solve. */
      failure: string | null;
    }[];
  };
  pcc: {
    /** How many stars the balance comes from. */
    stars: number;
    /** Red, green and blue. */
    channels: {
      /** The channel: 0 for mono or red, 1 for green, 2 for blue. */
      channel: number;
      /** What the channel was multiplied by. The largest is 1. */
      gain: number;
      /** How much single stars disagree on the gain, as a standard deviation. */
      deviation: number;
      /** Level of the sky before the calibration, with 1 as full scale. */
      background: number;
    }[];
  };
  conesearch: {
    /** The title of the catalogue that was used. */
    catalogue: string;
    /** The faintest magnitude searched for. Null for a catalogue without magnitudes. */
    magnitudeLimit: number | null;
    /** The objects in the image, where they were at its date. */
    objects: {
      /** Its name in the catalogue. */
      name: string | null;
      /** Right ascension (J2000), in degrees. */
      ra: number;
      /** Declination (J2000), in degrees. */
      dec: number;
      /** Magnitude, in the catalogue's main band. */
      magnitude: number | null;
      /** B − V, in magnitudes. */
      colourIndex: number | null;
      /** Pixels from the left edge. Null outside the image. */
      x: number | null;
      /** Pixels from the top edge. Null outside the image. */
      y: number | null;
    }[];
  };
  nomad: {
    /** The title of the catalogue that was used. */
    catalogue: string;
    /** The faintest magnitude searched for. Null for a catalogue without magnitudes. */
    magnitudeLimit: number | null;
    /** The objects in the image, where they were at its date. */
    objects: {
      /** Its name in the catalogue. */
      name: string | null;
      /** Right ascension (J2000), in degrees. */
      ra: number;
      /** Declination (J2000), in degrees. */
      dec: number;
      /** Magnitude, in the catalogue's main band. */
      magnitude: number | null;
      /** B − V, in magnitudes. */
      colourIndex: number | null;
      /** Pixels from the left edge. Null outside the image. */
      x: number | null;
      /** Pixels from the top edge. Null outside the image. */
      y: number | null;
    }[];
  };
  solsys: {
    /** The title of the catalogue that was used. */
    catalogue: string;
    /** The faintest magnitude searched for. Null for a catalogue without magnitudes. */
    magnitudeLimit: number | null;
    /** The objects in the image, where they were at its date. */
    objects: {
      /** Its name in the catalogue. */
      name: string | null;
      /** Right ascension (J2000), in degrees. */
      ra: number;
      /** Declination (J2000), in degrees. */
      dec: number;
      /** Magnitude, in the catalogue's main band. */
      magnitude: number | null;
      /** B − V, in magnitudes. */
      colourIndex: number | null;
      /** Pixels from the left edge. Null outside the image. */
      x: number | null;
      /** Pixels from the top edge. Null outside the image. */
      y: number | null;
    }[];
  };
  catsearch: {
    /** What was found under that name. */
    objects: {
      /** Its name in the catalogue. */
      name: string | null;
      /** Right ascension (J2000), in degrees. */
      ra: number;
      /** Declination (J2000), in degrees. */
      dec: number;
      /** Magnitude, in the catalogue's main band. */
      magnitude: number | null;
      /** B − V, in magnitudes. */
      colourIndex: number | null;
      /** Pixels from the left edge. Null outside the image. */
      x: number | null;
      /** Pixels from the top edge. Null outside the image. */
      y: number | null;
    }[];
  };
  show: {
    /** The places that this command marked. */
    objects: {
      /** Its name in the catalogue. */
      name: string | null;
      /** Right ascension (J2000), in degrees. */
      ra: number;
      /** Declination (J2000), in degrees. */
      dec: number;
      /** Magnitude, in the catalogue's main band. */
      magnitude: number | null;
      /** B − V, in magnitudes. */
      colourIndex: number | null;
      /** Pixels from the left edge. Null outside the image. */
      x: number | null;
      /** Pixels from the top edge. Null outside the image. */
      y: number | null;
    }[];
  };
  disto: {
    /** The degree of the distortion's polynomials. All is null with `clear`. */
    order: number | null;
    /** How far the distortion moves a pixel at most, in pixels. */
    maxShift: number | null;
    /** How far it moves a pixel on average, in pixels. */
    meanShift: number | null;
  };
  findcompstars: {
    /** The title of the catalogue that was used. */
    catalogue: string;
    /** The star NAME. */
    target: {
      /** Its name in the catalogue. */
      name: string | null;
      /** Right ascension (J2000), in degrees. */
      ra: number;
      /** Declination (J2000), in degrees. */
      dec: number;
      /** Magnitude, in the catalogue's main band. */
      magnitude: number | null;
      /** B − V, in magnitudes. */
      colourIndex: number | null;
      /** Pixels from the left edge. Null outside the image. */
      x: number | null;
      /** Pixels from the top edge. Null outside the image. */
      y: number | null;
    };
    /** The comparison stars, nearest first. */
    stars: {
      /** Its name in the catalogue. */
      name: string | null;
      /** Right ascension (J2000), in degrees. */
      ra: number;
      /** Declination (J2000), in degrees. */
      dec: number;
      /** Magnitude, in the catalogue's main band. */
      magnitude: number | null;
      /** B − V, in magnitudes. */
      colourIndex: number | null;
      /** Pixels from the left edge. Null outside the image. */
      x: number | null;
      /** Pixels from the top edge. Null outside the image. */
      y: number | null;
    }[];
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

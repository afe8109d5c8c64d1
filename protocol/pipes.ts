export interface PipePaths {
  /** Commands go in here. */
  inPipe: string;
  /** Events come out here. */
  outPipe: string;
}

const FOLDER = process.platform === "win32" ? "\\\\.\\pipe\\" : "/tmp/";

export const DEFAULT_PIPES: PipePaths = {
  inPipe: `${FOLDER}siril_command.in`,
  outPipe: `${FOLDER}siril_command.out`,
};

/** Where the daemon of this command pipe has its socket, unless it was given another place. */
export function defaultSocket(inPipe: string): string {
  return `${inPipe}.sock`;
}

/** Whether a socket's address has room for the path. Node cuts a longer one short without a word. */
export function fitsSocketAddress(path: string): boolean {
  const maxBytes = process.platform === "linux" ? 107 : 103;
  return process.platform === "win32" || Buffer.byteLength(path) <= maxBytes;
}

/** Linux's flag for a descriptor that neither reads nor writes. Node has no name for it. */
export const O_PATH = 0o10000000;
